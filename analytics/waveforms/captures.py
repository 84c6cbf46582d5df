"""What an instrument captured of a disturbance, as the events that a meter would have sent."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Literal

import numpy as np

from analytics.errors import InputError
from analytics.events import PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, ByPhase, Event, Reading
from analytics.instants import SECOND_US
from analytics.waveforms import excerpts
from analytics.waveforms.channels import PhaseSet
from analytics.waveforms.detection import Detection, PhaseEvent, phase_rms
from analytics.waveforms.recording import Recording
from analytics.waveforms.reference import PhaseRms

MAX_EXCERPTS = 200
"""Of one capture's events, only the first so many keep their trend and waveform."""
_SAME_DEPTH_PU = 0.03


@dataclass(frozen=True, slots=True, eq=False)
class Capture:
    """One triggered record: a waveform with its RMS, or an RMS trend alone."""

    start_us: int
    frequency_hz: float
    line_to_line: bool
    detection: Detection
    current_rms: tuple[PhaseRms, ...] = ()
    recording: Recording | None = None
    currents: PhaseSet | None = None


@dataclass(frozen=True, slots=True)
class RecordedEvent:
    """One phase's sag or swell."""

    message: Event
    """It also has the phases that stayed normal, which are evidence for the locator."""
    phase: str
    kind: Literal["sag", "swell"]
    line_to_line: bool
    has_onset: bool = True
    complete: bool = True

    @property
    def voltage_pu(self) -> float:
        return self.message.voltage_pu[PHASES.index(self.phase)] or 0.0

    def own_phase_message(self) -> Event:
        def own(values: ByPhase) -> ByPhase:
            return by_phase({self.phase: values[PHASES.index(self.phase)]})

        return replace(
            self.message, voltage_pu=own(self.message.voltage_pu), prefault_pu=own(self.message.prefault_pu)
        )


@dataclass(frozen=True, slots=True, eq=False)
class Findings:
    """All that one file holds."""

    station: str
    start_us: int
    length_s: float
    shown: Capture | None
    """The capture that stands for the file: the one with the worst event."""
    events: tuple[RecordedEvent, ...]
    readings: tuple[Reading, ...]
    notes: tuple[str, ...]


def by_phase(values: Mapping[str, float | None], decimals: int = 4) -> ByPhase:
    a, b, c = (None if (value := values.get(phase)) is None else round(value, decimals) for phase in PHASES)
    return a, b, c


def waveform_capture(
    recording: Recording, voltages: PhaseSet, detection: Detection, currents: PhaseSet | None
) -> Capture:
    current_rms: list[PhaseRms] = []
    if currents and detection.events:
        with suppress(InputError):  # currents with too few samples cost the event nothing
            current_rms = phase_rms(recording, currents)
    start_us, frequency_hz = recording.start_us, recording.frequency_hz
    return Capture(
        start_us, frequency_hz, voltages.line_to_line, detection, tuple(current_rms), recording, currents
    )


def recording_findings(
    recording: Recording, voltages: PhaseSet, detection: Detection, currents: PhaseSet | None, meter: str
) -> Findings:
    """Of a file that is one waveform."""
    capture = waveform_capture(recording, voltages, detection, currents)
    events, notes = tuple(recorded_events(capture, meter)), (*recording.notes, *detection.notes)
    return Findings(recording.station, recording.start_us, recording.time_s[-1], capture, events, (), notes)


def recorded_events(capture: Capture, meter: str) -> list[RecordedEvent]:
    phases, events = capture.detection.phases, capture.detection.events
    # A phase that begins in an event and recovers from it has no pre-event value on record.
    began_disturbed = {event.phase for event in events if not event.has_onset and event.has_recovery}
    prefault_pu = {o.phase: o.pre_event_v / o.reference_v for o in phases if o.phase not in began_disturbed}
    found = []
    for place, event in enumerate(events):
        voltages = {one.phase: _normal_extreme_pu(one, event) for one in phases} | {
            event.phase: event.voltage_pu
        }
        message = Event(
            meter,
            capture.start_us + round(event.start_s * SECOND_US),
            event.duration_ms,
            by_phase(voltages),
            by_phase({phase: value for phase, value in prefault_pu.items() if voltages[phase] is not None}),
        )
        if place < MAX_EXCERPTS:
            trend = excerpts.rms_trend(event, phases, capture.current_rms, capture.frequency_hz)
            message = replace(message, rms=trend)
            if capture.recording:
                samples = excerpts.waveform(event, capture.recording, phases, capture.currents)
                message = replace(message, waveform=samples)
        found.append(
            RecordedEvent(
                message, event.phase, event.kind, capture.line_to_line, event.has_onset, event.complete
            )
        )
    return found


def without_repeats(
    counted: Sequence[RecordedEvent], others: Sequence[RecordedEvent], margin_us: int
) -> tuple[list[RecordedEvent], list[RecordedEvent]]:
    """An instrument may store one disturbance as a trend, as an entry in a list, and as several waveforms.

    Gives the `counted` events, each with the waveform of its onset if one of the `others` has it, and then
    those `others` that come within `margin_us` of no counted event of their kind that is about as severe.
    """
    result = sorted(counted, key=lambda one: one.message.start_us)
    starts_us = [one.message.start_us for one in result]
    latest_ends_us = list(accumulate((one.message.end_us for one in result), max))
    nearest: dict[int, int] = {}
    unmatched = []
    for other in others:
        start_us, end_us = other.message.start_us, other.message.end_us
        near = range(
            bisect_left(latest_ends_us, start_us - margin_us), bisect_right(starts_us, end_us + margin_us)
        )
        same = [
            i
            for i in near
            if result[i].kind == other.kind and result[i].message.end_us >= start_us - margin_us
        ]
        if all(abs(other.voltage_pu - 1) > abs(result[i].voltage_pu - 1) + _SAME_DEPTH_PU for i in same):
            unmatched.append(other)
        for index in same:
            one, gap_us = result[index], abs(starts_us[index] - start_us)
            is_alike = (one.phase, one.line_to_line) == (other.phase, other.line_to_line)
            if (
                is_alike
                and other.has_onset
                and other.message.waveform
                and gap_us < nearest.get(index, margin_us)
            ):
                nearest[index] = gap_us
                trend = one.message.rms or other.message.rms
                result[index] = replace(
                    one, message=replace(one.message, rms=trend, waveform=other.message.waveform)
                )
    return result, unmatched


def _normal_extreme_pu(one: PhaseRms, event: PhaseEvent) -> float | None:
    """How far a phase moved during another's event. None if it left the band, and so has its own event."""
    during = [
        trace.rms[
            np.searchsorted(trace.time_s, event.start_s) : np.searchsorted(trace.time_s, event.end_s, "right")
        ]
        for trace in one.traces
    ]
    rms_pu = np.concatenate(during) / one.reference_v
    if not rms_pu.size or rms_pu.min() < SAG_BELOW_PU or rms_pu.max() > SWELL_ABOVE_PU:
        return None
    return float(rms_pu[np.abs(rms_pu - one.pre_event_v / one.reference_v).argmax()])
