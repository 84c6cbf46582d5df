"""The map of a compiled model: buses, lines, links and distances."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from analytics.events import PHASES
from analytics.network_map import Bus, Line, Link, Load, NetworkMap
from analytics.notes import Note, note
from precompute.network.assumptions import with_assumed_impedances
from precompute.network.bases import with_right_bases
from precompute.network.engines import Engine, release
from precompute.network.opendss import compile_model, delivery_elements, model_digest

# By OpenDSS's unit code: mi, kft, km, m, ft, in, cm, mm.
_KM_PER_UNIT = {1: 1.609344, 2: 0.3048, 3: 1.0, 4: 1e-3, 5: 3.048e-4, 6: 2.54e-5, 7: 1e-5, 8: 1e-6}
_MOST_KNOWN_MAPS = 16
_known_maps: dict[str, NetworkMap] = {}


def read_map(path: Path) -> NetworkMap:
    """The map of the model, with its switches as drawn. A model read lately is not compiled again."""
    digest = model_digest(path)
    if (network := known_map(digest)) is None:
        engine = compile_model(path)
        try:
            network = map_of(engine)
        finally:
            release(engine)
        remember_map(digest, network)
    return network


def known_map(digest: str) -> NetworkMap | None:
    return _known_maps.get(digest)


def remember_map(digest: str, drawn: NetworkMap) -> None:
    _known_maps[digest] = drawn
    for oldest in list(_known_maps)[:-_MOST_KNOWN_MAPS]:
        _known_maps.pop(oldest, None)


def map_of(engine: Engine) -> NetworkMap:
    """Every line is listed, a disabled one as open. Links that are open or disabled are left out."""
    lines, unitless = _lines(engine)
    links = tuple(_links(engine))
    sources = tuple(bus_of(engine.CktElement.BusNames()[0]) for _ in engine.Vsources)
    buses = _buses(engine, lines)
    assumptions: tuple[Note, ...] = ()
    if unitless:
        assumptions = (note("no_length_unit", count=len(unitless), line=unitless[0]),)
    network = NetworkMap(buses, lines, links, sources, assumptions, _loads(engine)).with_distances()
    return with_assumed_impedances(engine, with_right_bases(engine, network))


def bus_of(terminal: str) -> str:
    """`b7` from `B7.1.2`."""
    return terminal.partition(".")[0].lower()


def _nodes(terminal: str, conductors: int) -> list[int]:
    """Conductor n is on node n, unless the terminal names another, as `b7.2.3` does."""
    named = [int(node) if node.isdecimal() else 0 for node in terminal.split(".")[1:]]
    return [*named, *range(len(named) + 1, conductors + 1)][:conductors]


def _phases(nodes: list[int]) -> str:
    return "".join(phase for node, phase in enumerate(PHASES, start=1) if node in nodes)


def _is_open(element: Engine, terminal: int, nodes: Sequence[int] = (1, 2, 3)) -> bool:
    """Whether all the element's phases are open. A neutral wire may stay closed."""
    if not element.IsOpen(terminal, 0):
        return False
    conductors = [n for n, node in enumerate(nodes[: element.NumPhases()], start=1) if 1 <= node <= 3]
    return all(element.IsOpen(terminal, conductor) for conductor in conductors)


def _lines(engine: Engine) -> tuple[tuple[Line, ...], list[str]]:
    code_units = {code.Name(): int(code.Units()) for code in engine.LineCodes}
    lines, unitless = [], []
    line, element = engine.Lines, engine.CktElement
    for index in range(1, line.Count() + 1):  # iterating would skip the disabled ones
        line.Idx(index)
        name, switch = line.Name().lower(), bool(line.IsSwitch())
        units = int(line.Units()) or code_units.get(line.LineCode(), 0)
        if not units and not switch:
            unitless.append(name)
        length_km = 0.0 if switch else line.Length() * _KM_PER_UNIT.get(units, 1.0)
        first, second = line.Bus1(), line.Bus2()
        nodes = _nodes(first, element.NumPhases())
        closed = element.Enabled() and not (_is_open(element, 1, nodes) or _is_open(element, 2, nodes))
        lines.append(Line(name, bus_of(first), bus_of(second), _phases(nodes), length_km, switch, closed))
    return tuple(lines), unitless


def _links(engine: Engine) -> Iterator[Link]:
    for name in delivery_elements(engine):
        if name.startswith("line.") or _is_open(engine.CktElement, 1):
            continue
        first, *others = (bus_of(terminal) for terminal in engine.CktElement.BusNames())
        closed = [
            bus for terminal, bus in enumerate(others, start=2) if not _is_open(engine.CktElement, terminal)
        ]
        yield from (Link(name, first, bus) for bus in dict.fromkeys(closed) if bus != first)


def _loads(engine: Engine) -> tuple[Load, ...]:
    """OpenDSS gives a load one customer unless told otherwise, so a model with only ones counts none."""
    loads = []
    for load in engine.Loads:
        terminal, conductors = engine.CktElement.BusNames()[0], engine.CktElement.NumPhases()
        phases = _phases(_nodes(terminal, conductors + (conductors < 3 and bool(load.IsDelta()))))
        loads.append(Load(load.Name().lower(), bus_of(terminal), phases, int(load.NumCust())))
    counted = any(load.customers != 1 for load in loads)
    return tuple(load if counted else replace(load, customers=None) for load in loads)


def _buses(engine: Engine, lines: tuple[Line, ...]) -> tuple[Bus, ...]:
    """The buses, with no distances yet.

    OpenDSS does not list the buses and phases that only a disabled line has.
    """
    buses, bus = {}, engine.Bus
    for index, name in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(index)
        x, y = (bus.X(), bus.Y()) if bus.Coorddefined() else (None, None)
        buses[name] = Bus(
            name, round(bus.kVBase() * math.sqrt(3), 6), _phases(list(bus.Nodes())), math.inf, x, y
        )
    for line in lines:
        for name in () if line.closed else (line.bus1, line.bus2):
            buses.setdefault(name, Bus(name, 0.0, line.phases, math.inf, None, None))
    return tuple(buses.values())
