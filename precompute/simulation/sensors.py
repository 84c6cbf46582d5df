"""What fault indicators and smart meters report of a fault: late, incompletely and sometimes wrongly."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analytics.events import Indication, SupplyReport
from analytics.field_sensors import Indicator, OutageFeed
from analytics.instants import MILLISECOND_US
from analytics.network_map import Load
from precompute.simulation.circuit import Circuit

MISSED_INDICATIONS = 0.1
WRONG_INDICATIONS = 0.005
MEAN_DELAY_S = 3.0
CROWDED_AT_GASPS = 300
"""In an outage of so many smart meters, their radios let half as many last gasps through."""


@dataclass(frozen=True, slots=True)
class Sensors:
    indicators: Sequence[Indicator] = ()
    outage_feeds: Sequence[OutageFeed] = ()

    def passed(self, circuit: Circuit) -> list[bool]:
        """For each indicator, whether the current in the faulted circuit passes its pickup."""
        currents_a = (np.nan_to_num(circuit.line_currents_a(one.line, 0)) for one in self.indicators)
        return [
            bool(np.abs(current_a).max() > one.pickup_a)
            for one, current_a in zip(self.indicators, currents_a, strict=True)
        ]

    def indications(
        self, passed: list[bool], start_us: int, random: np.random.Generator
    ) -> Iterator[Indication]:
        for indicator, is_passed in zip(self.indicators, passed, strict=True):
            if random.random() < (1 - MISSED_INDICATIONS if is_passed else WRONG_INDICATIONS):
                yield Indication(indicator.id, _later_us(start_us, random))

    def last_gasps(
        self, loads: Sequence[Load], is_dark: Callable[[str], bool], cut_us: int, random: np.random.Generator
    ) -> Iterator[SupplyReport]:
        for feed in self.outage_feeds:
            metered = {load.name for load in loads} if feed.loads is None else set(feed.loads)
            dark = [load.name for load in loads if load.name in metered and is_dark(load.bus)]
            delivered = feed.delivery / (1 + len(dark) / CROWDED_AT_GASPS)
            for name in dark:
                if random.random() < delivered:
                    yield SupplyReport(feed.id, _later_us(cut_us, random), load=name)


def _later_us(time_us: int, random: np.random.Generator) -> int:
    return time_us + round(1000 * random.exponential(MEAN_DELAY_S)) * MILLISECOND_US
