"""A model, factored once, on which any meters and devices can be placed."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from analytics.errors import InputError
from analytics.fault_statistics import FaultStatistics
from analytics.faults.response import Response
from analytics.meter import Meter
from analytics.network_map import AS_DRAWN
from analytics.protection.devices import Device
from analytics.protection.timing import flatten
from precompute.faults.instruments import device_posts, meter_outputs
from precompute.faults.ports import line_ports, series_impedance_ohm
from precompute.faults.states import linear_states
from precompute.network.load_models import load_admittance
from precompute.network.opendss import compile_model
from precompute.network.switching import apply_switches
from precompute.network.topology import placement_problems


class FactoredNetwork:
    def __init__(
        self, model: Path, statistics: FaultStatistics, switches: Mapping[str, bool] = AS_DRAWN
    ) -> None:
        self.model = model
        self.statistics = statistics
        engine = compile_model(model)
        try:
            self.network = apply_switches(engine, switches, str(model))
            self.frequency_hz = float(engine.Solution.Frequency())
            self.load_admittance = load_admittance(engine)
            self._states = list(linear_states(engine, self.network, statistics.load_level, str(model)))
        finally:
            engine.Basic.ClearAll()
        self.ports = line_ports(self._states, self.network.lines)

    def response(self, meters: Sequence[Meter], devices: Sequence[Device]) -> Response:
        """Every meter needs a bus. Memory grows as nodes times meters: 530 bytes for each pair."""
        self.check_placement(meters, devices)
        return Response(
            self.ports,
            meter_outputs(self._states, self.network, meters),
            device_posts(self._states, self.network, self.ports, devices, meters),
            flatten(devices, [self._sequence_impedances_ohm(device.line) for device in devices]),
        )

    def check_placement(self, meters: Sequence[Meter], devices: Sequence[Device]) -> None:
        if problems := placement_problems(self.network, meters, devices):
            raise InputError(*(f"{self.model}: {problem}" for problem in problems))

    def _sequence_impedances_ohm(self, line: str) -> tuple[complex, complex]:
        if line in self.network.dead_lines:
            return 1j, 1j  # no current reaches its device, so any impedance will do
        impedance = series_impedance_ohm(self._states[0].point.lines[line])
        phases = max(1, int(np.count_nonzero(impedance.diagonal())))
        own = complex(impedance.trace()) / phases
        mutual = complex(impedance.sum() - impedance.trace()) / max(1, phases * (phases - 1))
        return own - mutual, own + 2 * mutual
