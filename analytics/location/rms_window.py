"""What a class A meter makes of a fault: the RMS of one cycle, refreshed every half cycle (IEC 61000-4-30).

Let the phasor be P before the fault and F during it. A window that the fault covers from t₁ to t₂, in cycles,
has the mean square

    |P|² + (|F|² − |P|²)·(t₂ − t₁) + Re[(F² − P²)·(e^(4πj·t₂) − e^(4πj·t₁)) / 4πj].

So a fault of under a cycle and a half reads shallow, and a jump of angle ripples the windows at its edges.
The meter logs the window that is furthest from |P|². Where its windows fall, and the point on the wave at
which the fault began, are unknown, so they are averaged over.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU

SHARES = 9
_CYCLES = np.arange(0.5, 2.51, 0.05)
_HYSTERESIS_PU = 0.02
_ROUNDING_MS = 0.55
_QUANTISATION = 0.21  # cycles: the spread of a duration whose two ends each fall on a half cycle
_LEAST_SPREAD = 0.15  # cycles: where the ripple puts an event's ends is much the same at every meter
_SHORTEST = 0.8  # cycles: no device clears sooner, short of a current-limiting fuse
_SINUSOIDAL = 0.75  # the share of the variance by the point on the wave that one sinusoid of it explains


class Window(NamedTuple):
    """The logged change of mean square over |F² − P²|, at `SHARES` steps of ||F|² − |P|²| / |F² − P²|."""

    mean: Floats
    own_spread: Floats
    """Of one meter's reading."""
    duration_spread: Floats
    """Of all meters' readings together, from the doubt about the fault's duration."""
    ripple_spread: Floats
    """Of the part that follows the angle of F² − P², from the point on the wave."""
    log_duration_slope: float
    """How much longer the fault was, where they all read one `duration_spread` deeper."""


def window_for(cycles: float, spread: float) -> Window:
    """For a fault that lasted this many cycles, give or take `spread`."""
    mean, own_variance, wave_variance = _moments()
    centre, spread = min(max(cycles, _CYCLES[0]), 2.25), min(spread, 1.0) if cycles < 3 else 0.15
    weight = np.exp(-0.5 * ((_CYCLES - centre) / spread) ** 2)
    weight /= weight.sum()
    average, longer = weight @ mean, _CYCLES - weight @ _CYCLES
    by_duration, by_wave = np.sqrt(weight @ (mean - average) ** 2 + 1e-12), weight @ wave_variance
    slope = float(weight @ (longer * mean[:, -1])) / by_duration[-1] / max(cycles, _CYCLES[0])
    own = np.sqrt(weight @ own_variance + (1 - _SINUSOIDAL) * by_wave)
    return Window(average, own, by_duration, np.sqrt(_SINUSOIDAL * by_wave), slope if cycles < 2 else 0.0)


@cache
def _moments() -> tuple[Floats, Floats, Floats]:
    """(cycles, shares): the mean, then the variance by the windows' place and by the point on the wave."""
    cycles, share, angle, offset, window = np.ix_(
        _CYCLES,
        np.linspace(1e-3, 1, SHARES),
        np.arange(12) * np.pi / 6,
        (np.arange(8) + 0.5) / 16,
        np.arange(-2, 6) / 2,
    )
    first, last = np.clip(offset + window, 0, cycles), np.clip(offset + window + 1, 0, cycles)
    ripple = (np.sin(4 * np.pi * last + angle) - np.sin(4 * np.pi * first + angle)) / (4 * np.pi)
    change = share * (last - first) + ripple
    logged = np.take_along_axis(change, np.abs(change).argmax(axis=-1)[..., None], axis=-1)[..., 0]
    return logged.mean(axis=(2, 3)), logged.var(axis=3).mean(axis=2), logged.mean(axis=3).var(axis=2)


def is_in_half_cycles(duration_ms: float, frequency_hz: float) -> bool:
    """Logs round to a millisecond or to ten, and the system's frequency is up to 0.1% off."""
    return any(
        abs(math.remainder(duration_ms, step_ms)) <= tolerance_ms
        for step_ms, tolerance_ms in ((500 / frequency_hz, _ROUNDING_MS + duration_ms / 1000), (10.0, 1e-6))
    )


def fault_cycles(events: Sequence[tuple[float, float, float]]) -> tuple[float, float]:
    """The fault's duration and its spread, from each event's cycles, extreme and pre-fault voltage.

    An event starts once the fault covers the share q of a window that takes it past the threshold, and ends
    when it covers less than the share q′ of the threshold with its hysteresis. So it lasts 1 − q − q′ cycles
    longer than the fault.
    """
    logged, extreme, before = np.array(events).T
    sag = extreme < before
    starts = np.where(sag, SAG_BELOW_PU, SWELL_ABOVE_PU)
    ends = starts + np.where(sag, _HYSTERESIS_PU, -_HYSTERESIS_PU)
    change = np.maximum(np.abs(extreme**2 - before**2), 1e-3)
    shares = sum(np.minimum(np.abs(edge**2 - before**2) / change, 1) for edge in (starts, ends))
    # Noise can start an event late, or end it early, when the voltage is barely past the threshold.
    weight = np.where(np.abs(extreme - starts) < 0.01, 0.3, 1.0)
    cycles = max(float(np.median(logged)), 1.0)
    for _ in range(3):
        each = logged - 1 + shares * np.interp(cycles, _CYCLES, _moments()[0][:, -1])
        order = np.argsort(each)
        middle = each[order][np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]
        near = weight * (np.abs(each - middle) < 0.75 + 0.02 * middle)
        cycles = max(float(near @ each / near.sum()), _SHORTEST)
    return cycles, math.hypot(_LEAST_SPREAD, _QUANTISATION / math.sqrt(near.sum()))
