"""Put a compiled model into a state of its switches."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from analytics.network_map import NetworkMap
from precompute.network.engines import Engine
from precompute.network.opendss import model_digest
from precompute.network.reading import bus_of, known_map, map_of, read_map

_GENERATION = ("Generator", "PVSystem", "Storage", "Isource", "IndMach012")


class ModelState(NamedTuple):
    """A model in a state of its switches. It says nothing of where the model's files lie."""

    digest: str
    changes: tuple[tuple[str, bool], ...]
    """The lines that differ from the drawing, in the model's order, and whether each is closed."""

    @classmethod
    def of(cls, model: Path, switches: Mapping[str, bool]) -> "ModelState":
        digest = model_digest(model)
        changes = (known_map(digest) or read_map(model)).changes(switches) if switches else {}
        return cls(digest, tuple(changes.items()))

    def __str__(self) -> str:
        return f"{self.digest} {self.changes}"


def apply_switches(
    engine: Engine, switches: Mapping[str, bool], name: str = "the model", drawn: NetworkMap | None = None
) -> NetworkMap:
    """Opens and closes the named lines, and returns the map of the result. `drawn` spares reading it.

    Afterwards every line is in the engine's circuit: one that was disabled is open instead. Generation in a
    dead section is off, as its anti-islanding protection would have it.
    """
    drawn = drawn or map_of(engine)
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
    return network


def give_up_load_flow(engine: Engine) -> None:
    """Make loads impedances and freeze the controls, so that the circuit is linear and has a solution.

    A switching is a fact, so its faults are judged even where the model could not carry its loads that way.
    """
    engine.Text.Command("set loadmodel=admittance controlmode=off")


def _stop_generation(engine: Engine, dead_buses: frozenset[str]) -> None:
    for kind in _GENERATION:
        engine.Circuit.SetActiveClass(kind)
        for name in engine.ActiveClass.AllNames() if engine.ActiveClass.Count() else ():
            engine.Circuit.SetActiveElement(f"{kind}.{name}")
            if bus_of(engine.CktElement.BusNames()[0]) in dead_buses:
                engine.CktElement.Enabled(False)
