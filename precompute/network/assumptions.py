"""The impedances that a model does not really give: OpenDSS's default Z0, and a source with none."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from analytics.network_map import Assumed, NetworkMap
from analytics.notes import Note, note
from precompute.network.engines import Engine
from precompute.network.script import ASSUMED_VARIABLE

DEFAULT_X0_OVER_R0 = 0.4047 / 0.1784
"""OpenDSS's default Z0 is per unit of whatever length a line has, so it is known by its angle."""
INFINITE_SOURCE_A = 80_000.0
"""Above the rating of any distribution breaker."""


def with_assumed_impedances(engine: Engine, network: NetworkMap) -> NetworkMap:
    """The map with `assumed` filled in, and a note for each of its members."""
    found: dict[Assumed, Note] = {}
    declared = _declared(engine)
    if lines := list(_lines_with_default_z0(engine)):
        found["default_z0"] = note("default_z0", count=len(lines), line=lines[0])
    elif "z0" in declared:
        found["z0"] = note("assumed_z0")
    if bus := next(_infinite_sources(engine, network), None):
        found["infinite_source"] = note("infinite_source", bus=bus)
    elif "source" in declared:
        found["source"] = note("assumed_source")
    return replace(network, assumed=frozenset(found), assumptions=(*network.assumptions, *found.values()))


def _declared(engine: Engine) -> list[str]:
    import opendssdirect

    with suppress(opendssdirect.DSSException):
        engine.Text.Command(f"var {ASSUMED_VARIABLE}")
        return str(engine.Text.Result()).lower().replace(",", " ").split()
    return []


def _lines_with_default_z0(engine: Engine) -> Iterator[str]:
    by_code: dict[str, bool] = {}
    for line in engine.Lines:
        code = line.LineCode()
        if line.IsSwitch() or line.Phases() < 2:
            continue
        if not code or code not in by_code:
            r0, x0 = (matrix[0] + 2 * matrix[1] for matrix in (line.RMatrix(), line.XMatrix()))
            by_code[code] = r0 > 0 and math.isclose(x0 / r0, DEFAULT_X0_OVER_R0, rel_tol=1e-6)
        if by_code[code]:
            yield line.Name().lower()


def _infinite_sources(engine: Engine, network: NetworkMap) -> Iterator[str]:
    """The buses of the sources that have no impedance and feed lines directly.

    Behind a transformer or a reactor, a source's own impedance matters little.
    """
    for _ in engine.Vsources:
        bus = engine.CktElement.BusNames()[0].partition(".")[0].lower()
        if float(engine.Properties.Value("isc3")) > INFINITE_SOURCE_A and _feeds_lines(network, bus):
            yield bus


def _feeds_lines(network: NetworkMap, source: str) -> bool:
    """Whether lines are reached from there through switches and regulators alone."""
    kv = network.bus_named[source].nominal_kv
    joints = [(line.bus1, line.bus2) for line in network.live_lines if line.switch]
    joints += ((link.bus1, link.bus2) for link in network.links if not link.name.startswith("reactor."))
    neighbours = defaultdict(list)
    for one, other in joints:
        if network.bus_named[one].nominal_kv == kv == network.bus_named[other].nominal_kv:
            neighbours[one].append(other)
            neighbours[other].append(one)
    reached, pending = {source}, [source]
    for bus in pending:
        pending += set(neighbours[bus]) - reached
        reached.update(neighbours[bus])
    return any({line.bus1, line.bus2} & reached for line in network.live_lines if not line.switch)
