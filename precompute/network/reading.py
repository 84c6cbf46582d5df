"""The map of a compiled model: buses, lines, links and distances."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from analytics.events import PHASES
from analytics.network_map import Bus, Line, Link, Load, NetworkMap
from analytics.notes import Note, note
from precompute.network.assumptions import with_assumed_impedances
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
    """Every line is listed, a disabled one as open. Links that are open or disabled are left out."""
    lines, unitless = _lines(engine)
    links = tuple(_links(engine))
    sources = tuple(bus_of(engine.CktElement.BusNames()[0]) for _ in engine.Vsources)
    buses = _buses(engine, lines)
    assumptions: tuple[Note, ...] = ()
    if unitless:
        assumptions = (note("no_length_unit", count=len(unitless), line=unitless[0]),)
    network = NetworkMap(buses, lines, links, sources, assumptions, _loads(engine)).with_distances()
    return with_assumed_impedances(engine, _with_bases_of_dead_buses(engine, network))


def bus_of(terminal: str) -> str:
    """`b7` from `B7.1.2`."""
    return terminal.partition(".")[0].lower()


def _nodes(terminal: str, conductors: int) -> list[int]:
    """Conductor n is on node n, unless the terminal names another, as `b7.2.3` does."""
    named = [int(node) if node.isdecimal() else 0 for node in terminal.split(".")[1:]]
    return [*named, *range(len(named) + 1, conductors + 1)][:conductors]


def _phases(nodes: list[int]) -> str:
    return "".join(phase for node, phase in enumerate(PHASES, start=1) if node in nodes)


def _is_open(engine: Engine, terminal: int) -> bool:
    return all(engine.CktElement.IsOpen(terminal, n + 1) for n in range(engine.CktElement.NumPhases()))


def _lines(engine: Engine) -> tuple[tuple[Line, ...], list[str]]:
    code_units = {code.Name(): int(code.Units()) for code in engine.LineCodes}
    lines, unitless = [], []
    line, element = engine.Lines, engine.CktElement
    for index in range(1, line.Count() + 1):  # iterating would skip the disabled ones
        line.Idx(index)
        closed = element.Enabled() and not (_is_open(engine, 1) or _is_open(engine, 2))
        name, switch = line.Name().lower(), bool(line.IsSwitch())
        units = int(line.Units()) or code_units.get(line.LineCode(), 0)
        if not units and not switch:
            unitless.append(name)
        length_km = 0.0 if switch else line.Length() * _KM_PER_UNIT.get(units, 1.0)
        first, second = line.Bus1(), line.Bus2()
        phases = _phases(_nodes(first, element.NumPhases()))
        lines.append(Line(name, bus_of(first), bus_of(second), phases, length_km, switch, closed))
    return tuple(lines), unitless


def _links(engine: Engine) -> Iterator[Link]:
    for name in delivery_elements(engine):
        if name.startswith("line.") or _is_open(engine, 1):
            continue
        first, *others = (bus_of(terminal) for terminal in engine.CktElement.BusNames())
        closed = [bus for terminal, bus in enumerate(others, start=2) if not _is_open(engine, terminal)]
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
    """With no distances yet. OpenDSS does not know the buses and phases that only a disabled line has."""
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


def _with_bases_of_dead_buses(engine: Engine, network: NetworkMap) -> NetworkMap:
    """OpenDSS takes a base from a bus's voltage, so a dead bus gets a wrong one.

    It is given that of a live bus that lines lead to, open or not, or else that of a transformer's winding.
    """
    if not network.dead_buses:
        return network
    neighbours = defaultdict(list)
    for line in network.lines:
        neighbours[line.bus1].append(line.bus2)
        neighbours[line.bus2].append(line.bus1)
    live = [(bus.name, bus.nominal_kv) for bus in network.buses if bus.name not in network.dead_buses]
    base_kv: dict[str, float] = {}
    for known in (live, list(_winding_bases_kv(engine))):
        reached = [(bus, kv) for bus, kv in known if bus not in base_kv]
        for bus, kv in reached:
            if bus not in base_kv:
                base_kv[bus] = kv
                reached += ((other, kv) for other in neighbours[bus])
    buses = tuple(replace(bus, nominal_kv=base_kv.get(bus.name, bus.nominal_kv)) for bus in network.buses)
    return replace(network, buses=buses)


def _winding_bases_kv(engine: Engine) -> Iterator[tuple[str, float]]:
    """The bus of each winding, and the model's base voltage that is nearest to its rating."""
    bases_kv = [float(kv) for kv in engine.Settings.VoltageBases() if kv > 0]
    for transformer in engine.Transformers:
        single_phase = engine.CktElement.NumPhases() == 1
        for winding, terminal in enumerate(engine.CktElement.BusNames(), start=1):
            transformer.Wdg(winding)
            to_neutral = single_phase and len(_phases(_nodes(terminal + ".0", 2))) < 2
            rated_kv = transformer.kV() * (math.sqrt(3) if to_neutral else 1)
            yield (
                bus_of(terminal),
                min(((abs(rated_kv / kv - 1), kv) for kv in bases_kv), default=(0, rated_kv))[1],
            )
