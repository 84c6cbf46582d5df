"""Where more meters, or moved ones, help the locator most. After Andrade (2011), sections 6.6 and 6.8."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analytics.errors import InputError
from analytics.faults.strata import line_rates_per_year
from analytics.instants import DAY_US
from analytics.meter import Meter
from analytics.network_map import Bus
from analytics.protection.devices import Device
from precompute.faults.building import build_tables
from precompute.faults.factored import FactoredNetwork
from precompute.simulation.simulator import Simulator
from precompute.studies.meter_scores import BlindSpot, Score, blind_spots, gain, score_of, try_meters
from precompute.studies.meter_search import MeterSearch, candidate_buses
from precompute.studies.sample import Estimate, FaultSample

_POOL = 50_000
_MOST_FAULTS, _FEWEST_FAULTS = 1_000, 200
_FAULTS_TIMES_BUSES = 600_000
_SMALLER_SETS = 4
_FAULTS_FOR_SMALLER_SETS = 250
_MOVES_TRIED = 2


@dataclass(frozen=True, slots=True)
class Change:
    """One step. Its score and gain include the steps before it."""

    added: Meter
    removed: Meter | None
    score: Score
    gain: Estimate


@dataclass(frozen=True, slots=True)
class Placement:
    faults_per_year: float
    present: Score
    blind_spots: tuple[BlindSpot, ...]
    fewer: tuple[Score, ...]
    """With only the first of the present meters."""
    additions: tuple[Change, ...]
    moves: tuple[Change, ...]
    """An alternative to the additions: they too start from the present meters."""


@dataclass(frozen=True, slots=True)
class Request:
    add: int
    move: int
    faults: int | None
    """To score on; None for as many as the network's size allows."""
    seed: int


def place_meters(
    factored: FactoredNetwork,
    present: Sequence[Meter],
    devices: Sequence[Device],
    request: Request,
    progress: Callable[[float], None],
) -> Placement:
    """`present` may hold meters with no live bus: they take no part, but no new meter gets their id."""
    sample = FaultSample(factored, _POOL, request.seed)
    placed = [meter for meter in present if meter.bus and meter.bus not in factored.network.dead_buses]
    meters = placed + _new_meters(factored, present)
    if request.add > len(meters) - len(placed):
        raise InputError(f"--add {request.add}: only {len(meters) - len(placed)} buses are free for a meter")
    if not placed and not request.add:
        raise InputError("no meter has a bus, so there is nothing to score: give --add 1 or more")
    added, moved = _search(sample, meters, len(placed), devices, request)
    progress(0.3)

    used = [meters[i] for i in dict.fromkeys([*range(len(placed)), *added, *(new for _, new in moved)])]
    tables = build_tables(factored, used, devices)
    simulator = Simulator(factored.model, used, devices, factored.statistics, seed=request.seed)
    affordable = max(_FEWEST_FAULTS, min(_MOST_FAULTS, _FAULTS_TIMES_BUSES // len(factored.network.buses)))
    faults = [simulator.next_fault(DAY_US) for _ in range(request.faults or affordable)]
    ids = [meter.id for meter in placed]
    now = try_meters(tables, faults, ids)
    done = iter(np.linspace(0.5, 1, len(added) + len(moved) + 1).tolist())

    def changes(steps: Sequence[tuple[int | None, int]]) -> Iterator[Change]:
        installed = ids
        for old, new in steps:
            progress(next(done))
            removed = None if old is None else meters[old]
            installed = [name for name in installed if removed is None or name != removed.id] + [
                meters[new].id
            ]
            trials = try_meters(tables, faults, installed)
            yield Change(meters[new], removed, score_of(installed, trials), gain(now, trials))

    counts = sorted({round(n) for n in np.linspace(1, len(ids) - 1, _SMALLER_SETS) if 1 <= n < len(ids)})
    some = faults[:_FAULTS_FOR_SMALLER_SETS]
    return Placement(
        sample.faults_per_year,
        present=score_of(ids, now),
        blind_spots=tuple(blind_spots(now)),
        fewer=tuple(score_of(ids[:count], try_meters(tables, some, ids[:count])) for count in counts),
        additions=tuple(changes([(None, new) for new in added])),
        moves=tuple(changes(moved)),
    )


def _search(
    sample: FaultSample, meters: Sequence[Meter], placed: int, devices: Sequence[Device], request: Request
) -> tuple[list[int], list[tuple[int, int]]]:
    """The meters to add, and each meter to move with its new place. Each step is the best after the last."""
    search = MeterSearch(sample, meters, devices, request.seed)
    free = range(placed, len(meters))
    installed = list(range(placed))
    for _ in range(request.add):
        installed.append(search.best_addition(installed, [i for i in free if i not in installed])[0])
    added, moved, installed = installed[placed:], [], installed[:placed]
    for _ in range(request.move):
        options = [i for i in free if i not in installed]
        # The search knows nothing of currents, so it would undervalue a meter that measures them.
        movable = [i for i in installed if i < placed and meters[i].line is None] if options else []
        without = {old: [i for i in installed if i != old] for old in movable}
        least_missed = sorted(movable, key=lambda old: -search.score(without[old], rough=True))[:_MOVES_TRIED]
        tried = [(*search.best_addition(without[old], options), old) for old in least_missed]
        new, score, old = max(tried, key=lambda move: move[1], default=(0, 0.0, 0))
        if score <= search.score(installed):
            break
        moved.append((old, new))
        installed = [*without[old], new]
    return added, moved


def _new_meters(factored: FactoredNetwork, present: Sequence[Meter]) -> list[Meter]:
    rates_per_year = line_rates_per_year(factored.network, factored.statistics)
    metered = {meter.bus for meter in present if meter.bus is not None}
    taken = {meter.id.lower() for meter in present}
    return [_meter_on(bus, taken) for bus in candidate_buses(factored.network, metered, rates_per_year)]


def _meter_on(bus: Bus, taken: set[str]) -> Meter:
    name = stem = "bus-" + re.sub(r"[^a-z0-9_.-]", "_", bus.name)[:50]
    number = 1
    while name in taken:
        number += 1
        name = f"{stem}-{number}"
    taken.add(name)
    nominal_kv = float(f"{bus.nominal_kv:.4g}")
    return Meter.model_validate({"id": name, "bus": bus.name, "nominal_kv": nominal_kv, "phases": bus.phases})
