"""Which bus a meter would add most on.

Trying every bus with the locator itself would take hours. The search uses a plain likelihood over a pool of
solved faults instead, and `meter_scores` then measures what it chose with the real locator.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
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
from precompute.faults.instruments import measured_phases
from precompute.studies.effects import dark_meters, in_groups
from precompute.studies.sample import FaultSample, fed_buses

MOST_CANDIDATES = 150

_TRIALS, _PARTS = 9_600, 16
_MOST_RIVALS = 300
_BLIND_STRIDE = 16
"""A trial whose sag no meter measured has far more rivals than are kept, so most are not looked at."""
_SPREAD_PU = 0.006
_SPREAD_OF_DEPTH = 0.015
"""These two are wider than a meter's noise, to bridge the gaps between the pool's faults."""
_SPREAD_LOG_S = 0.08
_MOST_COST = 12.0
"""A cost is minus the logarithm of a likelihood."""
_RIVAL_COST = 6.0
_RIVAL_SPREADS = 3.5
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

    def at(self, meters: Sequence[int]) -> "_Pool":
        columns = np.array(meters, dtype=np.int64)
        return _Pool._make([*self[:2], *(values.take(columns, axis=1) for values in self[2:])])


class _Work(NamedTuple):
    rival: Indices
    cost: Floats
    weights: Floats
    """(3, options + 1): of the line being summed, of the true line, and the sum of the others' cubes."""


_LINE, _TRUE, _OTHERS = range(3)


