"""The units in which meters and logs give voltages and durations."""

import re
from typing import Literal, TypeAlias

VoltageUnit: TypeAlias = Literal["pu", "percent", "volts", "kv"]
DurationUnit: TypeAlias = Literal["ms", "s", "min", "cycles"]

_PHASE_NAMES = {
    name: phase
    for phase, number, letter in zip("ABC", "123", "RST", strict=True)
    for name in (phase, number, letter, f"L{number}")
}
_PAIR_NAMES = {"AB": "A", "BA": "A", "BC": "B", "CB": "B", "CA": "C", "AC": "C"}
_ALL_PHASES = ("ALL", "TODAS", "3F", "3PH", "3P", "TRIFASICO", "TRIFASICA", "THREEPHASE")
_CHANNEL = re.compile(r"[UV](\d\d?)_")
"""The start of a channel's name, as in "U1_rms"."""
_FILLERS = (*"PHASES PHASE FASES FASE CHANNEL CANAL CH AND E L U V N".split(), *" ,;/+&_-()")  # noqa: SIM905


def milliseconds(value: float, unit: DurationUnit, frequency_hz: float) -> float:
    """Rounded to the microsecond, so that 1.04 s and 1040 ms are the same duration."""
    return round(value * {"ms": 1, "s": 1_000, "min": 60_000, "cycles": 1_000 / frequency_hz}[unit], 3)


def phases_named(name: str) -> str:
    """Which of A, B and C are in a name such as "L1", "r", "Fase B", "U3", "AN" or "A+B", if any."""
    channel = _CHANNEL.match(name)
    text = channel[1] if channel else name.upper().replace("Á", "A")
    if text.replace("-", "").replace(" ", "") in _ALL_PHASES:
        return "ABC"
    for filler in _FILLERS:
        text = text.replace(filler, "")
    phases = [_PHASE_NAMES.get(char, "") for char in text]
    return "".join(phases) if all(phases) and len(set(phases)) == len(phases) else ""


def line_voltages(phases: str) -> str:
    """For a meter wired in delta, a pair of phases names one voltage: AB is its A, BC its B and CA its C."""
    return _PAIR_NAMES.get(phases, phases)
