"""The Monte Carlo faults of a study, and the sampling error of what is counted over them."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np

from analytics.errors import InputError, nearest_name
from analytics.faults.batches import Faults, Odds
from analytics.faults.strata import draw_faults, stratify
from analytics.meter import Meter
from analytics.network_map import Bus, NetworkMap
from precompute.faults.factored import FactoredNetwork

Z_95 = 1.96
NEVER_SEEN = 3.0
"""What no sample shows happens, with 95% confidence, fewer than three times in as many again."""


@dataclass(frozen=True, slots=True)
class Estimate:
    value: float
    error: float
    """Half the width of its 95% confidence interval."""


class FaultSample:
    """Equally likely faults, in the order of the lines."""

    def __init__(self, factored: FactoredNetwork, size: int, seed: int) -> None:
        self.factored = factored
        self.size = size
        self.odds = Odds.of(factored.statistics)
        self.strata = stratify(factored.network, factored.ports, factored.statistics)
        self.faults = draw_faults(self.strata, size, seed)[1]
        self.faults_per_year = float(self.strata.per_year.sum())

    def batches(self, size: int) -> Iterator[Faults]:
        for first in range(0, self.size, size):
            yield Faults._make(column[first : first + size] for column in self.faults)

    def per_year(self, total: float, squares: float | None = None) -> Estimate:
        """The yearly sum of a quantity x, from Σx and Σx² over the sample. For a count, the two are equal.

        Its error is 1.96 · w · √(Σx² − (Σx)²/n), where each fault stands for w a year. That holds for
        independent faults. These are stratified, which can only lower the error.
        """
        spread = sqrt(max((total if squares is None else squares) - total**2 / self.size, 0.0))
        each_per_year = self.faults_per_year / self.size
        floor = NEVER_SEEN if squares is None else 0.0
        return Estimate(float(each_per_year * total), each_per_year * max(Z_95 * spread, floor))


def fed_buses(network: NetworkMap) -> list[Bus]:
    return [bus for bus in network.buses if bus.phases and np.isfinite(bus.distance_km)]


def find_bus(network: NetworkMap, name: str) -> Bus:
    bus = network.bus_named.get(name.lower())
    if bus is None:
        raise InputError(f'bus "{name}" is not in the model{nearest_name(name, network.bus_named)}')
    if bus not in fed_buses(network):
        raise InputError(f'bus "{name}" has no phase that a source feeds')
    return bus


def probe(bus: Bus, delta: bool = False) -> Meter:
    """A meter that could stand on the bus. A bus with one phase has no line voltage, so there it is wye."""
    wiring = "delta" if delta and len(bus.phases) > 1 else "wye"
    return Meter.model_validate(
        {"id": "probe", "bus": bus.name, "nominal_kv": bus.nominal_kv, "wiring": wiring}
    )
