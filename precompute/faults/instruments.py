"""What meters and protective devices see of a fault."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array, lil_array

from analytics.arrays import Complexes, Flags, Indices
from analytics.events import PHASES
from analytics.faults.response import (
    HIGH_Z0,
    LOAD_LEVELS,
    LONG_LINES,
    MIDDLE_LOAD,
    Outputs,
    Ports,
    Posts,
    Response,
)
from analytics.meter import Meter
from analytics.network_map import NetworkMap
from analytics.protection.devices import Device
from precompute.faults.ports import phase_nodes
from precompute.faults.states import State
from precompute.network.admittance import LineElement, OperatingPoint
from precompute.network.topology import Zones

_DEVICES_AT_ONCE = 16
_LEAST_LIVE_PU = 1e-3


def metered_lines(meters: Sequence[Meter]) -> list[str]:
    """The lines whose currents are outputs, in their order."""
    return list(dict.fromkeys(meter.line for meter in meters if meter.line is not None))


def meter_outputs(states: Sequence[State], network: NetworkMap, meters: Sequence[Meter]) -> Outputs:
    lines, point = metered_lines(meters), states[0].point
    first_current, rows = 3 * len(meters), len(point.voltage_v)
    current_of_line = np.full(len(network.lines) + 1, -1, dtype=np.int64)
    line_index = {line.name: index for index, line in enumerate(network.lines)}
    for index, name in enumerate(lines):
        current_of_line[line_index[name]] = first_current + 3 * index

    def selection(point: OperatingPoint) -> csc_array:
        weights = lil_array((rows, first_current + 3 * len(lines)), dtype=np.complex128)
        for index, meter in enumerate(meters):
            _weigh_voltages(weights, 3 * index, point, meter)
        for index, name in enumerate(lines):
            _weigh_currents(weights, first_current + 3 * index, point.lines[name], end=0)
        return csc_array(weights)

    drawn = selection(point)
    transfer = np.zeros((len(states), rows + 3, drawn.shape[1]), dtype=np.complex128)
    for index, state in enumerate(states):
        varied_lines = index in (HIGH_Z0, LONG_LINES)
        transfer[index, :rows] = state.impedance_rows(selection(state.point) if varied_lines else drawn)
        source = state.point.sources[0]
        phases = min(3, len(source.nodes) // 2)
        drawn_a = source.admittance_s[:, :phases]  # for one volt less at the source
        transfer[index, rows : rows + phases] = drawn_a.T @ transfer[index, source.nodes % rows]
    unfaulted = np.array([drawn.T @ state.voltage_v for state in states])
    current_of_meter = current_of_line[[line_index.get(meter.line or "", -1) for meter in meters]]
    return Outputs(unfaulted, transfer, current_of_line, current_of_meter)


def measured_phases(response: Response, meters: Sequence[Meter]) -> Flags:
    """(meters, 3) the phases that a meter has, and its bus too."""
    voltage_pu = np.abs(response.outputs.unfaulted[MIDDLE_LOAD, : 3 * len(meters)])
    wired = np.array([phase in meter.phases for meter in meters for phase in PHASES], dtype=np.bool_)
    return np.asarray((voltage_pu > _LEAST_LIVE_PU) & wired).reshape(-1, 3)


def device_posts(
    states: Sequence[State],
    network: NetworkMap,
    ports: Ports,
    devices: Sequence[Device],
    meters: Sequence[Meter],
) -> Posts:
    zones = Zones(network, devices)
    first, rows = [0], []
    outages: dict[frozenset[int], int] = {}
    for line_index, line in enumerate(network.lines):
        paths = [[d for d in path if devices[d].can_trip] for path in zones.paths(line.name)]
        for path_index, path in enumerate(paths):
            for device in path:
                opened = frozenset([device, *(other[0] for other in paths if other and device not in other)])
                rows.append((line_index, path_index, device, outages.setdefault(opened, len(outages))))
        first.append(len(rows))
    line_of, path_of, device_of, outage_of = np.array(rows, dtype=np.int64).reshape(-1, 4).T.copy()
    unfaulted, transfer = _post_responses(states[:LOAD_LEVELS], devices, device_of, ports.nodes[line_of])
    for post, (line_index, _, device, _) in enumerate(rows):
        if devices[device].line == network.lines[line_index].name:  # the fault's own current passes it too
            transfer[:, post, int(devices[device].end == "second"), :, :3] -= np.eye(3)
    dark = _dark_meters(zones, list(outages), meters)
    return Posts(np.array([*first, len(rows)]), device_of, path_of, unfaulted, transfer, outage_of, dark)


def _dark_meters(zones: Zones, outages: list[frozenset[int]], meters: Sequence[Meter]) -> Flags:
    dark = [[not zones.is_fed(meter.bus or "", opened) for meter in meters] for opened in outages]
    return np.array(dark, dtype=np.bool_).reshape(len(outages), len(meters))


def _post_responses(
    states: Sequence[State], devices: Sequence[Device], device_of: Indices, line_nodes: Indices
) -> tuple[Complexes, Complexes]:
    point = states[0].point
    unfaulted = np.zeros((len(states), len(device_of), 6), dtype=np.complex128)
    transfer = np.zeros((len(states), len(device_of), 2, 3, 6), dtype=np.complex128)
    for first in range(0, len(devices), _DEVICES_AT_ONCE):
        some = devices[first : first + _DEVICES_AT_ONCE]
        weights = lil_array((len(point.voltage_v), 6 * len(some)), dtype=np.complex128)
        for index, device in enumerate(some):
            line, end = point.lines[device.line], int(device.end == "second")
            _weigh_currents(weights, 6 * index, line, end)
            for phase, node in enumerate(phase_nodes(line)[end]):
                weights[node, 6 * index + 3 + phase] = 1
        selection = csc_array(weights)
        posts = np.flatnonzero((device_of >= first) & (device_of < first + len(some)))
        within = device_of[posts] - first
        for level, state in enumerate(states):
            unfaulted[level, posts] = np.asarray(selection.T @ state.voltage_v).reshape(-1, 6)[within]
            falls = state.impedance_rows(selection).reshape(-1, len(some), 6)
            transfer[level, posts] = falls[line_nodes[posts], within[:, None, None]]
    return unfaulted, transfer


def _weigh_voltages(weights: lil_array, column: int, point: OperatingPoint, meter: Meter) -> None:
    """A phase that the bus lacks keeps no weight, and so reads zero."""
    base_v = 1000 * meter.nominal_kv / (1 if meter.wiring == "delta" else math.sqrt(3))
    for phase in range(3):
        terms = {phase: 1, (phase + 1) % 3: -1} if meter.wiring == "delta" else {phase: 1}
        if all((meter.bus, term) in point.node_of for term in terms):
            for term, sign in terms.items():
                weights[point.node_of[meter.bus or "", term], column + phase] = sign / base_v


def _weigh_currents(weights: lil_array, column: int, line: LineElement, end: int) -> None:
    """The currents into a line at one end."""
    for phase, conductor in enumerate(line.conductors):
        if conductor is not None:
            admittances = line.admittance_s[end * len(line.nodes) // 2 + conductor]
            for node, admittance in zip(line.nodes, admittances, strict=True):
                weights[node, column + phase] += admittance
