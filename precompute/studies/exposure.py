"""Sags, trips and the impact factor to expect at a bus: Andrade (2011), section 4.11."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, Indices
from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.faults.densities import CELL_WIDTH_PU, DURATION_EDGES_S, MAGNITUDE_CELLS
from analytics.meter import Meter
from analytics.prodist.impact_factor import WINDOW_DAYS
from analytics.prodist.regions import DURATION_EDGES_MS, SAG_EDGES_PU
from analytics.prodist.rules import ProdistRules
from analytics.protection.devices import Device
from analytics.tolerance_curves import ToleranceCurve
from precompute.studies.effects import Effects, find_effects, in_groups
from precompute.studies.sample import Estimate, FaultSample

YEAR_DAYS = 365.25

_CELLS = (MAGNITUDE_CELLS, len(DURATION_EDGES_S))


@dataclass(frozen=True, slots=True)
class Conditions:
    devices: Sequence[Device]
    curve: ToleranceCurve
    assumed_ms: float
    """The duration of a fault that no listed device clears."""
    rules: ProdistRules
    frequency_hz: int


@dataclass(frozen=True, slots=True)
class Exposure:
    """Each estimate is a year's, but the impact factor, which is that of 30 days."""

    meter: Meter
    sags: Estimate
    """Below 0.9 pu, with no loss of supply."""
    interruptions: Estimate
    trips: Estimate
    sag_trips: Estimate
    swell_trips: Estimate
    untimed: Estimate
    """The faults that reach the bus as a sag or a swell, and whose duration is assumed."""
    impact_factor: Estimate | None
    cell_counts: Indices
    """(magnitude cells, duration cells) the sample's faults that do not interrupt it, from 0 pu up."""
    line_counts: Indices
    """(lines,) the sample's faults that trip it."""


def find_exposures(
    sample: FaultSample, meters: Sequence[Meter], conditions: Conditions, progress: Callable[[float], None]
) -> list[Exposure]:
    found: list[Exposure] = []
    for group in in_groups(sample, meters):
        sums = np.zeros((8, len(group)))
        cells = np.zeros((len(group), *_CELLS), dtype=np.int64)
        by_line = np.zeros((len(group), len(sample.factored.network.lines)), dtype=np.int64)
        for effects in find_effects(sample, group, conditions.devices, conditions.assumed_ms):
            _tally(effects, conditions, sums, cells, by_line)
        for meter, (*counts, points, squares), cell_counts, line_counts in zip(
            group, sums.T.tolist(), cells, by_line, strict=True
        ):
            sags, interruptions, trips, sag_trips, swell_trips, untimed = map(sample.per_year, counts)
            impact = _impact_factor(meter, sample.per_year(points, squares), conditions.rules)
            found.append(
                Exposure(
                    meter, sags, interruptions, trips, sag_trips, swell_trips, untimed, impact,
                    cell_counts, line_counts,
                )
            )  # fmt: skip
        progress(len(found) / len(meters))
    return found


def _tally(effects: Effects, conditions: Conditions, sums: Floats, cells: Indices, by_line: Indices) -> None:
    trips = effects.trips(conditions.curve)
    interrupted = effects.blinks | effects.cut_off
    sagged = effects.lowest_pu < SAG_BELOW_PU
    untimed = effects.untimed & (sagged | (effects.highest_pu > SWELL_ABOVE_PU))
    points = _prodist_points(effects, conditions)
    totalled = (
        sagged & ~interrupted,
        interrupted,
        trips.any,
        trips.sag,
        trips.swell,
        untimed,
        points,
        points**2,
    )
    sums += [values.sum(axis=0) for values in totalled]

    lines, firsts = np.unique(effects.line, return_index=True)
    by_line[:, lines] += np.add.reduceat(trips.any, firsts, axis=0, dtype=np.int64).T

    magnitude = np.minimum((effects.lowest_pu / CELL_WIDTH_PU).astype(np.int64), MAGNITUDE_CELLS - 1)
    duration = np.searchsorted(1000 * DURATION_EDGES_S[:-1], effects.duration_ms)
    cell = (np.arange(len(cells)) * MAGNITUDE_CELLS + magnitude) * len(DURATION_EDGES_S) + duration
    cells += np.bincount(cell[~interrupted], minlength=cells.size).reshape(cells.shape)


def _prodist_points(effects: Effects, conditions: Conditions) -> Floats:
    """(faults, meters) the weight of the sag that PRODIST would count, plus that of the swell."""
    rules = conditions.rules
    # By band, and by duration after a first column for what is shorter than a cycle and before a last one for
    # what is too long.
    weights = np.pad(
        [[rules.weights[rules.region(pu, ms)] for ms in DURATION_EDGES_MS] for pu in (*SAG_EDGES_PU, np.inf)],
        ((0, 0), (1, 1)),
    )
    edges_ms = (1000 / conditions.frequency_hz, *DURATION_EDGES_MS)
    column = np.searchsorted(edges_ms, effects.duration_ms)
    counted = effects.lowest_pu < SAG_BELOW_PU
    if rules.duration_limits == "after_phases":
        counted &= ~effects.cut_off
    band = sum((effects.lowest_pu > edge_pu).view(np.int8) for edge_pu in SAG_EDGES_PU)
    blink = weights[0, np.searchsorted(edges_ms, np.maximum(effects.blink_ms, effects.duration_ms))]
    sag = np.where(effects.blinks, blink, counted * weights[band, column])
    return np.asarray(sag + (effects.highest_pu > SWELL_ABOVE_PU) * weights[-1, column])


def _impact_factor(meter: Meter, points_per_year: Estimate, rules: ProdistRules) -> Estimate | None:
    base = rules.impact_base(meter.nominal_kv)
    if base is None:
        return None
    scale = WINDOW_DAYS / YEAR_DAYS / base
    return Estimate(scale * points_per_year.value, scale * points_per_year.error)


def trips_saved(
    sample: FaultSample, meters: Sequence[Meter], conditions: Conditions, proposed: Sequence[Device]
) -> list[tuple[Estimate, Estimate, Estimate]]:
    """For each meter: trips a year now, with other settings, and the difference on the same faults."""
    found = []
    for group in in_groups(sample, meters):
        counts = np.zeros((3, len(group)))
        runs = (find_effects(sample, group, d, conditions.assumed_ms) for d in (conditions.devices, proposed))
        for pair in zip(*runs, strict=True):
            before, after = (effects.trips(conditions.curve).any for effects in pair)
            counts += [flags.sum(axis=0) for flags in (before, after, before != after)]
        for now, then, changed in counts.T.tolist():
            found.append((sample.per_year(now), sample.per_year(then), sample.per_year(now - then, changed)))
    return found
