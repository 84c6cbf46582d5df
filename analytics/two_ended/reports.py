"""What one end of a line saw of a fault, as phasors."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

End: TypeAlias = Literal["s", "r"]

_STORED_VERSION = 1


@dataclass(frozen=True, slots=True)
class Phasors:
    """RMS primary values of phases A, B and C. Voltages are to ground; currents flow into the line."""

    voltage_v: tuple[complex, ...]
    current_a: tuple[complex, ...]
    cycles: float | None = None
    """The length of the window that they come from, where Sagwatch measured them."""
    errors: tuple[float, ...] = (0.0,) * 6
    """The standard errors that noise gives the three voltages and the three currents, where known."""
    centre_s: float = 0.0
    """Of the window, from the fault's inception."""


@dataclass(frozen=True, slots=True)
class LineEndReport:
    """Angles are against a cosine of the nominal frequency that peaks on each second of this end's clock."""

    line: str
    end: End
    start_us: int
    frequency_hz: float
    prefault: Phasors | None
    fault: tuple[Phasors, ...]
    """Over ever longer windows, so that two ends which cleared at different times have one in common."""
    duration_ms: float | None = None
    deviation_hz: float = 0.0
    """Of the measured frequency from the nominal."""


def to_stored(report: LineEndReport) -> list[Any]:
    """The report as JSON values, from which `from_stored` makes an equal one."""
    prefault = report.prefault and _stored_phasors(report.prefault)
    fault = [_stored_phasors(window) for window in report.fault]
    heading = [_STORED_VERSION, report.line, report.end, report.start_us, report.frequency_hz]
    return [*heading, prefault, fault, report.duration_ms, report.deviation_hz]


def from_stored(stored: list[Any]) -> LineEndReport:
    _version, line, end, start_us, frequency_hz, prefault, fault, duration_ms, deviation_hz = stored
    before = _restored_phasors(prefault) if prefault else None
    windows = tuple(map(_restored_phasors, fault))
    return LineEndReport(line, end, start_us, frequency_hz, before, windows, duration_ms, deviation_hz)


def _stored_phasors(phasors: Phasors) -> list[Any]:
    pairs = [[value.real, value.imag] for value in phasors.voltage_v + phasors.current_a]
    return [pairs, phasors.cycles, list(phasors.errors), phasors.centre_s]


def _restored_phasors(stored: list[Any]) -> Phasors:
    pairs, cycles, errors, centre_s = stored
    values = tuple(complex(*pair) for pair in pairs)
    return Phasors(values[:3], values[3:], cycles, tuple(errors), centre_s)
