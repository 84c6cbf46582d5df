"""The space of faults, cut into strata: one stretch of a line, one kind of fault, one band of resistance.

A stratum is small enough for the meters' voltages to be nearly linear across it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from analytics.arrays import Floats, Indices
from analytics.errors import InputError, nearest_name
from analytics.fault_statistics import FAULT_KINDS, FaultStatistics, ResistanceLaw
from analytics.faults.batches import Faults
from analytics.faults.response import LOAD_LEVELS, MIDDLE_LOAD, Ports
from analytics.network_map import NetworkMap

_BAND_WIDTH = 0.4  # in the natural logarithm of the resistance
_BANDS_BELOW, _BANDS_ABOVE = 5, 3
_OUTSIDE_LAW = 0.02  # the share of real faults whose resistance is outside the site's law
_NORMAL_SPAN = 3.5
_STRETCH_GROWTH = 0.25  # of the impedance to the fault, along one stretch
_MAX_STRETCHES = 16
_SAME_LEVEL = 0.1
_UPSTREAM_SHARE = 0.1
_UPSTREAM_LOG_OHM = np.arange(-3.2, 2.5, _BAND_WIDTH)  # behind one ohm: from 0.04 to 0.92 pu at the source


class Strata(NamedTuple):
    """In the order of the lines. The last ones are on the line that stands for faults upstream."""

    line: Indices
    kind: Indices
    fraction: Floats
    """(strata, 2) from and to."""
    log_ohm: Floats
    """(strata, 2) from and to."""
    per_year: Floats
    """By the site's statistics."""
    prior: Floats
    """The locator's, which leaves room for other resistances and for faults upstream. Adds up to 1."""


def line_rates_per_year(network: NetworkMap, statistics: FaultStatistics) -> Floats:
    """A line's own rate, else its voltage level's, else the rate per km. A dead line has no faults."""
    kv_of = {bus.name: bus.nominal_kv for bus in network.buses}
    kv = np.array([kv_of[line.bus1] for line in network.lines])
    length_km = np.array([line.length_km if line.phases else 0.0 for line in network.lines])
    live = np.array([line.name not in network.dead_lines for line in network.lines], dtype=np.bool_)
    rates: Floats = statistics.per_km_year * length_km
    problems = []
    for level in statistics.levels:
        km = np.where(np.abs(kv / level.kv - 1) < _SAME_LEVEL, length_km, 0.0)
        if not km.any():
            problems.append(f"faults.levels: the model has no line at {level.kv:g} kV")
            continue
        per_km = level.per_km_year if level.per_year is None else level.per_year / (km[live].sum() or 1.0)
        rates = np.where(km > 0, (per_km or 0.0) * km, rates)
    index = {line.name: i for i, line in enumerate(network.lines)}
    for name, rate in statistics.lines.items():
        if name in index:
            rates[index[name]] = rate
        else:
            problems.append(f'faults.lines: line "{name}" is not in the model{nearest_name(name, index)}')
    if not rates.any() and not problems:
        problems.append(
            "faults: no line of the model can have a fault; check the rates and the lines' lengths"
        )
    if problems:
        raise InputError(*problems)
    return rates * live


def stratify(network: NetworkMap, ports: Ports, statistics: FaultStatistics) -> Strata:
    edges, drawn, believed = _resistance_bands(statistics.resistance_ohm)
    least_ohm = math.exp(edges[np.argmax(drawn > 0)])
    odds_of = {phases: _kind_odds(phases, statistics) for phases in {line.phases for line in network.lines}}
    odds = np.array([odds_of[line.phases] for line in network.lines]).reshape(-1, len(FAULT_KINDS))
    per_year = line_rates_per_year(network, statistics)[:, None] * odds
    own = _cross(0, per_year, _stretches(ports, least_ohm), edges, drawn, believed)

    upstream_per_year = (own.prior.sum() or 1.0) * _UPSTREAM_SHARE / (1 - _UPSTREAM_SHARE)
    evenly = np.full(len(_UPSTREAM_LOG_OHM) - 1, 1 / (len(_UPSTREAM_LOG_OHM) - 1))
    by_kind = upstream_per_year * _kind_odds("ABC", FaultStatistics())[None]
    upstream = _cross(len(network.lines), by_kind, np.array([1]), _UPSTREAM_LOG_OHM, 0 * evenly, evenly)
    strata = Strata(*(np.concatenate(column) for column in zip(own, upstream, strict=True)))
    strata.prior[:] /= strata.prior.sum()
    return strata


