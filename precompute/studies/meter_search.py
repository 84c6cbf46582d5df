"""Which bus a meter would add most on.

Trying every bus with the locator itself would take hours. The search uses a plain likelihood over a pool of
solved faults instead, and `meter_scores` then measures what it chose with the real locator.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from analytics.arrays import Flags, Floats, Indices, Singles
from analytics.compiled import kernel, step
from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.faults.batches import solve_faults
from analytics.location import uncertainty
from analytics.meter import Meter
from analytics.network_map import Bus, NetworkMap
from analytics.protection.devices import Device
from precompute.studies.effects import dark_meters, in_groups, measured_phases
from precompute.studies.sample import FaultSample, fed_buses

MOST_CANDIDATES = 150

_TRIALS = 2_000
_MOST_RIVALS = 600
_SPREAD_PU = 0.006
_SPREAD_OF_DEPTH = 0.015
"""These two are wider than a meter's noise, to bridge the gaps between the pool's faults."""
_SPREAD_LOG_S = 0.08
_MOST_COST = 12.0
"""A cost is minus the logarithm of a likelihood."""
_MERGED_SHARE = 0.3
"""Of meters that lose supply, those that report only the outage, and not the sag before it."""


class _Pool(NamedTuple):
    line: Indices
    log_duration: Singles
    """NaN where no listed device clears the fault."""
    ratio: Singles
    """(faults, meters, 3) of the fault's voltage to the one before; 1 on a phase that is not measured."""
    excess_pu: Singles
    """(faults, meters) how far outside 0.9 to 1.1 pu; below 0 the meter stays quiet."""
    dark: Flags


class _Work(NamedTuple):
    cost: Floats
    """(pool,)"""
    weights: Floats
    """(2, meters + 1) of the true line's faults and of all."""


class MeterSearch:
    """Meters are named by their index in the list that it is given."""

    def __init__(self, sample: FaultSample, meters: Sequence[Meter], devices: Sequence[Device], seed: int):
        self._pool = _solve_pool(sample, meters, devices)
        random = np.random.default_rng(seed)
        trials = min(_TRIALS, sample.size)
        self._rows = ((np.arange(trials) + random.random(trials)) * sample.size / trials).astype(np.int64)
        exact = _Pool(*(column[self._rows] for column in self._pool))
        noise = random.normal(0, math.sqrt(2) * uncertainty.VOLTAGE_NOISE_PU, exact.ratio.shape)
        ratio = (exact.ratio + noise * (exact.ratio != 1)).astype(np.float32)
        ratio[exact.dark & (random.random((trials, 1)) < _MERGED_SHARE)] = np.nan
        self._trials = exact._replace(ratio=ratio)

    def score(self, installed: Sequence[int]) -> float:
        """The mean probability that the true line gets."""
        return float(self._scores(installed, ())[-1])

    def best_addition(self, installed: Sequence[int], options: Sequence[int]) -> tuple[int, float]:
        scores = self._scores(installed, options)[:-1]
        return options[int(scores.argmax())], float(scores.max())

    def _scores(self, installed: Sequence[int], options: Sequence[int]) -> Floats:
        scores = np.zeros(len(options) + 1)
        work = _Work(np.empty(len(self._pool.line)), np.empty((2, len(scores))))
        meters = (np.array(indices, dtype=np.int64) for indices in (installed, options))
        _add_up(self._pool, self._trials, self._rows, *meters, work, scores)
        return scores / len(self._rows)


def candidate_buses(network: NetworkMap, metered: set[str], rates_per_year: Floats) -> list[Bus]:
    """The ends of lines that can have faults. Of too many, each next is the furthest from those so far."""
    faulty = [line for line, rate in zip(network.lines, rates_per_year, strict=True) if rate > 0]
    ends = {bus for line in faulty for bus in (line.bus1, line.bus2)} - metered
    buses = [bus for bus in fed_buses(network) if bus.name in ends]
    if len(buses) <= MOST_CANDIDATES:
        return buses
    index = {bus.name: at for at, bus in enumerate(network.buses)}
    branches = [(line.bus1, line.bus2, line.length_km) for line in network.lines]
    branches += [(link.bus1, link.bus2, 0.0) for link in network.links]
    first, second, km = zip(*((index[a], index[b], km + 1e-9) for a, b, km in branches), strict=True)
    graph = coo_array((km, (first, second)), shape=(len(index), len(index))).tocsr()
    at = np.array([index[bus.name] for bus in buses])
    chosen = [min(range(len(buses)), key=lambda i: buses[i].distance_km)]
    while len(chosen) < MOST_CANDIDATES:
        taken = [*at[chosen], *(index[name] for name in metered)]
        chosen.append(int(dijkstra(graph, directed=False, indices=taken, min_only=True)[at].argmax()))
    return [buses[i] for i in sorted(chosen)]


