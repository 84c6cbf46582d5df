"""Which voltage of a recording is the normal one. Its first cycles usually are, but not always."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.waveforms.half_cycle_rms import RmsTrace
from analytics.waveforms.recording import Channel, Floats, Recording

NEAR_NOMINAL = 0.25
"""A supply is never this far from its nominal voltage for long, where a wrong ratio or wiring is farther."""

_STEADY_SHARE = 0.02
_PRE_EVENT_VALUES = 20
_SETTLED_VALUES = 4
_BALANCED_SHARE = 0.9
_DEAD_SHARE = 0.2
_HIGHEST_BALANCED_SWELL = 1.4
_HIGHEST_SWELL = 1.8
"""An earth fault raises the healthy phases by up to √3, and nothing raises all three by much."""


@dataclass(frozen=True, slots=True, eq=False)
class PhaseRms:
    phase: str
    channel: Channel
    traces: tuple[RmsTrace, ...]
    """In volts or amperes, one for each unbroken stretch."""
    pre_event_v: float
    reference_v: float


def measured_phase(phase: str, channel: Channel, traces: tuple[RmsTrace, ...]) -> PhaseRms:
    """Its reference is its pre-event value: the median of the first values, while they are steady."""
    first = traces[0].rms[:_PRE_EVENT_VALUES]
    steady = np.logical_and.accumulate(np.abs(first - first[0]) <= _STEADY_SHARE * abs(first[0]))
    pre_event_v = float(np.median(first[steady]))
    return PhaseRms(phase, channel, traces, pre_event_v, pre_event_v)


def without_ramp(recording: Recording, phases: Sequence[PhaseRms]) -> list[PhaseRms] | None:
    """The phases from where they are steady, if they all rise smoothly from zero, as a simulation's do."""
    first_quarter = recording.time_s < recording.time_s[0] + 0.25 / recording.frequency_hz
    trimmed = []
    for one in phases:
        trace, *later = one.traces
        rises = np.diff(trace.rms) > 0.002 * trace.rms[1:]
        count = int(np.logical_and.accumulate(rises).sum())
        top_v = trace.rms[count]
        opening_v = np.nan_to_num(np.abs(one.channel.values[first_quarter])).max()
        # A dead bus that is switched on stays at zero for a while, and then rises within one RMS window.
        is_smooth = trace.rms[0] > 0.01 * top_v and np.diff(trace.rms[: count + 1]).max(initial=0) < top_v / 2
        if not (0 < count < len(rises) and opening_v < 0.4 * top_v and is_smooth):
            return None
        steady = RmsTrace(trace.time_s[count:], trace.rms[count:])
        trimmed.append(measured_phase(one.phase, one.channel, (steady, *later)))
    return trimmed


def fits_nominal(phases: Sequence[PhaseRms], nominal_v: float, near: float = NEAR_NOMINAL) -> bool:
    """Whether the recording begins near this voltage, or begins in an event and then settles at it."""
    starts = np.array([one.pre_event_v for one in phases]) / nominal_v
    if abs(starts.max() - 1) < near:
        return True
    settles = (np.abs(_settled_levels(phases) / nominal_v - 1) < 1 - _BALANCED_SHARE).all(axis=1).any()
    return bool(settles and starts.min() < 1)


def referred_to_its_end(phases: Sequence[PhaseRms]) -> list[PhaseRms] | None:
    """The phases relative to the level at which they settle, if the recording plainly begins in an event."""
    levels = _settled_levels(phases)
    starts = np.array([one.pre_event_v for one in phases])
    levels = levels[levels.max(axis=1) > starts.min()]
    if not len(levels) or starts.max() < _DEAD_SHARE * levels[-1].max():
        return None
    is_unbalanced = starts.min() < 0.85 * starts.max()
    highest_swell = _HIGHEST_BALANCED_SWELL if len(phases) == 3 else _HIGHEST_SWELL
    if not is_unbalanced and levels[-1].max() < highest_swell * starts.max():
        return None
    return [replace(one, reference_v=float(level)) for one, level in zip(phases, levels[-1], strict=True)]


def _settled_levels(phases: Sequence[PhaseRms]) -> Floats:
    """(moments, phases): the RMS values wherever all phases are steady and alike, in time order."""
    times_s = [np.concatenate([trace.time_s for trace in one.traces]) for one in phases]
    rms = np.array(
        [
            np.interp(times_s[0], time_s, np.concatenate([trace.rms for trace in one.traces]))
            for one, time_s in zip(phases, times_s, strict=True)
        ]
    )
    if rms.shape[1] < _SETTLED_VALUES:
        return np.empty((0, len(phases)))
    windows = sliding_window_view(rms, _SETTLED_VALUES, axis=1)
    levels: Floats = windows.mean(axis=2)
    is_steady = (np.ptp(windows, axis=2) < _STEADY_SHARE * levels).all(axis=0)
    settled: Floats = levels.T[is_steady & (levels.min(axis=0) > _BALANCED_SHARE * levels.max(axis=0))]
    return settled
