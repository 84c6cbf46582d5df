"""How often the locator names the right line, on simulated faults."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field

from analytics.faults.tables import FaultTables
from analytics.location.incidents import find_incidents
from analytics.location.locator import locate_and_learn
from analytics.location.model_learning import PRIOR
from analytics.location.results import Location
from analytics.meter import Meter
from precompute.faults.factored import FactoredNetwork
from precompute.network.topology import protection_paths
from precompute.simulation.simulator import SimulatedFault
from service.site.schema import Site
from tests.support.untidy_reports import Condition, tidy

WEAKER = 1 / 0.85


@dataclass(frozen=True)
class Scenario:
    name: str
    condition: Condition = tidy


@dataclass
class Score:
    """A fault that no meter saw, or that gets no location, counts as a miss."""

    faults: int = 0
    split: int = 0
    first: int = 0
    covered: int = 0
    claimed: list[float] = field(default_factory=list)
    zones: list[int] = field(default_factory=list)


def score(tables: FaultTables, faults: Sequence[SimulatedFault], scenario: Scenario) -> Score:
    result, chance, belief = Score(len(faults)), random.Random(0), PRIOR
    alive = frozenset(meter.id for meter in tables.meters)
    for fault in faults:
        events = scenario.condition(fault.events, chance)
        incidents = find_incidents("benchmark", events)
        result.split += len(incidents) > 1
        if not incidents:
            continue
        location, belief = locate_and_learn(tables, incidents[0], alive, belief=belief)
        if isinstance(location, Location):
            result.first += location.candidates[0].line == fault.fault.line
            result.covered += fault.fault.line in location.zone
            result.claimed.append(location.candidates[0].probability)
            result.zones.append(len(location.zone))
    return result


def with_head_currents(site: Site, factored: FactoredNetwork) -> list[Meter]:
    """The site's meters, with one that measures current at each device that has none upstream."""
    meters: list[Meter] = list(site.meters)
    paths = protection_paths(factored.network, site.protection)
    first_bus = {line.name: factored.network.bus_named[line.bus1] for line in factored.network.lines}
    for device in site.protection:
        if paths[device.line] == ((device,),):
            bus = first_bus[device.line]
            meters = [meter for meter in meters if meter.bus != bus.name or meter.line is not None]
            meters.append(
                Meter(id=f"{device.id}-head", bus=bus.name, line=device.line, nominal_kv=bus.nominal_kv)
            )
    return meters