class MeterSearch:
    """Meters are named by their index in the list that it is given."""

    def __init__(self, sample: FaultSample, meters: Sequence[Meter], devices: Sequence[Device], seed: int):
        self._pool = _solve_pool(sample, meters, devices)
        random = np.random.default_rng(seed)
        self._rows = ((np.arange(_TRIALS) + random.random(_TRIALS)) * sample.size / _TRIALS).astype(np.int64)
        exact = _Pool._make(column[self._rows] for column in self._pool)
        noise = random.normal(0, math.sqrt(2) * uncertainty.VOLTAGE_NOISE_PU, exact.ratio.shape)
        ratio = (exact.ratio + noise * (exact.ratio != 1)).astype(np.float32)
        ratio[exact.dark & (random.random((_TRIALS, 1)) < _MERGED_SHARE)] = np.nan
        self._trials = exact._replace(ratio=ratio)

    def score(self, installed: Sequence[int], *, rough: bool = False) -> float:
        """Roughly the share of faults whose line is ranked first. A rough score is eight times faster."""
        return float(self._scores(installed, (), _PARTS // 8 if rough else _PARTS)[-1])

    def best_addition(self, installed: Sequence[int], options: Sequence[int]) -> tuple[int, float]:
        scores = self._scores(installed, options, _PARTS)[:-1]
        return options[int(scores.argmax())], float(scores.max())

    def _scores(self, installed: Sequence[int], options: Sequence[int], parts: int) -> Floats:
        present, size = self._pool.at(installed), len(self._pool.line)
        by_output = np.ascontiguousarray(present.ratio.reshape(size, 3 * len(installed)).T)
        choices = np.array(options, dtype=np.int64)

        def score_part(part: int) -> Floats:
            trials = _Pool._make(column[part::_PARTS].copy() for column in self._trials)
            rows, scores = self._rows[part::_PARTS].copy(), np.zeros(len(options) + 1)
            work = _Work(np.empty(size, dtype=np.int64), np.empty(size), np.empty((3, len(scores))))
            _add_up(present, by_output, trials.at(installed), self._pool, trials, rows, choices, work, scores)
            return scores / len(rows)

        first = score_part(0)  # alone, so that the kernel is compiled once
        with ThreadPoolExecutor() as threads:
            return np.asarray(np.mean([first, *threads.map(score_part, range(1, parts))], axis=0))


def candidate_buses(network: NetworkMap, metered: set[str], rates_per_year: Floats) -> list[Bus]:
    """The buses at the ends of lines that can have faults.

    If there are too many, they are chosen one by one, each as far as possible from those chosen before.
    """
    faulty = [line for line, rate in zip(network.lines, rates_per_year, strict=True) if rate > 0]
    ends = {bus for line in faulty for bus in (line.bus1, line.bus2)} - metered
    buses = [bus for bus in fed_buses(network) if bus.name in ends]
    if len(buses) <= MOST_CANDIDATES:
        return buses
    index = {bus.name: at for at, bus in enumerate(network.buses)}
    branches = [(line.bus1, line.bus2, line.length_km) for line in network.live_lines]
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
        dark[:, columns] = dark_meters(response, solved.opened)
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
def _deepest_output(trials: _Pool, trial: int) -> int:
    """The phase, counted across the meters, that a trial moved most among those reported; or -1."""
    deepest, most = -1, 0.0
    for meter in range(trials.dark.shape[1]):
        for phase in range(3):
            change = abs(1 - trials.ratio[trial, meter, phase])
            if trials.excess_pu[trial, meter] > 0 and change > most:
                deepest, most = 3 * meter + phase, change
    return deepest


@step
def _find_rivals(pool: _Pool, by_output: Singles, trials: _Pool, trial: int, own: int, work: _Work) -> int:
    """Lists the faults that the pool's meters can hardly tell from a trial's, and returns how many."""
    limit, count, size, output = math.inf, 0, len(pool.line), _deepest_output(trials, trial)
    seen = trials.ratio[trial, output // 3, output % 3] if output >= 0 else 1.0
    reach = _RIVAL_SPREADS * math.hypot(_SPREAD_PU, _SPREAD_OF_DEPTH * (1 - seen))
    # Onwards from the trial's own fault: its neighbours fit best, and so set a tight limit early.
    for offset in range(1, size, 1 if output >= 0 else _BLIND_STRIDE):
        row = own + offset if own + offset < size else own + offset - size
        if output >= 0 and abs(by_output[output, row] - seen) > reach:
            continue
        apart = (pool.log_duration[row] - trials.log_duration[trial]) / _SPREAD_LOG_S
        cost = 0.0 if math.isnan(apart) else min(apart**2 / 2, _MOST_COST)
        for meter in range(pool.dark.shape[1]):
            if cost > limit:
                break
            cost += _meter_cost(pool, row, trials, trial, meter)
        if cost <= limit:
            work.rival[count], work.cost[count] = row, cost
            limit, count = min(limit, cost + _RIVAL_COST), count + 1
    kept = 0
    for i in range(count):
        if work.cost[i] <= limit:
            work.rival[kept], work.cost[kept] = work.rival[i], work.cost[i] - limit
            kept += 1
    return kept


@kernel
def _add_up(
    present: _Pool, by_output: Singles, seen: _Pool, pool: _Pool, trials: _Pool, rows: Indices,
    options: Indices, work: _Work, scores: Floats,
) -> None:  # fmt: skip
    """Adds each trial's hit to `scores`: with each option, and last with none.

    `present` and `seen` are `pool` and `trials` at the installed meters alone, and `by_output` is
    `present.ratio` as (outputs, faults). A hit is counted softly, as the true line's share of Σ w³ over the
    lines' weights w, which ranks the options with less noise than a plain count.
    """
    for trial in range(len(rows)):
        heard = False
        for meter in range(seen.dark.shape[1]):
            heard |= _reports(seen, trial, meter)
        rivals = _find_rivals(present, by_output, seen, trial, rows[trial], work)
        every = 1 + rivals // _MOST_RIVALS
        work.weights[:] = 0.0
        for i in range(0, rivals, every):
            row = work.rival[i]
            for option in range(len(options)):
                if heard or _reports(trials, trial, options[option]):
                    added = _meter_cost(pool, row, trials, trial, options[option])
                    work.weights[_LINE, option] += math.exp(-work.cost[i] - added)
            work.weights[_LINE, -1] += heard * math.exp(-work.cost[i])
            if i + every >= rivals or pool.line[work.rival[i + every]] != pool.line[row]:
                _close_line(work.weights, pool.line[row] == trials.line[trial])
        for option in range(len(scores)):
            true = work.weights[_TRUE, option] ** 3
            scores[option] += true / max(true + work.weights[_OTHERS, option], 1e-300)


@step
def _close_line(weights: Floats, is_true: bool) -> None:
    for option in range(weights.shape[1]):
        if is_true:
            weights[_TRUE, option] += weights[_LINE, option]
        else:
            weights[_OTHERS, option] += weights[_LINE, option] ** 3
        weights[_LINE, option] = 0.0


@step
def _reports(trials: _Pool, trial: int, meter: int) -> bool:
    return bool(trials.dark[trial, meter] or trials.excess_pu[trial, meter] > 0)
