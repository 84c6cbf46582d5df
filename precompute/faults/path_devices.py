"""What each protective device sees of a fault on the lines that it protects."""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Complexes, Flags, Indices
from analytics.faults.response import PathDevices
from analytics.meter import Meter
from analytics.network_map import NetworkMap
from analytics.protection.devices import Device
from precompute.faults.ports import line_nodes
from precompute.faults.states import State
from precompute.network.topology import Zones


def devices_on_paths(
    states: Sequence[State],
    network: NetworkMap,
    faulty: Flags,
    devices: Sequence[Device],
    meters: Sequence[Meter],
) -> PathDevices:
    """`states` are the load levels. Only the `faulty` lines have entries."""
    zones, can_trip = Zones(network, devices), [device.can_trip for device in devices]
    outages: dict[frozenset[int], int] = {}
    by_paths: dict[tuple[tuple[int, ...], ...], list[tuple[int, int, int]]] = {}
    first, rows = [0], []
    for line, has_faults in zip(network.lines, faulty.tolist(), strict=True):
        key = zones.paths(line.name) if has_faults else ()
        if key not in by_paths:
            paths = [[device for device in path if can_trip[device]] for path in key]
            by_paths[key] = [
                (index, device, outages.setdefault(_opened_with(device, paths), len(outages)))
                for index, path in enumerate(paths)
                for device in path
            ]
        rows += by_paths[key]
        first.append(len(rows))
    path_of, device_of, outage_of = np.array(rows, dtype=np.int64).reshape(-1, 3).T.copy()
    line_of = np.repeat(np.arange(len(network.lines)), np.diff(first))
    unfaulted, transfer = _responses(states, network, devices, device_of, line_of)
    dark = [[not zones.is_fed(meter.bus or "", opened) for meter in meters] for opened in outages]
    return PathDevices(
        np.array([*first, len(rows)]),
        device_of,
        path_of,
        unfaulted,
        transfer,
        outage_of,
        np.array(dark, dtype=np.bool_).reshape(len(outages), len(meters)),
    )


def _opened_with(device: int, paths: list[list[int]]) -> frozenset[int]:
    """The device, and the nearest one on each path that it is not on."""
    return frozenset([device, *(other[0] for other in paths if other and device not in other)])


def _responses(
    states: Sequence[State],
    network: NetworkMap,
    devices: Sequence[Device],
    device_of: Indices,
    line_of: Indices,
) -> tuple[Complexes, Complexes]:
    """Each device is solved for only at the nodes of its own lines, not over the whole network."""
    lines, pattern = states[0].point.lines, states[0].factors.pattern
    nodes = line_nodes([lines[line.name] for line in network.lines])
    index_of = {line.name: index for index, line in enumerate(network.lines)}
    unfaulted = np.zeros((len(states), len(device_of), 6), dtype=np.complex128)
    transfer = np.zeros((len(states), len(device_of), 2, 3, 6), dtype=np.complex128)
    falls = np.zeros((len(pattern.rank), 6), dtype=np.complex128)
    by_device = np.split(np.argsort(device_of, kind="stable"), np.cumsum(np.bincount(device_of))[:-1])
    for device, entries in zip(devices, by_device, strict=False):
        if not len(entries):
            continue
        line, end = lines[device.line], int(device.end == "second")
        weights = np.hstack([line.current_weights(end), line.voltage_weights(end)])
        protected = nodes[line_of[entries]]
        needed = pattern.ranks_needed(np.append(protected, line.nodes))
        for level, state in enumerate(states):
            unfaulted[level, entries] = state.voltage_v[line.nodes] @ weights
            falls[needed] = 0
            np.add.at(falls, pattern.rank[line.nodes], weights)
            state.factors.solve_within(needed, falls, transposed=True)
            transfer[level, entries] = falls[pattern.rank[protected]]
        own = entries[line_of[entries] == index_of[device.line]]
        transfer[:, own, end, :, :3] -= np.eye(3)  # the current of a fault on its own line passes it too
    return unfaulted, transfer
