"""The fault's own voltages and currents, from the RMS trend or the waveform that came with an event.

An event's extremes mix the fault with what came before and after it. A record shows the part in between.
"""

import math
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Complexes, Floats
from analytics.events import (
    INTERRUPTION_BELOW_PU,
    NO_PHASES,
    ByPhase,
    Event,
    RmsTrend,
    SeriesByPhase,
    Waveform,
)
from analytics.waveforms.phasors import fit_phasors, measure_frequency

_LEAST_CHANGE_PU = 0.02
_TOUCHED = 0.08  # of the fault's change: a window or a half cycle with less holds none of it
_STEADY_PU, _STEADY_SHARE = 0.008, 0.03
_MOST_CYCLES = 6  # faults evolve, so only their first cycles are used
_STEPS_A_CYCLE = 16


@dataclass(frozen=True, slots=True)
class SteadyPart:
    voltage_pu: ByPhase
    prefault_pu: ByPhase
    current_a: ByPhase = NO_PHASES
    angle_jump_deg: ByPhase = NO_PHASES
    cycles: float | None = None
    """How long the fault lasted, where the record shows its end."""
    cycles_spread: float = 0.25
    noise_factor: float = 1.0
    """Of the meter's noise."""
    depth_error: float = 0.0
    """A share of the change of voltage, for a fault too short to be sure of."""


def steady_part(event: Event, frequency_hz: float) -> SteadyPart | None:
    """None where the event has no record, or the record does not show a fault after a normal voltage."""
    if event.worst_only:
        return None
    found = _of_waveform(event.waveform) if event.waveform else None
    return found or (_of_trend(event.rms, event.prefault_pu, 1000 / frequency_hz) if event.rms else None)


def _of_trend(trend: RmsTrend, prefault_pu: ByPhase, cycle_ms: float) -> SteadyPart | None:
    phases, rms = _rows(trend.voltage_pu)
    per_cycle = math.ceil(cycle_ms / trend.step_ms - 0.05)
    if rms.shape[1] < per_cycle + 3:
        return None
    early = trend.offset_ms + trend.step_ms * np.arange(rms.shape[1]) < -1.4 * cycle_ms
    stated = [prefault_pu[phase] for phase in phases]
    before = np.median(rms[:, : max(early.sum(), 1)], axis=1) if None in stated else np.array(stated)
    if before.min() < 0.8 or (None in stated and trend.offset_ms > -0.9 * cycle_ms):
        return None
    moved = np.abs(rms - before[:, None]).max(axis=0)
    first = int(np.argmax(moved > _LEAST_CHANGE_PU))
    if first > 0 and moved[first - 1] > max(_TOUCHED * moved[first : first + 2].max(), _STEADY_PU):
        first -= 1
    whole = first + per_cycle  # the first window that began after the fault did
    if moved[first] < _STEADY_PU or whole + 1 >= rms.shape[1]:
        return None

    apart = np.abs(rms[:, whole:] - rms[:, [whole]]).max(axis=0) > _STEADY_PU + _STEADY_SHARE * moved[whole]
    count = int(np.argmax(apart)) if apart.any() else len(apart)
    if count < 2 or moved[whole] < _LEAST_CHANGE_PU or rms[:, whole].max() < INTERRUPTION_BELOW_PU:
        in_half_cycles = abs(2 * trend.step_ms / cycle_ms - 1) < 0.05
        return _of_short_trend(phases, rms, before, first) if in_half_cycles else None
    # The last of these windows may already hold a little of what followed.
    steady = slice(whole, whole + min(count - 1, _MOST_CYCLES * per_cycle))
    after = rms[:, whole + count + per_cycle :][:, :1]
    ended = after.size and (after.min() < INTERRUPTION_BELOW_PU < rms[:, whole].min() or after.min() > 0.9)
    current_phases, amperes = _rows(trend.current_a)
    return SteadyPart(
        _by_phase(phases, np.median(rms[:, steady], axis=1)),
        _by_phase(phases, before),
        _by_phase(current_phases, np.median(amperes[:, steady], axis=1))
        if amperes.shape[1] >= steady.stop
        else NO_PHASES,
        cycles=(per_cycle + count) * trend.step_ms / cycle_ms if ended else None,
        cycles_spread=0.5 * trend.step_ms / cycle_ms,
    )


def _of_short_trend(phases: list[int], rms: Floats, before: Floats, first: int) -> SteadyPart | None:
    """Each window is the mean of two half cycles, so the half cycles can be worked out one after another.

    The mean square of half a cycle is that of a whole one, and a fault of one cycle covers one in full.
    """
    change = rms[:, max(first - 1, 0) : first + 7] ** 2 - before[:, None] ** 2
    if first == 0 or change.shape[1] < 6:
        return None
    signs = (-1.0) ** np.arange(change.shape[1])
    halves = 2 * signs * np.cumsum(signs * change, axis=1)  # the half cycle that ends each window
    size = np.abs(halves).max(axis=0)
    recovered = np.abs(change).max(axis=0) < _TOUCHED * size[2] + _LEAST_CHANGE_PU
    noise_factor, depth_error = 2.0, 0.01
    if size[3] < _TOUCHED * size[1:3].max():  # it touched only two half cycles, and may have filled neither
        steady, depth_error = halves[:, 1 + int(size[2] > size[1])], 0.08
    elif size[4] > _TOUCHED * size[2] and recovered[-1]:  # it touched four, so one window lay inside it
        steady, noise_factor = change[:, 3], 1.0
    elif recovered[5]:  # the same half cycle, also worked out backwards from the recovery
        steady, noise_factor = (halves[:, 2] + 2 * (change[:, 3] - change[:, 4] + change[:, 5])) / 2, 1.5
    else:
        steady, depth_error = halves[:, 2], 0.03
    voltage_pu = np.sqrt(np.maximum(before**2 + steady, 0))
    if voltage_pu.max() < 2 * INTERRUPTION_BELOW_PU or np.abs(voltage_pu - before).max() < _LEAST_CHANGE_PU:
        return None
    cycles = float(change.sum(axis=1) @ steady / (steady @ steady)) / 2 if recovered[-1] else None
    if cycles is not None and cycles < 0.6:
        return None
    return SteadyPart(
        _by_phase(phases, voltage_pu),
        _by_phase(phases, before),
        cycles=cycles,
        cycles_spread=0.12,
        noise_factor=noise_factor / max(float(voltage_pu.min()), 0.3),
        depth_error=depth_error,
    )


