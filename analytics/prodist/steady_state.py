"""Periodic readings as ten-minute values, and their DRP, DRC and 95th percentiles.

Items are those of PRODIST module 8, section 8.1.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from analytics.arrays import Flags, Floats, Indices
from analytics.events import INTERRUPTION_BELOW_PU, PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, Event, Reading
from analytics.instants import MINUTE_US
from analytics.meter import Meter
from analytics.prodist.aggregation import LONG_US
from analytics.prodist.interruptions import INTERRUPTED_UP_TO_PU
from analytics.prodist.limits import IndicatorName, Limits
from analytics.prodist.unbalance import unbalance_pct
from analytics.prodist.voltage_bands import VoltageBands

INTERVAL_US = 10 * MINUTE_US
SET_SIZE = 1008

_CHUNK = 20_000
_BY_PHASE = 6
"""The quantities that have a column for each phase. Pst is the last of them, and unbalance follows."""
_EXPONENTS = np.array([2] * 3 * (_BY_PHASE - 1) + [3, 3, 3, 2])
_COLUMNS = len(_EXPONENTS)


@dataclass(frozen=True, slots=True)
class TenMinuteValues:
    """One row for each clock interval that has a reading, in time order. NaN is a value that was not sent."""

    start_us: Indices
    valid: Flags
    """False where the interval holds an event (item 9.1.6)."""
    voltage_pu: Floats
    thd_pct: Floats
    thd_even_pct: Floats
    thd_odd_pct: Floats
    thd_triplen_pct: Floats
    pst: Floats
    """These six are (intervals, 3)."""
    unbalance_pct: Floats
    """(intervals, 1)."""


@dataclass(frozen=True, slots=True)
class SetFigure:
    """An indicator over 1,008 consecutive valid values."""

    start_us: int
    end_us: int
    value: float


@dataclass(frozen=True, slots=True)
class Indicator:
    name: IndicatorName
    limit: float | None
    """None where PRODIST sets none at the meter's voltage."""
    value: float | None
    """None where no set ends in the period."""
    sets: tuple[SetFigure, ...]
    pending: int
    """The valid values that had not filled a set when the period ended."""

    @property
    def exceeded(self) -> bool | None:
        """None where it could not be judged."""
        return None if self.value is None or self.limit is None else self.value > self.limit


def ten_minute_values(meter: Meter, readings: Iterable[Reading], events: Iterable[Event]) -> TenMinuteValues:
    """Each value is (mean of xᵖ)^(1/p) over the readings in its interval: p is 3 for Pst, else 2.

    Readings may come in any order, and are never all held at once.
    """
    intervals, totals = [np.empty(0, np.int64)], [np.empty((0, 2 * _COLUMNS + 1))]
    for chunk_intervals, chunk_totals in _chunk_totals(meter, iter(readings)):
        intervals.append(chunk_intervals)
        totals.append(chunk_totals)
    interval, total = _sum_by(np.concatenate(intervals), np.concatenate(totals))
    sums, counts, dead = total[:, :_COLUMNS], total[:, _COLUMNS:-1], total[:, -1]
    with np.errstate(invalid="ignore"):
        # Rounded, so that a steady voltage on a band's edge stays on it.
        values = ((sums / counts) ** (1 / _EXPONENTS)).round(9)
    valid = dead == 0
    for event in filter(_spoils_interval, events):
        first, last = event.start_us // INTERVAL_US, max(event.start_us, event.end_us - 1) // INTERVAL_US
        valid[np.searchsorted(interval, first) : np.searchsorted(interval, last, side="right")] = False
    quantities = (values[:, first : first + 3] for first in range(0, _COLUMNS, 3))
    return TenMinuteValues(interval * INTERVAL_US, valid, *quantities)


