"""Sags and swells in a recording, phase by phase, as IEC 61000-4-30 detects them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analytics.errors import InputError
from analytics.events import INTERRUPTION_BELOW_PU, SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.waveforms.channels import PhaseSet
from analytics.waveforms.half_cycle_rms import RmsTrace, half_cycle_rms
from analytics.waveforms.recording import (
    MIN_SAMPLES_PER_CYCLE,
    Channel,
    Floats,
    Recording,
    waveform_stretches,
)
from analytics.waveforms.reference import PhaseRms, measured_phase, referred_to_its_end, without_ramp

HYSTERESIS_PU = 0.02
HIGHEST_PU = 5.0


@dataclass(frozen=True, slots=True)
class PhaseEvent:
    phase: str
    kind: Literal["sag", "swell"]
    start_s: float
    end_s: float
    voltage_pu: float
    has_onset: bool
    has_recovery: bool

    @property
    def complete(self) -> bool:
        """False where the record begins or ends during the event, which then lasted longer."""
        return self.has_onset and self.has_recovery

    @property
    def duration_ms(self) -> float:
        return round((self.end_s - self.start_s) * 1000, 1)


@dataclass(frozen=True, slots=True, eq=False)
class Detection:
    phases: tuple[PhaseRms, ...]
    events: tuple[PhaseEvent, ...]
    notes: tuple[str, ...]


def detect_events(
    recording: Recording, voltages: PhaseSet, nominal_kv: float | None = None, from_crossings: bool = False
) -> Detection:
    """Values are shares of `nominal_kv` (line to line), or without it of each phase's pre-event RMS."""
    nominal_v = nominal_kv and nominal_kv * 1000 / (1 if voltages.line_to_line else math.sqrt(3))
    measured, notes = steady_start(recording, voltages, from_crossings)
    highest_v = _highest_v(measured)
    if nominal_v and not INTERRUPTION_BELOW_PU < highest_v / nominal_v < HIGHEST_PU:
        raise InputError(
            f"channels {voltages.numbers} reach {highest_v:.4g} V, which does not fit a nominal voltage of "
            f"{nominal_kv:g} kV from line to line"
        )
    found = find_events(measured, nominal_v)
    return replace(found, notes=(*voltages.notes, *notes, *found.notes, *_unsearched(recording, voltages)))


def steady_start(
    recording: Recording, voltages: PhaseSet, from_crossings: bool = False
) -> tuple[list[PhaseRms], list[str]]:
    """Each phase's RMS, less an opening ramp from zero, and a note if there was one."""
    measured = phase_rms(recording, voltages, from_crossings)
    if (steady := without_ramp(recording, measured)) is None:
        return measured, []
    length_ms = 1000 * max(one.traces[0].time_s[0] for one in steady)
    return steady, [f"its voltages ramp up from zero, so its first {length_ms:.0f} ms were not searched"]


def find_events(measured: Sequence[PhaseRms], nominal_v: float | None) -> Detection:
    """The sags and swells in RMS values, whether they come from a waveform or from an instrument's trend."""
    notes = []
    if nominal_v:
        measured = [replace(one, reference_v=nominal_v) for one in measured]
    elif referred := referred_to_its_end(measured):
        measured = referred
        notes.append("it seems to begin during an event, so its values are relative to the level at its end")
    highest_v = _highest_v(measured)
    phases = tuple(one for one in measured if one.reference_v > highest_v / HIGHEST_PU)
    numbers = ",".join(str(one.channel.number) for one in measured)
    if not phases and nominal_v:
        raise InputError(f"channels {numbers} reach {highest_v:.4g} V, where 1 pu is {nominal_v:.4g} V")
    if not phases:
        raise InputError(
            f"channels {numbers} have no voltage when the recording begins, so there is no "
            "pre-event value to compare with; give the nominal voltage"
        )
    events = sorted(
        (event for one in phases for trace in one.traces for event in _events(one, trace)),
        key=lambda event: (event.start_s, event.phase),
    )
    notes += [
        f"phase {one.phase} is left out: it has no pre-event voltage; a nominal voltage would include it"
        for one in measured
        if one not in phases
    ]
    notes += [
        f"the {event.kind} on phase {event.phase} runs past the recorded waveform, and lasted at least "
        f"{event.duration_ms:g} ms"
        for event in events
        if not event.complete
    ]
    if not nominal_v and any(event.kind == "swell" and not event.has_recovery for event in events):
        notes.append("a swell that never ends may be the recovery from a sag; the nominal voltage would tell")
    return Detection(phases, tuple(events), tuple(notes))


def _highest_v(phases: Sequence[PhaseRms]) -> float:
    return max(float(_extremes(trace, 1).max()) for one in phases for trace in one.traces)


def _extremes(trace: RmsTrace, sign: int) -> Floats:
    own = trace.highest if sign > 0 else trace.lowest
    return trace.rms if own is None else own


def phase_rms(recording: Recording, voltages: PhaseSet, from_crossings: bool = False) -> list[PhaseRms]:
    """Each phase's RMS through the recording, with its pre-event value as the reference."""
    return [
        _channel_rms(recording, phase, channel, from_crossings)
        for phase, channel in zip(voltages.phases, voltages.channels, strict=True)
    ]


def _channel_rms(recording: Recording, phase: str, channel: Channel, from_crossings: bool) -> PhaseRms:
    every = (
        half_cycle_rms(
            recording.time_s[stretch], channel.values[stretch], recording.frequency_hz, from_crossings
        )
        for stretch in waveform_stretches(recording, channel.values)
    )
    traces = tuple(trace for trace in every if len(trace.rms))
    if not traces:
        raise InputError(
            f"channel {channel.number} has no two unbroken cycles of {MIN_SAMPLES_PER_CYCLE} or more "
            "samples each, which an RMS value needs"
        )
    return measured_phase(phase, channel, traces)


def _events(one: PhaseRms, trace: RmsTrace) -> Iterator[PhaseEvent]:
    """An event runs from the first value past its threshold to the first that is back by the hysteresis."""
    kinds: dict[Literal["sag", "swell"], tuple[int, float]] = {
        "sag": (-1, SAG_BELOW_PU),
        "swell": (1, SWELL_ABOVE_PU),
    }
    for kind, (sign, threshold_pu) in kinds.items():
        rms_pu = _extremes(trace, sign) / one.reference_v
        beyond_pu = sign * (rms_pu - threshold_pu)
        decisive = (beyond_pu > 0) | (beyond_pu <= -HYSTERESIS_PU)
        latest = np.maximum.accumulate(np.where(decisive, np.arange(len(rms_pu)), 0))
        edges = np.flatnonzero(np.diff(beyond_pu[latest] > 0, prepend=False, append=False))
        for first, after in edges.reshape(-1, 2):
            extreme_pu = float(rms_pu[first + np.argmax(beyond_pu[first:after])])
            start_s, end_s = trace.time_s[[first, min(after, len(rms_pu) - 1)]].tolist()
            yield PhaseEvent(
                one.phase, kind, start_s, end_s, extreme_pu, bool(first), bool(after < len(rms_pu))
            )


def _unsearched(recording: Recording, voltages: PhaseSet) -> list[str]:
    time_s = recording.time_s
    stretches = waveform_stretches(recording, np.array([channel.values for channel in voltages.channels]))
    skipped_s = time_s[-1] - sum(time_s[stretch.stop - 1] - time_s[stretch.start] for stretch in stretches)
    if skipped_s < 1e-6:
        return []
    return [f"{skipped_s:.3g} s of {time_s[-1]:.3g} s hold too few samples for an RMS, and were not searched"]