def draw_faults(
    strata: Strata, samples: int, seed: int, first: int = 0, last: int | None = None
) -> tuple[Indices, Faults]:
    """Faults `first` to `last` of `samples` that are equally likely, and the stratum of each.

    Fault i falls at random within the i-th of `samples` equal slices of the cumulative fault rate, so
    every stratum gets its share to within two faults, and the faults come in the order of the lines.
    """
    last = samples if last is None else last
    slice_at, along, up, load, outcome_draw = np.random.default_rng([seed, first]).random((5, last - first))
    cumulative = np.cumsum(strata.per_year)
    rate_at = (np.arange(first, last) + slice_at) * (cumulative[-1] / samples)
    stratum = np.searchsorted(cumulative, np.minimum(rate_at, np.nextafter(cumulative[-1], 0)), side="right")
    stratum = np.minimum(stratum, len(cumulative) - 1)  # where every line is dead
    stretch, band = strata.fraction.take(stratum, axis=0), strata.log_ohm.take(stratum, axis=0)
    fraction = stretch[:, 0] + along * (stretch[:, 1] - stretch[:, 0])
    resistance_ohm = np.exp(band[:, 0] + up * (band[:, 1] - band[:, 0]))
    level = (load * LOAD_LEVELS).astype(np.int64)
    return stratum, Faults(
        strata.line[stratum], strata.kind[stratum], fraction, resistance_ohm, level, outcome_draw
    )


def _kind_odds(phases: str, statistics: FaultStatistics) -> Floats:
    """The odds of the types that a line's phases allow, each shared evenly among its choices of phases."""
    possible = [set(faulted) <= set(phases) for _, faulted in FAULT_KINDS]
    types = [fault_type for (fault_type, _), can in zip(FAULT_KINDS, possible, strict=True) if can]
    odds = np.zeros(len(FAULT_KINDS))
    odds[possible] = [
        statistics.type_odds.get(fault_type, 0.0) / types.count(fault_type) for fault_type in types
    ]
    return odds / (odds.sum() or 1.0)


def _resistance_bands(law: ResistanceLaw) -> tuple[Floats, Floats, Floats]:
    """The bands' edges, then each band's share by the law and by the locator's wider prior."""
    if law.mean is not None:
        spread = _NORMAL_SPAN * (law.std or 0.0)
        low, high = math.log(max(law.mean - spread, law.mean / 50)), math.log(law.mean + spread)
        width = min(_BAND_WIDTH, max((high - low) / 20, 0.1))
    else:
        low, high, width = math.log(law.min or 1.0), math.log(law.max or 1.0), _BAND_WIDTH
    inside = np.linspace(low, high, max(1, math.ceil((high - low) / width)) + 1)
    shares = np.ones(len(inside) - 1)
    if law.mean is not None and law.std:
        shares = np.diff(ndtr((np.exp(inside) - law.mean) / law.std))
    below, above = np.arange(-_BANDS_BELOW, 0), np.arange(1, _BANDS_ABOVE + 1)
    edges = np.concatenate([low + _BAND_WIDTH * below, inside, high + _BAND_WIDTH * above])
    drawn = np.pad(shares / shares.sum(), (_BANDS_BELOW, _BANDS_ABOVE))
    return edges, drawn, np.maximum(drawn, _OUTSIDE_LAW / (_BANDS_BELOW + _BANDS_ABOVE))


def _stretches(ports: Ports, least_ohm: float) -> Indices:
    """(lines,) into how many stretches each line is cut."""
    terms = ports.impedance_ohm[MIDDLE_LOAD, :-1]
    phases = np.maximum(1, np.count_nonzero(terms[:, 1].diagonal(axis1=1, axis2=2), axis=1))[:, None]
    own = terms.trace(axis1=2, axis2=3) / phases
    mutual = (terms.sum(axis=(2, 3)) - own * phases) / np.maximum(1, phases * (phases - 1))
    first, across, second = (own - mutual).T
    change_ohm = abs(second - first) + abs(across - first - second)
    growth = change_ohm / (np.minimum(abs(first), abs(second)) + least_ohm)
    return np.asarray(np.clip(np.ceil(growth / _STRETCH_GROWTH), 1, _MAX_STRETCHES), dtype=np.int64)


def _cross(
    first_line: int, per_year: Floats, stretches: Indices, edges: Floats, drawn: Floats, believed: Floats
) -> Strata:
    """By line, then kind, stretch and band. `per_year` is (lines, kinds)."""
    line, kind = np.nonzero(per_year)
    count = stretches[line]
    stretch = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
    line, kind, count = (np.repeat(column, count) for column in (line, kind, count))
    rate = per_year[line, kind] / count
    return Strata(
        line=np.repeat(first_line + line, len(drawn)),
        kind=np.repeat(kind, len(drawn)),
        fraction=np.repeat(np.column_stack([stretch / count, (stretch + 1) / count]), len(drawn), axis=0),
        log_ohm=np.tile(np.column_stack([edges[:-1], edges[1:]]), (len(line), 1)),
        per_year=np.outer(rate, drawn).ravel(),
        prior=np.outer(rate, believed).ravel(),
    )
