"""Each line's source and impedance, as a fault on it sees them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import eye_array

from analytics.arrays import Complexes, Indices
from analytics.faults.response import HIGH_Z0, LONG_LINES, Ports
from analytics.network_map import Line
from precompute.faults.states import State
from precompute.network.admittance import GROUND, LineElement, OperatingPoint

_COLUMNS_AT_ONCE = 64


def line_ports(states: Sequence[State], lines: Sequence[Line]) -> Ports:
    """The ports of `lines`, then that of the source: its own voltage behind one ohm.

    The source's port draws on the three rows that follow the real nodes and ground in a transfer matrix.
    """
    point = states[0].point
    elements = [point.lines[line.name] for line in lines]
    nodes = np.array([phase_nodes(element) for element in elements], dtype=np.int64).reshape(-1, 2, 3)
    drawn_ohm = _series_ohm(point, lines)
    voltage_v = np.zeros((len(states), len(lines) + 1, 2, 3), dtype=np.complex128)
    impedance_ohm = np.zeros((len(states), len(lines) + 1, 3, 3, 3), dtype=np.complex128)
    source_nodes = point.sources[0].nodes[: min(3, len(point.sources[0].nodes) // 2)]
    for index, state in enumerate(states):
        blocks = _impedance_blocks(state, nodes.reshape(-1, 6))
        series_ohm = _series_ohm(state.point, lines) if index in (HIGH_Z0, LONG_LINES) else drawn_ohm
        across = blocks[:, :3, 3:] + blocks[:, 3:, :3] + series_ohm
        impedance_ohm[index, :-1] = np.stack([blocks[:, :3, :3], across, blocks[:, 3:, 3:]], axis=1)
        voltage_v[index, :-1] = state.voltage_v[nodes]
        voltage_v[index, -1, :, : len(source_nodes)] = state.voltage_v[source_nodes]
    impedance_ohm[:, -1] = np.array([1, 2, 1])[:, None, None] * np.eye(3)
    rows = len(point.voltage_v)
    source_port = np.broadcast_to(rows + np.arange(3), (1, 2, 3))
    return Ports(np.concatenate([nodes % rows, source_port]), voltage_v, impedance_ohm)


def phase_nodes(line: LineElement) -> list[list[int]]:
    """(2 ends, 3 phases); ground for a phase that the line lacks."""
    half = len(line.nodes) // 2
    return [[GROUND if c is None else int(line.nodes[end + c]) for c in line.conductors] for end in (0, half)]


def series_impedance_ohm(line: LineElement) -> Complexes:
    """(3, 3), with zeros for a phase that the line lacks."""
    phases = [phase for phase, conductor in enumerate(line.conductors) if conductor is not None]
    conductors = [conductor for conductor in line.conductors if conductor is not None]
    impedance = np.zeros((3, 3), dtype=np.complex128)
    impedance[np.ix_(phases, phases)] = np.linalg.pinv(line.series_s)[np.ix_(conductors, conductors)]
    return impedance


def _series_ohm(point: OperatingPoint, lines: Sequence[Line]) -> Complexes:
    return np.array([series_impedance_ohm(point.lines[line.name]) for line in lines]).reshape(-1, 3, 3)


def _impedance_blocks(state: State, nodes: Indices) -> Complexes:
    """(lines, 6, 6) of the bus impedance matrix, which is never held whole."""
    size = len(state.voltage_v)
    identity = eye_array(size, dtype=np.complex128, format="csc")
    blocks = np.zeros((len(nodes), 6, 6), dtype=np.complex128)
    for first in range(0, size - 1, _COLUMNS_AT_ONCE):
        last = min(first + _COLUMNS_AT_ONCE, size - 1)
        falls = state.impedance_rows(identity[:, first:last])
        line, row = np.nonzero((nodes >= first) & (nodes < last))
        blocks[line, row] = falls[nodes[line], (nodes[line, row] - first)[:, None]]
    return blocks
