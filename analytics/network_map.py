"""A network's buses and lines, for drawing and for naming places."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Literal, TypeAlias

from analytics.notes import Note
from analytics.supply_tree import SupplyTree

AS_DRAWN: Mapping[str, bool] = MappingProxyType({})
"""No switch state that overrides the model."""

Assumed: TypeAlias = Literal["z0", "default_z0", "source", "infinite_source"]
"""An impedance that is not known. `z0` and `source` are fair estimates; the other two are far off."""


@dataclass(frozen=True, slots=True)
class Bus:
    name: str
    nominal_kv: float
    """Line to line."""
    phases: str
    distance_km: float
    """Along the lines from the source; infinite where the bus is dead."""
    x: float | None
    y: float | None


@dataclass(frozen=True, slots=True)
class Line:
    name: str
    bus1: str
    bus2: str
    phases: str
    length_km: float
    switch: bool = False
    closed: bool = True


@dataclass(frozen=True, slots=True)
class Link:
    """A transformer, regulator or series reactor between two buses."""

    name: str
    bus1: str
    bus2: str


@dataclass(frozen=True, slots=True)
class Load:
    name: str
    bus: str
    phases: str
    customers: int | None = None
    """None where the model does not count them."""


@dataclass(frozen=True)
class NetworkMap:
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    """Open ones too, in the same order in every state of the switches."""
    links: tuple[Link, ...]
    sources: tuple[str, ...]
    """The buses that have a voltage source."""
    assumptions: tuple[Note, ...] = ()
    """What the model left unsaid, and what was taken for it."""
    loads: tuple[Load, ...] = ()
    assumed: frozenset[Assumed] = frozenset()
    """The locator allows more for these."""

    @cached_property
    def bus_named(self) -> dict[str, Bus]:
        return {bus.name: bus for bus in self.buses}

    @cached_property
    def supply_tree(self) -> SupplyTree:
        lines = [(line.bus1, line.bus2, line.closed) for line in self.lines]
        return SupplyTree(self.sources, lines, [(link.bus1, link.bus2) for link in self.links])

    @cached_property
    def dead_buses(self) -> frozenset[str]:
        """Those that no source feeds."""
        return frozenset(bus.name for bus in self.buses if math.isinf(bus.distance_km))

    @cached_property
    def dead_lines(self) -> frozenset[str]:
        """Those that carry no current and have no faults: the open ones, and those between dead buses."""
        return frozenset(line.name for line in self.lines if not line.closed or line.bus1 in self.dead_buses)

    @cached_property
    def live_lines(self) -> tuple[Line, ...]:
        return tuple(line for line in self.lines if line.name not in self.dead_lines)

    def changes(self, switches: Mapping[str, bool]) -> dict[str, bool]:
        """The entries of `switches`, from a line's name to whether it is closed, that change this map."""
        return {n.name: not n.closed for n in self.lines if switches.get(n.name, n.closed) != n.closed}

    def switched(self, switches: Mapping[str, bool]) -> "NetworkMap":
        """The same network with these lines closed or open. Names of no line are ignored."""
        if not (changes := self.changes(switches)):
            return self
        lines = tuple(replace(n, closed=changes[n.name]) if n.name in changes else n for n in self.lines)
        return replace(self, lines=lines).with_distances()

    def with_distances(self) -> "NetworkMap":
        """With each bus's distance found again, along the closed lines."""
        neighbours = defaultdict(list)
        branches = [(line.bus1, line.bus2, line.length_km) for line in self.lines if line.closed]
        for one, other, km in branches + [(link.bus1, link.bus2, 0.0) for link in self.links]:
            neighbours[one].append((other, km))
            neighbours[other].append((one, km))
        distances_km: dict[str, float] = {}
        frontier = [(0.0, bus) for bus in sorted(self.sources)]
        while frontier:
            distance_km, bus = heapq.heappop(frontier)
            if bus not in distances_km:
                distances_km[bus] = distance_km
                for other, km in neighbours[bus]:
                    heapq.heappush(frontier, (distance_km + km, other))
        buses = tuple(
            Bus(b.name, b.nominal_kv, b.phases, distances_km.get(b.name, math.inf), b.x, b.y)
            for b in self.buses
        )
        return replace(self, buses=buses)

    def distance_km(self, line: Line, fraction: float) -> float:
        """From the source to a point of a line, by the shorter way."""
        by_first = self.bus_named[line.bus1].distance_km + fraction * line.length_km
        return min(by_first, self.bus_named[line.bus2].distance_km + (1 - fraction) * line.length_km)