def _solve_pool(sample: FaultSample, meters: Sequence[Meter], devices: Sequence[Device]) -> _Pool:
    shape = (sample.size, len(meters))
    ratio, excess_pu = np.empty((*shape, 3), dtype=np.float32), np.empty(shape, dtype=np.float32)
    dark, done = np.empty(shape, dtype=np.bool_), 0
    for group in in_groups(sample, meters):
        response = sample.factored.response(group, devices)
        solved = solve_faults(response, sample.odds, sample.faults)
        measured, columns = measured_phases(response, group), slice(done, done + len(group))
        before_pu = np.abs(response.outputs.unfaulted[:, : measured.size]).astype(np.float32)
        during_pu = solved.outputs[:, : measured.size].reshape(sample.size, -1, 3)
        during_pu[:, ~measured] = before_pu[:, ~measured.ravel()] = 1.0
        excess_pu[:, columns] = np.maximum(SAG_BELOW_PU - during_pu.min(2), during_pu.max(2) - SWELL_ABOVE_PU)
        np.divide(during_pu, before_pu[sample.faults.level].reshape(during_pu.shape), out=ratio[:, columns])
        dark[:, columns] = dark_meters(response, solved.post)
        done += len(group)
    return _Pool(sample.faults.line, np.log(np.maximum(solved.duration_s, 0.01)), ratio, excess_pu, dark)


@step
def _meter_cost(pool: _Pool, row: int, trials: _Pool, trial: int, meter: int) -> float:
    """How badly one of the pool's faults explains what a meter reported in a trial."""
    if pool.dark[row, meter] != trials.dark[trial, meter]:
        return _MOST_COST
    if math.isnan(trials.ratio[trial, meter, 0]):
        return 0.0
    if trials.excess_pu[trial, meter] <= 0:
        return min(
            (max(float(pool.excess_pu[row, meter]), 0.0) / uncertainty.THRESHOLD_PU) ** 2 / 2, _MOST_COST
        )
    cost = 0.0
    for phase in range(3):
        seen = trials.ratio[trial, meter, phase]
        variance = _SPREAD_PU**2 + (_SPREAD_OF_DEPTH * (1 - seen)) ** 2
        cost += (pool.ratio[row, meter, phase] - seen) ** 2 / (2 * variance)
    return min(cost, _MOST_COST)


@step
def _find_rivals(pool: _Pool, trials: _Pool, trial: int, own: int, installed: Indices, cost: Floats) -> float:
    """Fills `cost` for the installed meters, and returns the cost past which a fault is no rival."""
    limit = math.inf
    # Outwards from the trial's own fault: its neighbours fit best, and so set a tight limit early.
    for offset in range(1, len(cost)):
        row = own + offset if own + offset < len(cost) else own + offset - len(cost)
        apart = (pool.log_duration[row] - trials.log_duration[trial]) / _SPREAD_LOG_S
        total = 0.0 if math.isnan(apart) else min(apart**2 / 2, _MOST_COST / 2)
        for meter in installed:
            if total > limit:
                break
            total += _meter_cost(pool, row, trials, trial, meter)
        cost[row] = total
        limit = min(limit, total + _MOST_COST / 2)
    cost[own] = math.inf
    return limit


@kernel
def _add_up(
    pool: _Pool,
    trials: _Pool,
    rows: Indices,
    installed: Indices,
    options: Indices,
    work: _Work,
    scores: Floats,
) -> None:
    """Adds the true line's probability in each trial to `scores`: with each option, and last with none."""
    for trial in range(len(rows)):
        limit = _find_rivals(pool, trials, trial, rows[trial], installed, work.cost)
        rivals = 0
        for cost in work.cost:
            rivals += cost <= limit
        every, passed = 1 + rivals // _MOST_RIVALS, 0
        work.weights[:] = 0.0
        for row in range(len(work.cost)):
            passed += work.cost[row] <= limit
            if work.cost[row] > limit or passed % every:
                continue
            for option in range(len(scores)):
                added = (
                    _meter_cost(pool, row, trials, trial, options[option]) if option < len(options) else 0.0
                )
                weight = math.exp(limit - work.cost[row] - added)
                work.weights[0, option] += weight * (pool.line[row] == trials.line[trial])
                work.weights[1, option] += weight
        heard = False
        for meter in installed:
            heard |= _reports(trials, trial, meter)
        for option in range(len(scores)):
            if heard or (option < len(options) and _reports(trials, trial, options[option])):
                scores[option] += work.weights[0, option] / max(work.weights[1, option], 1e-300)


@step
def _reports(trials: _Pool, trial: int, meter: int) -> bool:
    return bool(trials.dark[trial, meter] or trials.excess_pu[trial, meter] > 0)
