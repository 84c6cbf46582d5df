"""The part of a recording that is kept with an event: its RMS trend and its waveform, at a modest size."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from analytics.events import PHASES, RmsTrend, SeriesByPhase, Waveform
from analytics.waveforms.channels import PhaseSet
from analytics.waveforms.detection import PhaseEvent
from analytics.waveforms.half_cycle_rms import RmsTrace
from analytics.waveforms.recording import Channel, Floats, Recording, waveform_stretches
from analytics.waveforms.reference import PhaseRms

CYCLES_BEFORE = 6
CYCLES_AFTER = 3
MAX_TREND_VALUES = 1200
"""Ten seconds at 60 Hz."""
SAMPLES_PER_CYCLE = 16
MAX_WAVEFORM_CYCLES = 30

_PU_DECIMALS = 4
_AMPERE_DECIMALS = 1


def rms_trend(
    event: PhaseEvent, voltages: Sequence[PhaseRms], currents: Sequence[PhaseRms], frequency_hz: float
) -> RmsTrend | None:
    """Every phase's RMS, at the instants of the event's own phase. None if that has under two values."""
    own = _trace_at(event.start_s, (t for one in voltages if one.phase == event.phase for t in one.traces))
    if own is None or len(own.time_s) < 2:
        return None
    at = int(np.searchsorted(own.time_s, event.start_s))
    step_s = max(float(np.median(np.diff(own.time_s[max(at - 4, 0) : at + 4]))), 0.25 / frequency_hz)
    time_s = _grid(event, own.time_s, step_s, frequency_hz)[:MAX_TREND_VALUES]

    def sampled(phases: Sequence[PhaseRms], per_unit: bool) -> dict[str, Floats]:
        return {
            one.phase: np.interp(time_s, trace.time_s, trace.rms) / (one.reference_v if per_unit else 1)
            for one in phases
            if (trace := _trace_at(event.start_s, one.traces, step_s))
            and trace.time_s[0] - step_s <= time_s[0]
            and time_s[-1] <= trace.time_s[-1] + 1.5 * step_s
        }

    return RmsTrend(
        _milliseconds(time_s[0] - event.start_s),
        _milliseconds(step_s),
        _by_phase(sampled(voltages, per_unit=True), _PU_DECIMALS),
        _by_phase(sampled(currents, per_unit=False), _AMPERE_DECIMALS),
    )


def waveform(
    event: PhaseEvent, recording: Recording, voltages: Sequence[PhaseRms], currents: PhaseSet | None
) -> Waveform | None:
    """None where the event's start is not within an unbroken stretch of all the voltages."""
    frequency_hz = recording.frequency_hz
    reach_s = (MAX_WAVEFORM_CYCLES + 1) / frequency_hz
    first, last = np.searchsorted(recording.time_s, [event.start_s - reach_s, event.start_s + reach_s])
    near = Recording("", 0, frequency_hz, recording.time_s[first:last], ())
    stretches = waveform_stretches(near, np.array([one.channel.values[first:last] for one in voltages]))
    own = next(
        (s for s in stretches if near.time_s[s.start] <= event.start_s <= near.time_s[s.stop - 1]), None
    )
    if own is None:
        return None
    part = slice(first + own.start, first + own.stop)
    step_s = 1 / (SAMPLES_PER_CYCLE * frequency_hz)
    inner_s = recording.time_s[part][[0, -1]] + (step_s, -step_s)
    time_s = _grid(event, inner_s, step_s, frequency_hz)[: MAX_WAVEFORM_CYCLES * SAMPLES_PER_CYCLE]

    def sampled(channel: Channel) -> Floats:
        skew_s = channel.skew_s if abs(channel.skew_s) < 2 * step_s else 0  # a larger one is a damaged field
        return _resampled(recording.time_s[part] + skew_s, channel.values[part], time_s, step_s)

    in_amperes = zip(currents.phases, currents.channels, strict=True) if currents else ()
    return Waveform(
        _milliseconds(time_s[0] - event.start_s),
        _milliseconds(step_s),
        frequency_hz,
        _by_phase({one.phase: sampled(one.channel) / one.reference_v for one in voltages}, _PU_DECIMALS),
        _by_phase({phase: sampled(channel) for phase, channel in in_amperes}, _AMPERE_DECIMALS),
    )


def _trace_at(time_s: float, traces: Iterable[RmsTrace], margin_s: float = 0) -> RmsTrace | None:
    return next(
        (one for one in traces if one.time_s[0] - margin_s <= time_s <= one.time_s[-1] + margin_s), None
    )


def _grid(event: PhaseEvent, recorded_s: Floats, step_s: float, frequency_hz: float) -> Floats:
    """Even steps through the event's start, from a few cycles before it to a few after its end."""
    first_s = max(event.start_s - CYCLES_BEFORE / frequency_hz, recorded_s[0])
    last_s = min(event.end_s + CYCLES_AFTER / frequency_hz, recorded_s[-1])
    first, last = (round((edge_s - event.start_s) / step_s) for edge_s in (first_s, last_s))
    steps: Floats = np.arange(first, min(max(last, first), first + MAX_TREND_VALUES) + 1, dtype=np.float64)
    return event.start_s + steps * step_s


def _resampled(time_s: Floats, values: Floats, wanted_s: Floats, step_s: float) -> Floats:
    """The mean of a cubic spline over each step, which keeps high harmonics from aliasing.

    Averaging lowers the fundamental by sinc(1 / SAMPLES_PER_CYCLE), and that is restored. A channel with
    more than its last few samples missing gives nothing.
    """
    from scipy.interpolate import CubicSpline

    present = np.isfinite(values)
    if not present[:-4].all():
        return np.empty(0)
    area = CubicSpline(time_s[present], values[present]).antiderivative()
    means: Floats = (area(wanted_s + step_s / 2) - area(wanted_s - step_s / 2)) / step_s
    return means / float(np.sinc(1 / SAMPLES_PER_CYCLE))


def _milliseconds(time_s: float) -> float:
    return round(float(time_s) * 1000, 6) + 0.0


def _by_phase(series: Mapping[str, Floats], decimals: int) -> SeriesByPhase:
    a, b, c = (tuple((series[p].round(decimals) + 0.0).tolist()) if p in series else () for p in PHASES)
    return a, b, c
