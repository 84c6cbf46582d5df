"""What the feeders really supply: a walk from each one's first node, phase by phase."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from analytics.errors import InputError
from analytics.geography import metres_between
from precompute.bdgd.codes import TO_EARTH_KV
from precompute.bdgd.coordinates import bus_points
from precompute.bdgd.equipment import Branch, Equipment, FeederReader, Regulator, Switch, Transformer
from precompute.bdgd.feeders import Feeder
from precompute.bdgd.findings import Findings
from precompute.bdgd.geodatabase import Point

_TIE_REACH_M = 2.0
_LOWEST_MEDIUM_KV = 1.0

_Branch = TypeVar("_Branch", bound=Branch)


@dataclass(slots=True)
class Busbar:
    name: str
    feeders: list[Feeder]
    kv: float


@dataclass(slots=True)
class TracedNetwork:
    equipment: Equipment
    busbars: list[Busbar] = field(default_factory=list)
    kv: dict[str, float] = field(default_factory=dict)
    """Of each live medium-voltage bus, line to line, in the order of the walk."""
    phases: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    upstream: dict[str, Branch] = field(default_factory=dict)
    """The branch by which the walk first reached each bus."""
    points: dict[str, Point] = field(default_factory=dict)


def trace(reader: FeederReader) -> TracedNetwork:
    """The live equipment, turned to face the source. What is dropped or added goes into the findings."""
    equipment, findings = reader.equipment(), reader.findings
    network = TracedNetwork(equipment)
    heads = _join_at_busbars(network, reader)
    equipment.regulators = list(_not_bypassed(equipment, findings))
    _walk(network)
    equipment.spans = _live(network, equipment.spans, "SSDMT", findings)
    if not equipment.spans:
        names = ", ".join(f'"{feeder.id}"' for feeder in reader.feeders)
        raise InputError(
            f"no span of the layer SSDMT can be reached from the first node (PAC_INI) of {names}"
        )
    opened = [switch for switch in equipment.switches if not switch.closed]
    equipment.switches = _live(network, [s for s in equipment.switches if s.closed], "UNSEMT", findings)
    equipment.regulators = _live(network, equipment.regulators, "UNREMT", findings)
    equipment.capacitors = _live(network, equipment.capacitors, "UNCRMT", findings)
    equipment.transformers = list(_live_transformers(network, reader))
    network.points = bus_points(equipment)
    equipment.switches += _open_switches(network, opened, reader)
    _protect_heads(network, heads, findings)
    return network


def _join_at_busbars(network: TracedNetwork, reader: FeederReader) -> list[Switch]:
    """Each feeder's switch at the busbar, which they share so that a sag on one is seen on the others."""
    busbars: dict[tuple[str, str, float], Busbar] = {}
    heads: dict[str, Switch] = {}
    for feeder in reader.feeders:
        key = (feeder.substation, feeder.transformer or feeder.busbar, feeder.nominal_kv or 0.0)
        if key not in busbars:
            busbars[key] = Busbar(reader.buses.new(feeder.busbar or feeder.substation), [], key[2])
        busbars[key].feeders.append(feeder)
        first = reader.buses.of(feeder.first_node)
        if first in heads:
            continue
        if breaker := _own_breaker(network.equipment, first):
            breaker.bus1 = busbars[key].name
            heads[first] = breaker
        else:
            name = reader.lines.new(feeder.id)
            heads[first] = Switch(name, feeder.id, busbars[key].name, first, "ABC", None, "switch", True, "")
            network.equipment.switches.insert(0, heads[first])
    network.busbars = list(busbars.values())
    return list(heads.values())


def _own_breaker(equipment: Equipment, first_node: str) -> Switch | None:
    """The breaker just before or after a feeder's first node, turned so that its free end is `bus1`."""
    branches = (*equipment.spans, *equipment.switches, *equipment.regulators, *equipment.transformers)
    for switch in equipment.switches:
        if (
            switch.kind in ("breaker", "recloser")
            and switch.closed
            and first_node in (switch.bus1, switch.bus2)
        ):
            used = {bus for other in branches if other is not switch for bus in (other.bus1, other.bus2)}
            if (switch.bus1 in used) != (switch.bus2 in used):
                if switch.bus1 in used:
                    switch.bus1, switch.bus2 = switch.bus2, switch.bus1
                return switch
    return None


def _not_bypassed(equipment: Equipment, findings: Findings) -> Iterator[Regulator]:
    joined = {frozenset((switch.bus1, switch.bus2)) for switch in equipment.switches if switch.closed}
    for regulator in equipment.regulators:
        if frozenset((regulator.bus1, regulator.bus2)) in joined:
            findings.add("bdgd_dropped_bypassed", regulator.name)
        else:
            yield regulator


