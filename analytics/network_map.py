"""A network's buses and lines, for drawing and for naming places."""

from dataclasses import dataclass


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


@dataclass(frozen=True, slots=True)
class NetworkMap:
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    links: tuple[Link, ...]
    sources: tuple[str, ...]
    """The buses that have a voltage source."""
    assumptions: tuple[str, ...] = ()
    """What the model left unsaid, and what was taken for it."""
