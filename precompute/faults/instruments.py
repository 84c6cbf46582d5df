"""What the meters see of a fault."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Complexes, Flags, Indices
from analytics.events import PHASES
from analytics.faults.response import MIDDLE_LOAD, Outputs, Response
from analytics.meter import Meter
from analytics.network_map import NetworkMap
from precompute.faults.states import State
from precompute.network.admittance import OperatingPoint, neutral_node

_LEAST_LIVE_PU = 0.3  # an open phase still has the voltage that its neighbours induce


def meter_outputs(
    states: Sequence[State], network: NetworkMap, node_of_row: Indices, meters: Sequence[Meter]
) -> Outputs:
    lines = list(dict.fromkeys(meter.line for meter in meters if meter.line is not None))
    current_of_line = np.full(len(network.lines) + 1, -1, dtype=np.int64)
    line_index = {line.name: index for index, line in enumerate(network.lines)}
    for index, name in enumerate(lines):
        current_of_line[line_index[name]] = 3 * (len(meters) + index)
    current_of_meter = current_of_line[[line_index.get(meter.line or "", -1) for meter in meters]]

    drawn, rows = _weights(states[MIDDLE_LOAD].point, meters, lines), len(node_of_row)
    transfer = np.zeros((len(states), rows + 3, drawn.shape[1]), dtype=np.complex128)
    for index, state in enumerate(states):
        as_drawn = state.point.lines is states[MIDDLE_LOAD].point.lines or not lines
        falls = state.factors.solve(
            drawn if as_drawn else _weights(state.point, meters, lines), transposed=True
        )
        transfer[index, :rows] = falls[node_of_row]
        source = state.point.sources[0]
        phases = min(3, len(source.nodes) // 2)
        drawn_a = source.admittance_s[:, :phases]  # for one volt less at the source
        transfer[index, rows : rows + phases] = drawn_a.T @ falls[source.nodes]
    weighed = np.flatnonzero(drawn.any(axis=1))
    unfaulted = np.array([state.voltage_v[weighed] @ drawn[weighed] for state in states])
    return Outputs(unfaulted, transfer, current_of_line, current_of_meter)


def measured_phases(response: Response, meters: Sequence[Meter]) -> Flags:
    """(meters, 3) the phases that a meter has, and that are live at its bus."""
    voltage_pu = np.abs(response.outputs.unfaulted[MIDDLE_LOAD, : 3 * len(meters)])
    wired = np.array([phase in meter.phases for meter in meters for phase in PHASES], dtype=np.bool_)
    return np.asarray((voltage_pu > _LEAST_LIVE_PU) & wired).reshape(-1, 3)


def _weights(point: OperatingPoint, meters: Sequence[Meter], lines: Sequence[str]) -> Complexes:
    """(nodes + 1, outputs) each output as a sum of node voltages. A phase that a bus lacks reads zero."""
    weights = np.zeros((len(point.voltage_v), 3 * (len(meters) + len(lines))), dtype=np.complex128)
    for index, meter in enumerate(meters):
        bus, base_v = meter.bus or "", meter.nominal_v
        neutral = neutral_node(point.node_of, point.voltage_v, bus)
        for phase in range(3):
            node = point.node_of.get((bus, phase))
            against = point.node_of.get((bus, (phase + 1) % 3)) if meter.wiring == "delta" else neutral
            if node is not None and against is not None:
                weights[[node, against], 3 * index + phase] = 1 / base_v, -1 / base_v
    for index, name in enumerate(lines, start=len(meters)):
        line = point.lines[name]
        np.add.at(weights[:, 3 * index : 3 * index + 3], line.nodes, line.current_weights(end=0))
    return weights