def _walk(network: TracedNetwork) -> None:
    equipment = network.equipment
    at_bus: dict[str, list[Branch]] = defaultdict(list)
    for branch in (*equipment.spans, *equipment.regulators, *(s for s in equipment.switches if s.closed)):
        at_bus[branch.bus1].append(branch)
        at_bus[branch.bus2].append(branch)
    for transformer in equipment.transformers:
        if transformer.secondary_kv > _LOWEST_MEDIUM_KV and transformer.bus2 in at_bus:
            at_bus[transformer.bus1].append(transformer)
    for busbar in network.busbars:
        network.kv[busbar.name], network.phases[busbar.name] = busbar.kv, set("ABC")
    pending = list(network.kv)
    for bus in pending:  # a bus comes again when another way brings it more phases
        for branch in at_bus[bus]:
            other = branch.bus2 if branch.bus1 == bus else branch.bus1
            phases, kv = network.phases[bus] & set(branch.phases), network.kv[bus]
            if isinstance(branch, Transformer):
                phases = set(branch.secondary_phases) if phases == set(branch.phases) else set()
                kv = branch.secondary_kv * (math.sqrt(3) if branch.secondary_kv in TO_EARTH_KV else 1)
            if phases - network.phases[other]:
                if other not in network.kv:
                    branch.bus1, branch.bus2 = bus, other
                    network.kv[other], network.upstream[other] = kv, branch
                network.phases[other] |= phases
                pending.append(other)


def _live(
    network: TracedNetwork, branches: Sequence[_Branch], layer: str, findings: Findings
) -> list[_Branch]:
    kept = []
    for branch in branches:
        if branch.bus1 not in network.kv:
            branch.bus1, branch.bus2 = branch.bus2, branch.bus1
        phases = "".join(phase for phase in branch.phases if phase in network.phases[branch.bus1])
        if not phases or (branch.bus1 == branch.bus2 and layer != "UNCRMT"):
            findings.add("bdgd_dropped_orphans", branch.name, layer=layer)
            continue
        if phases != branch.phases and branch.ends is not None:
            findings.add("bdgd_dropped_phases", branch.name, layer=layer)
        branch.phases = phases
        kept.append(branch)
    return kept


def _live_transformers(network: TracedNetwork, reader: FeederReader) -> Iterator[Transformer]:
    """Each gets a secondary bus of its own, unless it feeds more medium-voltage network."""
    secondaries = set()
    for transformer in network.equipment.transformers:
        if not set(transformer.phases) <= network.phases[transformer.bus1]:
            reader.findings.add("bdgd_dropped_orphans", transformer.name, layer="UNTRMT")
            continue
        feeds_network = transformer.secondary_kv > _LOWEST_MEDIUM_KV and transformer.bus2 != transformer.bus1
        if transformer.bus2 in secondaries or (transformer.bus2 in network.kv and not feeds_network):
            transformer.bus2 = reader.buses.new(f"{transformer.name}_bt")
        if transformer.bus2 not in network.kv:
            secondaries.add(transformer.bus2)
        yield transformer


def _open_switches(
    network: TracedNetwork, opened: Sequence[Switch], reader: FeederReader
) -> Iterator[Switch]:
    """Those with a live side. The two sides of a tie often share no node, and are found by their place."""
    wired = dict.fromkeys(bus for span in network.equipment.spans for bus in (span.bus1, span.bus2))
    placed = [bus for bus in wired if bus in network.points]
    for switch in _live(network, opened, "UNSEMT", reader.findings):
        if switch.bus2 not in network.kv and switch.kind != "bypass" and switch.ends:
            near = [
                bus for bus in placed if metres_between(network.points[bus], switch.ends[0]) < _TIE_REACH_M
            ]
            beside = _joined_by_switches(network, switch.bus1)
            across = [bus for bus in near if bus not in beside and network.kv[bus] == network.kv[switch.bus1]]
            if across and set(across) <= _joined_by_switches(network, across[0]):
                switch.bus2 = across[0]
                reader.findings.add("bdgd_ties_joined", switch.name)
        shared = "".join(phase for phase in switch.phases if phase in network.phases[switch.bus2])
        if shared:
            switch.phases = shared
        else:
            switch.bus2 = reader.buses.new(f"{switch.name}_open")
            reader.findings.add("bdgd_open_to_nowhere", switch.name)
            if switch.bus1 in network.points:
                network.points[switch.bus2] = network.points[switch.bus1]
        yield switch


def _joined_by_switches(network: TracedNetwork, bus: str) -> set[str]:
    joined, count = {bus}, 0
    while count < len(joined):
        count = len(joined)
        for switch in network.equipment.switches:
            if switch.closed and (switch.bus1 in joined or switch.bus2 in joined):
                joined |= {switch.bus1, switch.bus2}
    return joined


def _protect_heads(network: TracedNetwork, heads: Sequence[Switch], findings: Findings) -> None:
    """A feeder's own switch becomes its breaker where a span would otherwise have none above it."""
    exposed: dict[str, Branch | None] = {}
    for bus, branch in network.upstream.items():
        if isinstance(branch, Switch) and branch.kind in ("breaker", "recloser"):
            exposed[bus] = None
        else:
            exposed[bus] = exposed.get(branch.bus1, branch)
    unprotected = {exposed[span.bus1] for span in network.equipment.spans}
    supplied = {span.feeder for span in network.equipment.spans}
    for head in heads:
        if head in unprotected:
            head.kind = "breaker"
            findings.add("bdgd_breaker_added", head.name)
        elif head.feeder not in supplied:
            findings.add("bdgd_dropped_feeders", head.feeder)
