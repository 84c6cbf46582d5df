"""A network's buses and lines, for drawing and for naming places."""

from dataclasses import dataclass
from functools import cached_property

from analytics.notes import Note
from analytics.supply_tree import SupplyTree


@dataclass(frozen=True, slots=True)
class Bus:
    name: str
    nominal_kv: float
    """Line to line."""
    phases: str
    distance_km: float
    """Along the lines from the source; infinite on an island."""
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


@dataclass(frozen=True, slots=True)
class Link:
    """A transformer, regulator or series reactor between two buses."""

    name: str
    bus1: str
    bus2: str


@dataclass(frozen=True)
class NetworkMap:
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    links: tuple[Link, ...]
    sources: tuple[str, ...]
    """The buses that have a voltage source."""
    assumptions: tuple[Note, ...] = ()
    """What the model left unsaid, and what was taken for it."""

    @cached_property
    def bus_named(self) -> dict[str, Bus]:
        return {bus.name: bus for bus in self.buses}

    @cached_property
    def supply_tree(self) -> SupplyTree:
        lines, links = ([(b.bus1, b.bus2) for b in branches] for branches in (self.lines, self.links))
        return SupplyTree(self.sources, lines, links)

    def distance_km(self, line: Line, fraction: float) -> float:
        """From the source to a point of a line, by the shorter way."""
        by_first = self.bus_named[line.bus1].distance_km + fraction * line.length_km
        return min(by_first, self.bus_named[line.bus2].distance_km + (1 - fraction) * line.length_km)
