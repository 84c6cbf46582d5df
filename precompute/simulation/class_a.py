"""The events of a class A meter: IEC 61000-4-30's one-cycle RMS, refreshed every half cycle.

A short fault reads too shallow and too long, and a dip runs on into the outage that follows it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from analytics.arrays import Complexes, Flags, Floats
from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU, ByPhase, Event, RmsTrend
from analytics.instants import MILLISECOND_US

Log: TypeAlias = Literal["class-a", "trend", "per-phase", "worst-phase"]
"""What a meter logs of an event: each phase's extreme and pre-fault voltage; those and an RMS trend; one
message for each phase that left the band; or only the worst phase, unnamed."""

HYSTERESIS_PU = 0.02
_NOISE_PU = 0.001
_BEFORE_CYCLES = 4
_AFTER_CYCLES = 3
_TREND_VALUES = 240


@dataclass(frozen=True, slots=True)
class Supply:
    """A voltage that steps from one steady state to the next. The first step is at time 0."""

    steps_s: Sequence[float]
    voltages_pu: Complexes
    """(steps + 1, 3) before the first step and after each, with NaN for a phase that is not measured."""


def one_cycle_rms(supply: Supply, ends_s: Floats, cycle_s: float, wave_angle: float) -> Floats:
    """(windows, 3) U = √(∫ u² dt / T), in closed form for u = √2·|V|·cos(ωt + arg V + wave_angle)."""
    edges_s = np.array([-math.inf, *supply.steps_s, math.inf])
    within_s = np.clip(edges_s, ends_s[:, None] - cycle_s, ends_s[:, None])[..., None]
    omega = 2 * math.pi / cycle_s
    angle = np.angle(supply.voltages_pu) + wave_angle

    def integral(time_s: Floats) -> Floats:
        return time_s + np.sin(2 * (omega * time_s + angle)) / (2 * omega)

    energy = np.abs(supply.voltages_pu) ** 2 * (integral(within_s[:, 1:]) - integral(within_s[:, :-1]))
    return np.asarray(np.sqrt(np.maximum(energy.sum(axis=1) / cycle_s, 0)))


def logged_events(
    meter: str, log: Log, supply: Supply, start_us: int, cycle_s: float, wave_angle: float,
    random: np.random.Generator,
) -> list[Event]:  # fmt: skip
    """`supply` has the meter's own gain errors in it. Its windows begin at a random point of the wave."""
    first_s = (random.random() / 2 - _BEFORE_CYCLES) * cycle_s
    ends_s = np.arange(first_s, supply.steps_s[-1] + _AFTER_CYCLES * cycle_s, cycle_s / 2)
    rms_pu = one_cycle_rms(supply, ends_s, cycle_s, wave_angle)
    rms_pu = np.abs(rms_pu + random.normal(0, _NOISE_PU, rms_pu.shape))
    step_ms = 500 * cycle_s
    events = []
    for channels in np.eye(3, dtype=np.bool_) if log == "per-phase" else [np.ones(3, dtype=np.bool_)]:
        seen_pu = np.where(channels, rms_pu, np.nan)
        for first, after in _excursions(seen_pu):
            extreme_pu = _extremes_pu(seen_pu[first:after])
            heading = (
                meter,
                start_us + round(1000 * ends_s[first]) * MILLISECOND_US,
                round((after - first) * step_ms, 1),
            )
            if log == "per-phase":
                events.append(Event(*heading, rounded(extreme_pu, 4)))
            elif log == "worst-phase":
                lowest_pu, highest_pu = float(np.nanmin(extreme_pu)), float(np.nanmax(extreme_pu))
                worst_pu = lowest_pu if lowest_pu < SAG_BELOW_PU else highest_pu
                events.append(Event(*heading, (round(worst_pu, 4), None, None), worst_only=True))
            else:
                before = max(first - 2 * _BEFORE_CYCLES + 2, 0)
                trend = _trend(rms_pu[before : after + _AFTER_CYCLES], (before - first) * step_ms, step_ms)
                voltages = rounded(extreme_pu, 4), rounded(rms_pu[before], 4)
                events.append(Event(*heading, *voltages, rms=trend if log == "trend" else None))
    return events


def rounded(values: Floats, digits: int) -> ByPhase:
    a, b, c = (None if math.isnan(value) else round(value, digits) for value in values.tolist())
    return a, b, c


def _excursions(rms_pu: Floats) -> Iterator[tuple[int, int]]:
    """An event starts when any channel leaves the band, and ends when all are back by the hysteresis.

    One that is there from the first value on is the meter's steady state, and no event.
    """

    def outside(margin_pu: float) -> Flags:
        beyond = (rms_pu < SAG_BELOW_PU + margin_pu) | (rms_pu > SWELL_ABOVE_PU - margin_pu)
        return np.asarray(beyond.any(axis=1))

    left, back = outside(0), ~outside(HYSTERESIS_PU)
    latest = np.maximum.accumulate(np.where(left | back, np.arange(len(left)), 0))
    edges = np.flatnonzero(np.diff(left[latest], prepend=False, append=False))
    return ((first, after) for first, after in edges.reshape(-1, 2).tolist() if first)


def _extremes_pu(rms_pu: Floats) -> Floats:
    """(3,) each phase's lowest value if it dipped, and otherwise the one furthest from 1 pu."""
    lowest, highest = rms_pu.min(axis=0), rms_pu.max(axis=0)
    return np.asarray(np.where((lowest < SAG_BELOW_PU) | (1 - lowest > highest - 1), lowest, highest))


def _trend(rms_pu: Floats, offset_ms: float, step_ms: float) -> RmsTrend:
    a, b, c = (
        () if math.isnan(series[0]) else tuple(series.round(4).tolist())
        for series in rms_pu[:_TREND_VALUES].T
    )
    return RmsTrend(offset_ms, step_ms, (a, b, c))
