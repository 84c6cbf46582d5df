"""What is computed beforehand for one site, and all that the locators read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags, Floats, Singles
from analytics.faults.batches import Odds
from analytics.faults.response import Response
from analytics.faults.strata import Strata
from analytics.meter import Meter
from analytics.network_map import NetworkMap

CELL_WIDTH_PU = 0.05
MAGNITUDE_CELLS = 20
DURATION_EDGES_S = np.array([0.02, 0.2, 0.5, 0.8, 1.2, 1.5, 10.0])
"""Upper edges. The last cell also takes what is longer."""
UNTIMED = len(DURATION_EDGES_S)
"""One more duration cell, for faults that no listed device clears."""


class Densities(NamedTuple):
    """The density tables of Andrade (2011): drawn faults, counted by each meter's lowest voltage and by
    the duration."""

    by_line: NDArray[np.int32]
    """(lines, meters, magnitude cells, duration cells + 1)"""
    by_kind: NDArray[np.int64]
    """(kinds, meters, magnitude cells, duration cells + 1)"""


@dataclass(frozen=True, slots=True, eq=False)
class FaultTables:
    network: NetworkMap
    meters: tuple[Meter, ...]
    """Those that have a bus, in the order of the outputs."""
    devices: tuple[tuple[str, str], ...]
    """The id and the bus of each device."""
    response: Response
    odds: Odds
    strata: Strata
    envelopes: Singles
    """(strata, outputs, 2) the least and the greatest that each stratum's faults gave: voltages as a share
    of their pre-fault value, currents in amperes."""
    densities: Densities
    measured: Flags
    """(meters, 3) the phases that a meter has, and its bus too."""
    prefault_spread_pu: Floats
    """(meters, 3) the standard deviation of the pre-fault voltage, from the uncertainty of the loads."""
    samples: int
    seed: int

    @property
    def has_protection(self) -> bool:
        return len(self.response.posts.device) > 0

    @property
    def faults_per_year(self) -> float:
        return float(self.strata.per_year.sum())
