"""How often the locator names the right line, on faults that OpenDSS solves.

python -m benchmarks.location_accuracy SITE... [--faults 500] [--seed 1] [--only NAME...]
"""

import argparse
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from analytics.faults.tables import FaultTables
from analytics.instants import DAY_US
from analytics.location.incidents import find_incidents
from analytics.location.locator import locate
from analytics.location.results import Location
from analytics.meter import Meter
from benchmarks.field_conditions import UNTIDY, Condition, tidy
from precompute.faults.building import build_tables
from precompute.faults.factored import FactoredNetwork
from precompute.network.topology import protection_paths
from precompute.simulation.mismatch import NO_MISMATCH, Mismatch
from precompute.simulation.simulator import SimulatedFault, Simulator
from service.entry.printing.terminal import print_table
from service.site.loading import load_site
from service.site.schema import Site

WEAKER = 1 / 0.85


@dataclass(frozen=True)
class Scenario:
    name: str
    mismatch: Mismatch = NO_MISMATCH
    condition: Condition = tidy
    currents: bool = False
    angles: bool = False
    trips: bool = False
    protection: bool = True


SCENARIOS = (
    Scenario("as-modelled"),
    Scenario("currents", currents=True),
    Scenario("currents-angles-trips", currents=True, angles=True, trips=True),
    Scenario("lengths-each-5%-source-15%", Mismatch(length_error=0.05, source_impedance_factor=WEAKER)),
    Scenario("lengths-all-long", Mismatch(length_factor=1.05, source_impedance_factor=WEAKER)),
    Scenario("lengths-all-short", Mismatch(length_factor=0.95, source_impedance_factor=WEAKER)),
    Scenario("no-protection-data", protection=False),
    *(Scenario(condition.__name__.replace("_", "-"), condition=condition) for condition in UNTIDY),
)


@dataclass
class Score:
    """A fault that no meter saw, or that gets no location, counts as a miss."""

    faults: int = 0
    split: int = 0
    first: int = 0
    covered: int = 0
    claimed: list[float] = field(default_factory=list)
    zones: list[int] = field(default_factory=list)

    def row(self) -> list[str]:
        shares = (self.first, sum(self.claimed), self.covered, len(self.zones))
        return [
            *(f"{count / self.faults:.3f}" for count in shares),
            f"{fmean(self.zones):.1f}",
            str(self.split),
        ]


def score(tables: FaultTables, faults: Sequence[SimulatedFault], scenario: Scenario) -> Score:
    result, chance = Score(len(faults)), random.Random(0)
    alive = frozenset(meter.id for meter in tables.meters)
    for fault in faults:
        events = scenario.condition(fault.events, chance)
        incidents = find_incidents("benchmark", events, fault.trips if scenario.trips else ())
        result.split += len(incidents) > 1
        if incidents and isinstance(location := locate(tables, incidents[0], alive), Location):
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


def run(site: Site, scenarios: Sequence[Scenario], count: int, seed: int) -> Iterator[Score]:
    assert site.network.model is not None
    factored = FactoredNetwork(site.network.model, site.faults)
    simulated: dict[object, list[SimulatedFault]] = {}
    for scenario in scenarios:
        meters = with_head_currents(site, factored) if scenario.currents else site.meters
        field_key = (scenario.mismatch, scenario.currents, scenario.angles)
        if field_key not in simulated:
            simulator = Simulator(
                site.network.model, meters, site.protection, site.faults,
                seed=seed, angles=scenario.angles, mismatch=scenario.mismatch,
            )  # fmt: skip
            simulated[field_key] = [simulator.next_fault(20_000 * DAY_US) for _ in range(count)]
        tables = build_tables(factored, meters, site.protection if scenario.protection else ())
        yield score(tables, simulated[field_key], scenario)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="+", type=Path)
    parser.add_argument("--faults", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--only", nargs="+", choices=[scenario.name for scenario in SCENARIOS], metavar="NAME"
    )
    arguments = parser.parse_args()
    scenarios = [scenario for scenario in SCENARIOS if scenario.name in (arguments.only or [scenario.name])]
    headers = [
        "scenario",
        "true line first",
        "claimed",
        "in the zone",
        "located",
        "lines in the zone",
        "split",
    ]
    for site in map(load_site, arguments.sites):
        scores = run(site, scenarios, arguments.faults, arguments.seed)
        rows = [[scenario.name, *result.row()] for scenario, result in zip(scenarios, scores, strict=True)]
        print_table(site.network.id, headers, rows)


if __name__ == "__main__":
    main()
