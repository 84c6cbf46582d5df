"""Each line's source and impedance, as a fault on it sees them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from analytics.arrays import Complexes, Flags, Indices
from analytics.faults.response import Ports
from precompute.faults.states import State
from precompute.network.admittance import LineElement, series_impedance_ohm


def line_nodes(lines: Sequence[LineElement]) -> Indices:
    """(lines, 2 ends, 3 phases); ground for a phase that a line lacks."""
    return np.array([line.phase_nodes for line in lines], dtype=np.int64).reshape(-1, 2, 3)


def line_ports(states: Sequence[State], names: Sequence[str], faulty: Flags) -> tuple[Ports, Indices]:
    """The ports of the named lines, then that of the source: its own voltage behind one ohm.

    Only the `faulty` lines are solved for. Also returns the node of each row of a transfer matrix. Three
    more rows follow those, on which the source's port draws.
    """
    point, solved = states[0].point, np.flatnonzero(faulty)
    count, names = len(names), [names[index] for index in solved.tolist()]
    nodes = line_nodes([point.lines[name] for name in names])
    places = states[0].factors.pattern.places(nodes.reshape(-1, 6, 1), nodes.reshape(-1, 1, 6))
    voltage_v = np.zeros((len(states), count + 1, 2, 3), dtype=np.complex128)
    impedance_ohm = np.zeros((len(states), count + 1, 3, 3, 3), dtype=np.complex128)
    source_nodes = point.sources[0].nodes[: min(3, len(point.sources[0].nodes) // 2)]
    drawn_ohm = phase_impedances_ohm([point.lines[name] for name in names])
    for index, state in enumerate(states):
        blocks, lines = state.factors.selected_inverse()[places], state.point.lines
        series_ohm = drawn_ohm if lines is point.lines else phase_impedances_ohm([lines[n] for n in names])
        across = blocks[:, :3, 3:] + blocks[:, 3:, :3] + series_ohm
        impedance_ohm[index, solved] = np.stack([blocks[:, :3, :3], across, blocks[:, 3:, 3:]], axis=1)
        voltage_v[index, solved] = state.voltage_v[nodes]
        voltage_v[index, -1, :, : len(source_nodes)] = state.voltage_v[source_nodes]
    impedance_ohm[:, -1] = np.array([1, 2, 1])[:, None, None] * np.eye(3)

    node_of_row, row_of_end = np.unique(nodes, return_inverse=True)
    rows = np.zeros((count + 1, 2, 3), dtype=np.int64)
    rows[solved], rows[-1] = row_of_end.reshape(nodes.shape), len(node_of_row) + np.arange(3)
    return Ports(rows, voltage_v, impedance_ohm), node_of_row


def phase_impedances_ohm(lines: Sequence[LineElement]) -> Complexes:
    """(lines, 3, 3) the series impedances, with zeros for a phase that a line lacks."""
    alike = defaultdict(list)
    for index, line in enumerate(lines):
        alike[line.conductors, len(line.nodes)].append(index)
    impedance_ohm = np.zeros((len(lines), 3, 3), dtype=np.complex128)
    for (conductors, _), indices in alike.items():
        phases = [phase for phase, conductor in enumerate(conductors) if conductor is not None]
        wires = [conductor for conductor in conductors if conductor is not None]
        whole_ohm = series_impedance_ohm(np.array([lines[index].series_s for index in indices]))
        impedance_ohm[np.ix_(indices, phases, phases)] = whole_ohm[:, wires][:, :, wires]
    return impedance_ohm
