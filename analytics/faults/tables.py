"""What is computed beforehand for one site, and all that the locators read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.arrays import Flags, Floats
from analytics.faults.batches import Odds
from analytics.faults.densities import DEFAULT_SAMPLES, Densities, MonteCarlo
from analytics.faults.envelopes import Envelopes
from analytics.faults.response import Response
from analytics.faults.strata import Strata
from analytics.field_sensors import Indicator, OutageFeed
from analytics.meter import Meter
from analytics.network_map import NetworkMap
from analytics.protection.devices import Device

LOAD_VOLTAGES_PU = np.arange(1, 31) * 0.05


@dataclass(frozen=True, eq=False)
class FaultTables:
    network: NetworkMap
    meters: tuple[Meter, ...]
    """Those on a live bus, in the order of the outputs. There may be none."""
    devices: tuple[tuple[str, str], ...]
    """The id and the bus of each device."""
    response: Response
    odds: Odds
    strata: Strata
    groups: Envelopes
    measured: Flags
    """(meters, 3) the phases that a meter has, and its bus too."""
    prefault_spread_pu: Floats
    """(meters, 3) the standard deviation of the pre-fault voltage, from the uncertainty of the loads."""
    load_admittance: Floats
    """At each of `LOAD_VOLTAGES_PU`, the admittance of the model's loads over that at 1 pu."""
    frequency_hz: float
    protection: tuple[Device, ...]
    """The settings of `devices`, in the same order."""
    indicators: tuple[Indicator, ...] = ()
    outage_feeds: tuple[OutageFeed, ...] = ()
    geographic: bool = False
    """The model's x and y are longitude and latitude."""
    drawn: Densities | None = None
    """The density tables, where they were drawn beforehand."""

    @cached_property
    def densities(self) -> Densities:
        """Drawn at the first use if need be, so that only the cell rule waits for them."""
        if self.drawn is not None:
            return self.drawn
        job = self.monte_carlo(DEFAULT_SAMPLES, seed=0)
        return job.add_up(map(job.count, job.batches()))

    def monte_carlo(self, samples: int, seed: int) -> MonteCarlo:
        return MonteCarlo(self.response, self.odds, self.strata, self.measured, samples, seed)

    @property
    def has_protection(self) -> bool:
        return len(self.response.path_devices.device) > 0

    @property
    def faults_per_year(self) -> float:
        return float(self.strata.per_year.sum())
