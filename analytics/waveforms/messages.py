"""The events of a recording as a meter's messages."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analytics.events import PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, ByPhase, Event
from analytics.waveforms.detection import Detection, PhaseEvent, PhaseRms
from analytics.waveforms.recording import Recording


def event_message(recording: Recording, detection: Detection, event: PhaseEvent, meter: str) -> Event:
    [own] = (one for one in detection.phases if one.phase == event.phase)
    return Event(
        meter,
        recording.instant_us(event.start_s),
        event.duration_ms,
        _by_phase({event.phase: event.voltage_pu}),
        _by_phase({event.phase: own.pre_event_v / own.reference_v}),
    )


def with_healthy_phases(message: Event, detection: Detection, event: PhaseEvent) -> Event:
    """The message with the phases that had no event at the time: they are evidence for the locator."""
    voltage_pu, prefault_pu = list(message.voltage_pu), list(message.prefault_pu)
    for one in detection.phases:
        extreme_pu = _extreme_pu(one, event)
        if one.phase != event.phase and extreme_pu is not None:
            voltage_pu[PHASES.index(one.phase)] = round(extreme_pu, 4)
            prefault_pu[PHASES.index(one.phase)] = round(one.pre_event_v / one.reference_v, 4)
    return replace(message, voltage_pu=_three(voltage_pu), prefault_pu=_three(prefault_pu))


def _extreme_pu(one: PhaseRms, event: PhaseEvent) -> float | None:
    during = [
        trace.rms[(trace.time_s >= event.start_s) & (trace.time_s <= event.end_s)] for trace in one.traces
    ]
    rms_pu = np.concatenate(during) / one.reference_v
    if not rms_pu.size or rms_pu.min() < SAG_BELOW_PU or rms_pu.max() > SWELL_ABOVE_PU:
        return None
    return float(rms_pu[np.abs(rms_pu - one.pre_event_v / one.reference_v).argmax()])


def _by_phase(values: Mapping[str, float]) -> ByPhase:
    return _three([round(values[phase], 4) if phase in values else None for phase in PHASES])


def _three(values: list[float | None]) -> ByPhase:
    a, b, c = values
    return a, b, c
