"""Put a compiled model into a state of its switches."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from analytics.network_map import NetworkMap
from precompute.network.opendss import Engine, model_digest
from precompute.network.reading import bus_of, map_of, read_map

_GENERATION = ("Generator", "PVSystem", "Storage", "Isource", "IndMach012")


def state_digest(model: Path, switches: Mapping[str, bool]) -> str:
    """Names a model in a state of its switches. Entries that agree with the drawing do not count."""
    digest = model_digest(model)
    changes = _drawn_map(model, digest).changes(switches) if switches else {}
    return f"{digest} {sorted(changes.items())}"


@lru_cache(maxsize=16)
def _drawn_map(model: Path, digest: str) -> NetworkMap:
    return read_map(model)


def apply_switches(engine: Engine, switches: Mapping[str, bool], name: str = "the model") -> NetworkMap:
    """Opens and closes the named lines, and returns the map of the result.

    Afterwards every line is in the engine's circuit: one that was disabled is open instead. Generation in a
    dead section is off, as its anti-islanding protection would have it.
    """
    drawn = map_of(engine, name)
    network, changes = drawn.switched(switches), drawn.changes(switches)
    for index, line in enumerate(network.lines, start=1):
        if line.name not in changes and line.closed:
            continue
        engine.Lines.Idx(index)
        if line.name in changes or not engine.CktElement.Enabled():
            engine.CktElement.Enabled(True)
            for terminal in (1, 2):
                (engine.CktElement.Close if line.closed else engine.CktElement.Open)(terminal, 0)
    if not all(line.closed for line in drawn.lines):
        engine.Text.Command("makebuslist")
    if network.dead_buses:
        _stop_generation(engine, network.dead_buses)
    for bus in drawn.dead_buses:  # OpenDSS could find no base for a bus without voltage
        if engine.Circuit.SetActiveBus(bus) >= 0:
            engine.Text.Command(
                f'setkvbase bus="{bus}" kvln={drawn.bus_named[bus].nominal_kv / math.sqrt(3)}'
            )
    return network


def _stop_generation(engine: Engine, dead_buses: frozenset[str]) -> None:
    for kind in _GENERATION:
        engine.Circuit.SetActiveClass(kind)
        for name in engine.ActiveClass.AllNames() if engine.ActiveClass.Count() else ():
            engine.Circuit.SetActiveElement(f"{kind}.{name}")
            if bus_of(engine.CktElement.BusNames()[0]) in dead_buses:
                engine.CktElement.Enabled(False)
