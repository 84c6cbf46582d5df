"""What the network model says of a device's two sides: the source behind it and the lines that it feeds."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from analytics.events import PHASES
from analytics.network_map import Line, NetworkMap
from analytics.protection.devices import Device
from analytics.trv.impedance import Impedance
from precompute.network.engines import Engine
from precompute.network.topology import Zones

_NO_IMPEDANCE = Impedance(0j, 0j)
_LEAST_GROUND_SHARE = 0.02


@dataclass(frozen=True, slots=True)
class Stretch:
    """A line past the device, by the shortest way to it."""

    line: str
    start_km: float
    length_km: float
    before: Impedance
    own: Impedance

    def impedance_at(self, distance_km: float) -> Impedance:
        """From the device to a point of this line."""
        return self.before + self.own * ((distance_km - self.start_km) / self.length_km)


@dataclass(frozen=True, slots=True)
class Feeder:
    phases: str
    nominal_kv: float
    frequency_hz: float
    phase_kv: float
    """RMS to ground on the source side, with the device open."""
    source: Impedance
    stretches: tuple[Stretch, ...]

    @property
    def is_grounded(self) -> bool:
        """False behind an isolated or resonant neutral, where a ground fault is no short circuit."""
        loop_ohm = self.source.self_ohm
        return loop_ohm.imag > 0 and abs(self.source.positive_ohm / loop_ohm) >= _LEAST_GROUND_SHARE


class FeederReader:
    """Reads a solved model. Regulators and capacitors stay as its load flow left them."""

    def __init__(self, engine: Engine, network: NetworkMap) -> None:
        self._engine, self._network = engine, network
        self._lines = {line.name: line for line in network.live_lines}
        self._nominal_kv = {bus.name: bus.nominal_kv for bus in network.buses}
        self._impedances = {line.name: self._line_impedance(line) for line in network.live_lines}
        self._branches: dict[str, list[tuple[str, Line | None]]] = defaultdict(list)
        joints: list[tuple[str, str, Line | None]] = [
            (line.bus1, line.bus2, line) for line in network.live_lines
        ]
        joints += [(link.bus1, link.bus2, None) for link in network.links]
        for one, other, line in joints:
            if math.isclose(self._nominal_kv[one], self._nominal_kv[other], rel_tol=0.1):
                self._branches[one].append((other, line))
                self._branches[other].append((one, line))
        engine.Text.Command("set controlmode=off")

    def read(self, device: Device) -> Feeder | None:
        line = self._lines[device.line]
        bus, far_bus = (line.bus1, line.bus2) if device.end == "first" else (line.bus2, line.bus1)
        if Zones(self._network, [device]).is_fed(bus, frozenset({0})):
            opened = [(line.name, 1 if device.end == "first" else 2)]
            stretches = self._stretches([(far_bus, line)], behind=bus)
        else:  # It is fed through its own line, and feeds whatever else leaves its bus.
            onward = [(other, way) for other, way in self._branches[bus] if other != far_bus]
            opened = [(way.name, 1 if way.bus1 == bus else 2) for _, way in onward if way]
            stretches = self._stretches(onward, behind=bus)
        phase_kv, source = self._thevenin(bus, line.phases, opened)
        if not (0 < phase_kv < math.inf and source.positive_ohm.imag > 0):
            return None
        frequency_hz = self._engine.Solution.Frequency()
        return Feeder(line.phases, self._nominal_kv[bus], frequency_hz, phase_kv, source, tuple(stretches))

    def _thevenin(self, bus: str, phases: str, opened: Sequence[tuple[str, int]]) -> tuple[float, Impedance]:
        """As in a fault study: loads are impedances."""
        engine = self._engine
        for line, terminal in opened:
            engine.Lines.Name(line)
            engine.CktElement.Open(terminal, 0)
        engine.Solution.SolveDirect()
        engine.Circuit.SetActiveBus(bus)
        nodes = list(engine.Bus.Nodes())
        rows = [nodes.index(PHASES.index(phase) + 1) for phase in phases]
        voltage_kv = _complex(engine.Bus.Voltages())[rows] / 1000
        engine.Bus.ZscRefresh()
        matrix_ohm = _complex(engine.Bus.ZscMatrix()).reshape(len(nodes), -1)[np.ix_(rows, rows)]
        for line, terminal in opened:
            engine.Lines.Name(line)
            engine.CktElement.Close(terminal, 0)
        return _worst_phase(voltage_kv, matrix_ohm)

    def _line_impedance(self, line: Line) -> Impedance:
        """From its series admittance, so that units, geometries and neutral wires are already settled."""
        element = self._engine.CktElement
        self._engine.Lines.Name(line.name)
        wires = element.NumConductors()
        rows = [wire for wire, node in enumerate(element.NodeOrder()[:wires]) if 1 <= node <= len(PHASES)]
        if not rows:
            return _NO_IMPEDANCE
        series = -_complex(element.YPrim()).reshape(2 * wires, -1)[:wires, wires:]
        return _transposed(np.linalg.pinv(series[np.ix_(rows, rows)]).astype(np.complex128))

    def _stretches(self, first: Sequence[tuple[str, Line | None]], behind: str) -> Iterator[Stretch]:
        """Nearest first. Regulators are passed as if they were not there; transformers end the walk."""
        order, reached, walked = count(), {behind}, set()
        frontier: list[tuple[float, int, str, Impedance]] = []
        ways, start_km, before = first, 0.0, _NO_IMPEDANCE
        while True:
            for bus, line in ways:
                length_km, own = (
                    (line.length_km, self._impedances[line.name]) if line else (0.0, _NO_IMPEDANCE)
                )
                if line and line.name not in walked:
                    walked.add(line.name)
                    yield Stretch(line.name, start_km, length_km, before, own)
                heapq.heappush(frontier, (start_km + length_km, next(order), bus, before + own))
            while frontier and frontier[0][2] in reached:
                heapq.heappop(frontier)
            if not frontier:
                return
            start_km, _, bus, before = heapq.heappop(frontier)
            reached.add(bus)
            ways = self._branches[bus]


def _complex(pairs: Sequence[float]) -> NDArray[np.complex128]:
    return np.array(pairs, dtype=np.float64).view(np.complex128)


def _transposed(matrix_ohm: NDArray[np.complex128]) -> Impedance:
    """From the mean self and mutual impedances of one to three phases."""
    size = len(matrix_ohm)
    own = complex(matrix_ohm.trace()) / size
    mutual = (complex(matrix_ohm.sum()) - own * size) / (size * (size - 1)) if size > 1 else 0j
    return Impedance(own - mutual, own + 2 * mutual)


def _worst_phase(
    voltage_kv: NDArray[np.complex128], matrix_ohm: NDArray[np.complex128]
) -> tuple[float, Impedance]:
    """A balanced source with the highest phase's voltage, and the largest current of an ungrounded fault."""
    phase_kv, mean = float(np.abs(voltage_kv).max()), _transposed(matrix_ohm)
    if len(voltage_kv) < len(PHASES) or not phase_kv > 0:
        return phase_kv, mean
    admittance = np.linalg.inv(matrix_ohm)
    fault_kv = (admittance @ voltage_kv).sum() / admittance.sum()
    largest_ka = float(np.abs(admittance @ (voltage_kv - fault_kv)).max())
    positive_ohm = mean.positive_ohm / abs(mean.positive_ohm) * phase_kv / largest_ka
    return phase_kv, Impedance(positive_ohm, 3 * mean.self_ohm - 2 * positive_ohm)
