"""The base voltage of the buses for which OpenDSS finds a wrong one.

OpenDSS takes a bus's base from the voltage of the first node that the model happens to name. That is wrong
on a dead bus, and on a bus whose neutral is named first.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from analytics.network_map import NetworkMap
from precompute.network.engines import Engine
from precompute.network.opendss import rated_voltages_kv


def with_right_bases(engine: Engine, network: NetworkMap) -> NetworkMap:
    """The map with each wrong base voltage corrected.

    The bus takes the base of a sound bus that lines lead to, open or not, or else that of a winding.
    """
    first_node = dict(name.lower().split(".") for name in reversed(engine.Circuit.AllNodeNames()))
    doubtful = network.dead_buses | {bus for bus, node in first_node.items() if int(node) > 3}
    if not doubtful:
        return network
    neighbours = defaultdict(list)
    for line in network.lines:
        neighbours[line.bus1].append(line.bus2)
        neighbours[line.bus2].append(line.bus1)
    sound = [(bus.name, bus.nominal_kv) for bus in network.buses if bus.name not in doubtful]
    base_kv: dict[str, float] = {}
    for reached in (sound, list(_rated_bases_kv(engine))):
        for bus, kv in reached:
            if bus not in base_kv:
                base_kv[bus] = kv
                reached.extend((other, kv) for other in neighbours[bus])
    buses = tuple(replace(bus, nominal_kv=base_kv.get(bus.name, bus.nominal_kv)) for bus in network.buses)
    return replace(network, buses=buses)


def write_bases(engine: Engine, network: NetworkMap) -> None:
    """Gives the engine the map's bases, for results in per unit."""
    for index, name in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(index)
        phase_kv = network.bus_named[name].nominal_kv / math.sqrt(3)
        if not math.isclose(engine.Bus.kVBase(), phase_kv, rel_tol=1e-3):
            engine.Text.Command(f'setkvbase bus="{name}" kvln={phase_kv}')


def _rated_bases_kv(engine: Engine) -> Iterator[tuple[str, float]]:
    """The bus of each source and winding, and the model's base voltage that is nearest to its rating."""
    bases_kv = [float(kv) for kv in engine.Settings.VoltageBases() if kv > 0]
    for terminal, rated_kv in rated_voltages_kv(engine):
        nearest = min(((abs(rated_kv / kv - 1), kv) for kv in bases_kv), default=(0, rated_kv))
        yield terminal.partition(".")[0].lower(), nearest[1]