def _chunk_totals(meter: Meter, readings: Iterator[Reading]) -> Iterator[tuple[Indices, Floats]]:
    """By interval: each column's sum of powers, their counts, and the readings with a dead phase."""
    wired = np.array([*(phase in meter.phases for phase in PHASES * _BY_PHASE), True])
    while chunk := list(islice(readings, _CHUNK)):
        values = np.array([_row(meter, reading) for reading in chunk], dtype=float)
        values[:, ~wired] = np.nan
        dead = (values[:, :3] < INTERRUPTION_BELOW_PU).any(axis=1)
        totals = np.column_stack([np.nan_to_num(values**_EXPONENTS), ~np.isnan(values), dead])
        yield _sum_by(np.array([reading.time_us // INTERVAL_US for reading in chunk]), totals)


def _row(meter: Meter, reading: Reading) -> tuple[float | None, ...]:
    harmonics = (*reading.thd_pct, *reading.thd_even_pct, *reading.thd_odd_pct, *reading.thd_triplen_pct)
    return (*reading.voltage_pu, *harmonics, *reading.pst, unbalance_pct(meter, reading))


def _sum_by(keys: Indices, rows: Floats) -> tuple[Indices, Floats]:
    distinct, index = np.unique(keys, return_inverse=True)
    sums = np.zeros((len(distinct), rows.shape[1]))
    np.add.at(sums, index, rows)
    return distinct, sums


def _spoils_interval(event: Event) -> bool:
    voltages_pu = [voltage_pu for voltage_pu in event.voltage_pu if voltage_pu is not None]
    if event.end_us - event.start_us >= LONG_US:
        # A lasting under- or overvoltage is what DRP and DRC measure: leaving it out would hide it.
        return any(voltage_pu <= INTERRUPTED_UP_TO_PU for voltage_pu in voltages_pu)
    return any(not SAG_BELOW_PU <= voltage_pu <= SWELL_ABOVE_PU for voltage_pu in voltages_pu)


def period_indicators(
    values: TenMinuteValues, limits: Limits, start_us: int, end_us: int, of_sets: Literal["mean", "worst"]
) -> tuple[Indicator, ...]:
    """The indicators of the sets that end in [start_us, end_us), by items 2.5.1.6 and 9.1.4.

    Sets run on from the first of `values`. DRP and DRC are always given, and the rest if the meter sent them.
    """

    def indicator(name: IndicatorName, series: Floats, of_set: Callable[[Floats], float]) -> Indicator:
        kept = values.valid & (values.start_us < end_us) & ~np.isnan(series).all(axis=1)
        starts_us, series = values.start_us[kept].tolist(), series[kept]
        sets = tuple(
            SetFigure(
                starts_us[stop - SET_SIZE],
                starts_us[stop - 1] + INTERVAL_US,
                of_set(series[stop - SET_SIZE : stop]),
            )
            for stop in range(SET_SIZE, len(series) + 1, SET_SIZE)
            if starts_us[stop - 1] >= start_us
        )
        figures = [one.value for one in sets]
        value = float(np.mean(figures) if of_sets == "mean" else max(figures)) if sets else None
        return Indicator(name, limits.of_indicator.get(name), value, sets, len(series) % SET_SIZE)

    precarious, critical = in_bands(values.voltage_pu, limits.bands)
    percentiles: dict[IndicatorName, Floats] = {
        "thd95_pct": values.thd_pct,
        "thd_even95_pct": values.thd_even_pct,
        "thd_odd95_pct": values.thd_odd_pct,
        "thd_triplen95_pct": values.thd_triplen_pct,
        "unbalance95_pct": values.unbalance_pct,
        "pst95": values.pst,
    }
    return (
        indicator("drp_pct", precarious, _worst_share_pct),
        indicator("drc_pct", critical, _worst_share_pct),
        *(
            indicator(name, sent, _worst_95th)
            for name, sent in percentiles.items()
            if not np.isnan(sent).all()
        ),
    )


def first_set_end_us(values: TenMinuteValues) -> int | None:
    """When the first 1,008 valid voltages were in: 168 hours on, and later by each interval left out."""
    starts_us = values.start_us[values.valid & ~np.isnan(values.voltage_pu).all(axis=1)]
    return int(starts_us[SET_SIZE - 1]) + INTERVAL_US if len(starts_us) >= SET_SIZE else None


def in_bands(voltage_pu: Floats, bands: VoltageBands) -> tuple[Floats, Floats]:
    """Whether each voltage is precarious, and whether it is critical: 1, 0, or NaN where there is none."""

    def outside(low_pu: float, high_pu: float) -> Floats:
        return np.where(np.isnan(voltage_pu), np.nan, (voltage_pu < low_pu) | (voltage_pu > high_pu))

    critical = outside(*bands.precarious_pu)
    return outside(*bands.adequate_pu) - critical, critical


def _worst_share_pct(flags: Floats) -> float:
    return float(100 * np.nansum(flags, axis=0).max() / SET_SIZE)


def _worst_95th(series: Floats) -> float:
    """The value that only 5% of the set exceeds, on the worst phase."""
    sent = series[:, ~np.isnan(series).all(axis=0)]
    return float(np.nanquantile(sent, 0.95, axis=0, method="inverted_cdf").max())
