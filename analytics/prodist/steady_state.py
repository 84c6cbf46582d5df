"""Periodic readings as ten-minute values, and a month's DRP, DRC and 95th percentiles (PRODIST module 8)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from analytics.events import INTERRUPTION_BELOW_PU, PHASES, SAG_BELOW_PU, SWELL_ABOVE_PU, Event, Reading
from analytics.instants import MINUTE_US
from analytics.meter import Meter
from analytics.prodist import voltage_bands as limits
from analytics.prodist.voltage_bands import SteadyStateRules, VoltageBands

INTERVAL_US = 10 * MINUTE_US
SET_SIZE = 1008

_SUSTAINED_US = 3 * MINUTE_US
_OUTAGE_BELOW_PU = 0.7
_CHUNK = 20_000
_VOLTAGE, _THD, _PST, _UNBALANCE = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 10)
_EXPONENTS = np.array([2, 2, 2, 2, 2, 2, 3, 3, 3, 2])

_Floats: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class TenMinuteValues:
    """One row for each clock interval that has a reading, in time order. NaN is a value that was not sent."""

    start_us: NDArray[np.int64]
    valid: NDArray[np.bool_]
    """False where the interval holds an event."""
    voltage_pu: _Floats
    thd_pct: _Floats
    pst: _Floats
    """These three are (intervals, 3)."""
    unbalance_pct: _Floats
    """(intervals, 1)."""


@dataclass(frozen=True, slots=True)
class SetFigure:
    """An indicator over 1,008 consecutive valid values."""

    start_us: int
    end_us: int
    value: float


@dataclass(frozen=True, slots=True)
class Indicator:
    name: str
    limit: float
    value: float | None
    """None where no set ends in the month."""
    sets: tuple[SetFigure, ...]
    pending: int
    """The valid values that had not filled a set when the month ended."""

    @property
    def exceeded(self) -> bool | None:
        return None if self.value is None else self.value > self.limit


def ten_minute_values(meter: Meter, readings: Iterable[Reading], events: Iterable[Event]) -> TenMinuteValues:
    """Each value is (mean of xᵖ)^(1/p) over the readings in its interval: p is 3 for Pst, else 2.

    Readings may come in any order, and are never all held at once.
    """
    intervals, totals = [np.empty(0, np.int64)], [np.empty((0, 21))]
    for chunk_intervals, chunk_totals in _chunk_totals(meter, iter(readings)):
        intervals.append(chunk_intervals)
        totals.append(chunk_totals)
    interval, total = _sum_by(np.concatenate(intervals), np.concatenate(totals))
    sums, counts, dead = total[:, :10], total[:, 10:20], total[:, 20]
    with np.errstate(invalid="ignore"):
        # Rounded, so that a steady voltage on a band's edge stays on it.
        values = ((sums / counts) ** (1 / _EXPONENTS)).round(9)
    valid = dead == 0
    for event in filter(_spoils_interval, events):
        first, last = event.start_us // INTERVAL_US, max(event.start_us, event.end_us - 1) // INTERVAL_US
        valid[np.searchsorted(interval, first) : np.searchsorted(interval, last, side="right")] = False
    quantities = (values[:, columns] for columns in (_VOLTAGE, _THD, _PST, _UNBALANCE))
    return TenMinuteValues(interval * INTERVAL_US, valid, *quantities)


def _chunk_totals(meter: Meter, readings: Iterator[Reading]) -> Iterator[tuple[NDArray[np.int64], _Floats]]:
    """By interval: ten sums of powers, their ten counts, and the number of readings with a dead phase."""
    wired = np.array([*(phase in meter.phases for phase in PHASES * 3), True])
    while chunk := list(islice(readings, _CHUNK)):
        values = np.array([(*r.voltage_pu, *r.thd_pct, *r.pst, r.unbalance_pct) for r in chunk], dtype=float)
        values[:, ~wired] = np.nan
        dead = (values[:, _VOLTAGE] < INTERRUPTION_BELOW_PU).any(axis=1)
        totals = np.column_stack([np.nan_to_num(values**_EXPONENTS), ~np.isnan(values), dead])
        yield _sum_by(np.array([reading.time_us // INTERVAL_US for reading in chunk]), totals)


def _sum_by(keys: NDArray[np.int64], rows: _Floats) -> tuple[NDArray[np.int64], _Floats]:
    distinct, index = np.unique(keys, return_inverse=True)
    sums = np.zeros((len(distinct), rows.shape[1]))
    np.add.at(sums, index, rows)
    return distinct, sums


def _spoils_interval(event: Event) -> bool:
    voltages_pu = [voltage_pu for voltage_pu in event.voltage_pu if voltage_pu is not None]
    if event.end_us - event.start_us >= _SUSTAINED_US:
        # A lasting under- or overvoltage is what DRP and DRC measure: leaving it out would hide it.
        return any(voltage_pu < _OUTAGE_BELOW_PU for voltage_pu in voltages_pu)
    return any(not SAG_BELOW_PU <= voltage_pu <= SWELL_ABOVE_PU for voltage_pu in voltages_pu)


def month_indicators(
    meter: Meter, values: TenMinuteValues, rules: SteadyStateRules, start_us: int, end_us: int
) -> tuple[Indicator, ...]:
    """The indicators of the month [start_us, end_us), from all of a meter's values since its first.

    A quantity that the meter never sent has no indicator, nor have DRP and DRC without voltage bands.
    """

    def indicator(name: str, limit: float, series: _Floats, of_set: Callable[[_Floats], float]) -> Indicator:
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
        value = float(np.mean(figures) if rules.month == "mean" else max(figures)) if sets else None
        return Indicator(name, limit, value, sets, len(series) % SET_SIZE)

    found = []
    if bands := limits.bands_of(meter, rules):
        precarious, critical = _in_bands(values.voltage_pu, bands)
        found.append(indicator("drp_pct", limits.DRP_LIMIT_PCT, precarious, _worst_share_pct))
        found.append(indicator("drc_pct", limits.DRC_LIMIT_PCT, critical, _worst_share_pct))
    level = limits.voltage_class(meter.nominal_kv)
    for name, limit, series in (
        ("thd95_pct", limits.THD_LIMITS_PCT[level], values.thd_pct),
        ("unbalance95_pct", limits.UNBALANCE_LIMITS_PCT[level], values.unbalance_pct),
        ("pst95", limits.PST_LIMITS[level], values.pst),
    ):
        if not np.isnan(series).all():
            found.append(indicator(name, limit, series, _worst_95th))
    return tuple(found)


def _in_bands(voltage_pu: _Floats, bands: VoltageBands) -> tuple[_Floats, _Floats]:
    """Whether each voltage is precarious, and whether it is critical: 1, 0, or NaN where there is none."""

    def outside(range_pu: tuple[float, float]) -> _Floats:
        low_pu, high_pu = np.round(range_pu, 9)
        return np.where(np.isnan(voltage_pu), np.nan, (voltage_pu < low_pu) | (voltage_pu > high_pu))

    critical = outside(bands.precarious_pu)
    return outside(bands.adequate_pu) - critical, critical


def _worst_share_pct(flags: _Floats) -> float:
    return float(100 * np.nansum(flags, axis=0).max() / SET_SIZE)


def _worst_95th(series: _Floats) -> float:
    """The value that only 5% of the set exceeds, on the worst phase."""
    sent = series[:, ~np.isnan(series).all(axis=0)]
    return float(np.nanquantile(sent, 0.95, axis=0, method="inverted_cdf").max())