def _of_waveform(waveform: Waveform) -> SteadyPart | None:
    phases, volts = _rows(waveform.voltage_pu)
    time_s, cycle_s = np.arange(volts.shape[1]) * waveform.step_ms / 1000, 1 / waveform.frequency_hz
    if cycle_s * 1000 < 8 * waveform.step_ms or volts.shape[1] == 0 or time_s[-1] < 2.5 * cycle_s:
        return None
    quiet_s = max(-waveform.offset_ms / 1000 - 1.5 * cycle_s, cycle_s)
    frequency_hz = measure_frequency(time_s, volts, (0, min(quiet_s, time_s[-1])), waveform.frequency_hz)
    starts_s, sliding = _half_cycle_phasors(time_s, volts, frequency_hz)
    half = _STEPS_A_CYCLE // 2
    reference = sliding[:, : half + 1].mean(axis=1)
    moved = np.abs(sliding - reference[:, None]).max(axis=0)
    first = int(np.argmax(moved > 1.5 * _LEAST_CHANGE_PU))
    inside = first + half + 1  # begins just after the fault did
    if first <= half or inside >= len(moved) or np.abs(reference).min() < 0.8:
        return None
    if moved[inside] < _LEAST_CHANGE_PU or np.abs(sliding[:, inside]).max() < INTERRUPTION_BELOW_PU:
        return None
    apart = np.abs(sliding[:, inside:] - sliding[:, [inside]]).max(axis=0) > 0.015 + 0.1 * moved[inside]
    last = inside + (int(np.argmax(apart)) if apart.any() else len(apart)) - 1
    began_s, ended_s = starts_s[inside - 1], starts_s[last] + cycle_s / 2
    during_s = (starts_s[inside], min(ended_s - cycle_s / 8, began_s + _MOST_CYCLES * cycle_s))
    before_s = (max(began_s - 2.25 * cycle_s, 0.0), max(began_s - cycle_s / 4, cycle_s))

    def phasors(values: Floats, window_s: tuple[float, float], decaying: bool) -> Complexes:
        fit = fit_phasors(time_s, values, window_s, frequency_hz, decaying)
        return np.asarray(fit.phasors * np.exp(-1j * np.pi * frequency_hz * sum(window_s)))

    cycles = (during_s[1] - during_s[0]) / cycle_s
    before = phasors(volts, before_s, False)
    during = phasors(volts, during_s, False) if cycles >= 1 else sliding[:, inside]
    current_phases, amperes = _rows(waveform.current_a)
    has_currents = cycles >= 1.5 and amperes.shape[1] == len(time_s)
    following = np.abs(sliding[:, min(last + _STEPS_A_CYCLE, len(moved) - 1)])
    ended = apart.any() and (following.min() > 0.9 or following.min() < 0.5 * np.abs(during).min())
    return SteadyPart(
        _by_phase(phases, np.abs(during)),
        _by_phase(phases, np.abs(before)),
        _by_phase(current_phases, np.abs(phasors(amperes, during_s, True))) if has_currents else NO_PHASES,
        _by_phase(phases, np.degrees(np.angle(during / before))),
        cycles=float(ended_s - began_s) / cycle_s if ended else None,
        cycles_spread=0.15,
        depth_error=0.0 if cycles >= 1 else 0.02 if last > inside + 1 else 0.1,
    )


def _half_cycle_phasors(time_s: Floats, values: Floats, frequency_hz: float) -> tuple[Floats, Complexes]:
    """Where each half cycle starts, and (phases, starts) the least-squares RMS phasor in it."""
    starts_s = np.arange(0, time_s[-1] - 0.5 / frequency_hz, 1 / frequency_hz / _STEPS_A_CYCLE)
    first, last = np.searchsorted(time_s, starts_s), np.searchsorted(time_s, starts_s + 0.5 / frequency_hz)
    turn = np.exp(-2j * np.pi * frequency_hz * time_s)
    sums = np.pad(np.cumsum(np.vstack([values * turn, turn**2]), axis=1), ((0, 0), (1, 0)))
    means = (sums[:, last] - sums[:, first]) / (last - first)
    raw, image = means[:-1], means[-1]
    return starts_s, math.sqrt(2) * (raw - image * raw.conj()) / (1 - np.abs(image) ** 2)


def _rows(series: SeriesByPhase) -> tuple[list[int], Floats]:
    phases = [phase for phase in range(3) if series[phase]]
    length = min((len(series[phase]) for phase in phases), default=0)
    return phases, np.array([series[phase][:length] for phase in phases]).reshape(len(phases), length)


def _by_phase(phases: list[int], values: Floats) -> ByPhase:
    found = dict(zip(phases, values.tolist(), strict=True))
    return found.get(0), found.get(1), found.get(2)
