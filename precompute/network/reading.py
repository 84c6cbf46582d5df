"""The map of a compiled model: buses, lines, links and distances."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from analytics.errors import InputError
from analytics.events import PHASES
from analytics.network_map import Bus, Line, Link, NetworkMap
from analytics.notes import Note, note
from precompute.network.opendss import Engine, compile_model, delivery_elements

# By OpenDSS's unit code: mi, kft, km, m, ft, in, cm, mm.
_KM_PER_UNIT = {1: 1.609344, 2: 0.3048, 3: 1.0, 4: 1e-3, 5: 3.048e-4, 6: 2.54e-5, 7: 1e-5, 8: 1e-6}


def read_map(path: Path) -> NetworkMap:
    engine = compile_model(path)
    try:
        return map_of(engine, str(path))
    finally:
        engine.Basic.ClearAll()


def map_of(engine: Engine, name: str = "the model") -> NetworkMap:
    """Lines and links that are open or disabled are left out. A bus on an island is infinitely far."""
    lines, unitless = _lines(engine)
    links = tuple(_links(engine))
    sources = tuple(bus_of(engine.CktElement.BusNames()[0]) for _ in engine.Vsources)
    distances = _distances_km(lines, links, sources)
    buses = tuple(_buses(engine, distances))
    if not any(bus.nominal_kv for bus in buses):
        raise InputError(
            f'{name} has no base voltages; end it with "Set VoltageBases" and "CalcVoltageBases"'
        )
    assumptions: tuple[Note, ...] = ()
    if unitless:
        assumptions = (note("no_length_unit", count=len(unitless), line=unitless[0]),)
    return NetworkMap(buses, lines, links, sources, assumptions)


def bus_of(terminal: str) -> str:
    """`b7` from `B7.1.2`."""
    return terminal.partition(".")[0].lower()


def _phases(nodes: list[int]) -> str:
    return "".join(phase for node, phase in enumerate(PHASES, start=1) if node in nodes)


def _is_open(engine: Engine, terminal: int) -> bool:
    return all(engine.CktElement.IsOpen(terminal, n + 1) for n in range(engine.CktElement.NumPhases()))


def _lines(engine: Engine) -> tuple[tuple[Line, ...], list[str]]:
    code_units = {code.Name(): int(code.Units()) for code in engine.LineCodes}
    lines, unitless = [], []
    for line in engine.Lines:
        if _is_open(engine, 1) or _is_open(engine, 2):
            continue
        name, switch = line.Name().lower(), bool(line.IsSwitch())
        units = int(line.Units()) or code_units.get(line.LineCode(), 0)
        if not units and not switch:
            unitless.append(name)
        length_km = 0.0 if switch else line.Length() * _KM_PER_UNIT.get(units, 1.0)
        nodes = list(engine.CktElement.NodeOrder())[: engine.CktElement.NumConductors()]
        lines.append(Line(name, bus_of(line.Bus1()), bus_of(line.Bus2()), _phases(nodes), length_km, switch))
    return tuple(lines), unitless


def _links(engine: Engine) -> Iterator[Link]:
    for name in delivery_elements(engine):
        if name.startswith("line.") or _is_open(engine, 1):
            continue
        first, *others = (bus_of(terminal) for terminal in engine.CktElement.BusNames())
        closed = [bus for terminal, bus in enumerate(others, start=2) if not _is_open(engine, terminal)]
        yield from (Link(name, first, bus) for bus in dict.fromkeys(closed) if bus != first)


def _buses(engine: Engine, distances_km: dict[str, float]) -> Iterator[Bus]:
    for index, name in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(index)
        bus = engine.Bus
        x, y = (bus.X(), bus.Y()) if bus.Coorddefined() else (None, None)
        nominal_kv = round(bus.kVBase() * math.sqrt(3), 6)
        yield Bus(name, nominal_kv, _phases(list(bus.Nodes())), distances_km.get(name, math.inf), x, y)


def _distances_km(
    lines: tuple[Line, ...], links: tuple[Link, ...], sources: tuple[str, ...]
) -> dict[str, float]:
    neighbours = defaultdict(list)
    for a, b, km in [(n.bus1, n.bus2, n.length_km) for n in lines] + [(k.bus1, k.bus2, 0.0) for k in links]:
        neighbours[a].append((b, km))
        neighbours[b].append((a, km))
    distances: dict[str, float] = {}
    frontier = [(0.0, bus) for bus in sorted(sources)]
    while frontier:
        distance, bus = heapq.heappop(frontier)
        if bus not in distances:
            distances[bus] = distance
            for other, km in neighbours[bus]:
                heapq.heappush(frontier, (distance + km, other))
    return distances
