"""Score locations in a crew's terms: metres from the fault, and kilometres to patrol."""

import math
from dataclasses import dataclass, field
from statistics import fmean, median

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

NEAR_M = 300
HEADERS = ["located", "split", "median error, m", f"within {NEAR_M} m", "zone holds", "zone, km"]


class Roads:
    """Distances along the lines as they are drawn. A crew may drive past an open switch."""

    def __init__(self, network):
        buses = {bus.name: index for index, bus in enumerate(network.buses)}
        self.index = {line.name: index for index, line in enumerate(network.lines)}
        self.km = np.array([0.0 if line.switch else line.length_km for line in network.lines])
        self._ends = np.array([[buses[line.bus1], buses[line.bus2]] for line in network.lines])
        graph = coo_array((self.km + 1e-9, tuple(self._ends.T)), shape=(len(buses), len(buses)))
        self._between_km = dijkstra(graph.tocsr(), directed=False)

    def metres(self, one, other):
        """Between two places, each a line's name and a fraction of its length."""
        (a, x), (b, y) = ((self.index[line], fraction) for line, fraction in (one, other))
        if a == b:
            return 1000 * abs(x - y) * self.km[a]
        to_ends_km = np.add.outer(np.array([x, 1 - x]) * self.km[a], np.array([y, 1 - y]) * self.km[b])
        return 1000 * float((self._between_km[np.ix_(self._ends[a], self._ends[b])] + to_ends_km).min())

    def near(self):
        """(lines, lines) whether their middles are within `NEAR_M`."""
        ends_km = [self._between_km[np.ix_(a, b)] for a in self._ends.T for b in self._ends.T]
        return np.minimum.reduce(ends_km) + np.add.outer(self.km, self.km) / 2 <= NEAR_M / 1000


@dataclass
class Score:
    """A fault that gets no location is a miss at an infinite distance."""

    errors_m: list[float] = field(default_factory=list)
    zones_km: list[float] = field(default_factory=list)
    held: int = 0
    split: int = 0

    def add(self, roads, truth, point=None, zone=()):
        self.errors_m.append(math.inf if point is None else roads.metres(point, (truth.line, truth.fraction)))
        if point is not None:
            self.zones_km.append(sum(roads.km[roads.index[line]] for line in zone))
            self.held += truth.line in zone

    def __add__(self, other):
        return Score(*(getattr(self, name) + getattr(other, name) for name in vars(self)))

    @property
    def near(self):
        return fmean(error_m <= NEAR_M for error_m in self.errors_m)

    def row(self):
        faults, located = len(self.errors_m), len(self.zones_km)
        return [
            f"{located / faults:.2f}",
            f"{self.split / faults:.2f}",
            f"{median(self.errors_m):.0f}",
            f"{self.near:.2f}",
            f"{self.held / max(located, 1):.2f}",
            f"{fmean(self.zones_km or [math.nan]):.1f}",
        ]
