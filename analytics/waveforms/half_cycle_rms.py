"""Urms(1/2) of IEC 61000-4-30: the RMS of one cycle, refreshed every half cycle."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.waveforms.recording import Floats, running_integral

_TRACKED_ABOVE = 0.02
"""Of the largest amplitude. Below it the crossings are noise, and the windows run on at nominal frequency."""
_PERIODS_IN_MEDIAN = 11


@dataclass(frozen=True, slots=True, eq=False)
class RmsTrace:
    time_s: Floats
    """The end of each window."""
    rms: Floats
    lowest: Floats | None = None
    highest: Floats | None = None
    """An instrument's own trend may keep the mean and both extremes of a run of cycles."""


def half_cycle_rms(time_s: Floats, values: Floats, frequency_hz: float, from_crossings: bool) -> RmsTrace:
    """U = √(∫ u² dt / T) over an unbroken stretch of shape (samples,).

    Windows run on from the first sample, or with `from_crossings` open at the fundamental's zero crossings.
    T is the median of the nearby periods: it follows the system's frequency, and ignores a phase jump.
    """
    starts_s = _zero_crossings(time_s, values, frequency_hz)
    periods_s = np.full(len(starts_s), 1 / frequency_hz)
    if len(starts_s) > _PERIODS_IN_MEDIAN:
        measured_s = np.pad(starts_s[2:] - starts_s[:-2], _PERIODS_IN_MEDIAN // 2 + 1, mode="reflect")
        periods_s = np.median(sliding_window_view(measured_s, _PERIODS_IN_MEDIAN), axis=1)
    if not from_crossings:
        period_s = np.interp(time_s, starts_s, periods_s)
        half_cycles = running_integral(time_s, 2 / period_s)
        starts_s = np.interp(np.arange(half_cycles[-1]), half_cycles, time_s)
        periods_s = np.interp(starts_s, time_s, period_s)
    ends_s = starts_s + periods_s
    inside = ends_s <= time_s[-1]
    energy = running_integral(time_s, values**2)
    within = np.interp(ends_s, time_s, energy) - np.interp(starts_s, time_s, energy)
    return RmsTrace(ends_s[inside], np.sqrt(np.maximum(within / periods_s, 0))[inside])


def _zero_crossings(time_s: Floats, values: Floats, frequency_hz: float) -> Floats:
    """Where the angle of the fundamental, from a sliding one-cycle Fourier integral, is π/2 + kπ."""
    half_s = 0.5 / frequency_hz
    nominal = 2 * np.pi * frequency_hz * time_s
    integral = running_integral(time_s, values * np.exp(-1j * nominal))
    centres_s = np.clip(time_s, time_s[0] + half_s, time_s[-1] - half_s)
    phasor = np.interp(centres_s + half_s, time_s, integral) - np.interp(centres_s - half_s, time_s, integral)
    tracked = np.abs(phasor) >= _TRACKED_ABOVE * np.abs(phasor).max()
    drift = np.interp(time_s, time_s[tracked], np.unwrap(np.angle(phasor[tracked])))
    half_turns = np.maximum.accumulate((nominal + drift) / np.pi - 0.5)
    return np.interp(np.arange(np.ceil(half_turns[0]), half_turns[-1]), half_turns, time_s)
