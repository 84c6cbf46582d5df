"""A model, factored once, on which any meters and devices can be placed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analytics.errors import InputError
from analytics.fault_statistics import FaultStatistics
from analytics.faults.response import LOAD_LEVELS, Response
from analytics.faults.strata import line_rates_per_year
from analytics.meter import Meter
from analytics.network_map import AS_DRAWN, NetworkMap
from analytics.notes import note
from analytics.placement import misplaced
from analytics.protection.devices import Device
from analytics.protection.timing import flatten
from precompute.faults.instruments import meter_outputs
from precompute.faults.path_devices import devices_on_paths
from precompute.faults.ports import line_ports, phase_impedances_ohm
from precompute.faults.states import linear_states, load_flows
from precompute.network.engines import release
from precompute.network.load_models import load_admittance
from precompute.network.opendss import compile_model
from precompute.network.switching import apply_switches, give_up_load_flow


class FactoredNetwork:
    def __init__(
        self,
        model: Path,
        statistics: FaultStatistics,
        switches: Mapping[str, bool] = AS_DRAWN,
        drawn: NetworkMap | None = None,
    ) -> None:
        """`drawn` is the model's map, where that has been read already."""
        self.model = model
        self.statistics = statistics
        engine = compile_model(model)
        try:
            self.network = apply_switches(engine, switches, str(model), drawn)
            self.frequency_hz = float(engine.Solution.Frequency())
            self.load_admittance = load_admittance(engine)
            try:
                points = load_flows(engine, statistics.load_level, str(model))
            except InputError:
                if not switches:
                    raise
                give_up_load_flow(engine)
                points = load_flows(engine, statistics.load_level, str(model))
                assumptions = (*self.network.assumptions, note("no_load_flow_as_switched"))
                self.network = replace(self.network, assumptions=assumptions)
        finally:
            release(engine)
        self._faulty = line_rates_per_year(self.network, statistics) > 0
        self._states = linear_states(points, self.network, str(model))
        names = [line.name for line in self.network.lines]
        self.ports, self._node_of_row = line_ports(self._states, names, self._faulty)

    def response(self, meters: Sequence[Meter], devices: Sequence[Device]) -> Response:
        """Every meter needs a bus. Each costs 530 bytes for every node of a line that can have faults."""
        self.check_placement(meters, devices)
        return Response(
            self.ports,
            meter_outputs(self._states, self.network, self._node_of_row, meters),
            devices_on_paths(self._states[:LOAD_LEVELS], self.network, self._faulty, devices, meters),
            flatten(devices, self._sequence_impedances_ohm([device.line for device in devices])),
        )

    def check_placement(self, meters: Sequence[Meter], devices: Sequence[Device]) -> None:
        if problems := misplaced(self.network, meters, devices):
            raise InputError(*(f"{self.model}: {problem}" for problem in problems))

    def _sequence_impedances_ohm(self, lines: Sequence[str]) -> list[tuple[complex, complex]]:
        """Z1 and Z0. No current reaches the device of a dead line, so any impedance will do for it."""
        impedance = phase_impedances_ohm([self._states[0].point.lines[line] for line in lines])
        phases = np.maximum(1, np.count_nonzero(impedance.diagonal(axis1=1, axis2=2), axis=1))
        own = impedance.trace(axis1=1, axis2=2) / phases
        mutual = (impedance.sum(axis=(1, 2)) - own * phases) / np.maximum(1, phases * (phases - 1))
        return [(complex(zs - zm) or 1j, complex(zs + 2 * zm)) for zs, zm in zip(own, mutual, strict=True)]
