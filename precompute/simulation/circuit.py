"""An OpenDSS circuit in which one line at a time is split and faulted."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Complexes, Floats
from analytics.events import PHASES
from precompute.network.admittance import GROUND, neutral_node, node_numbers, node_voltages_v
from precompute.network.engines import Engine
from precompute.network.opendss import solve
from precompute.simulation.faults import Fault

_POINT = "sagwatch_fault_point"


@dataclass(frozen=True, slots=True)
class _Section:
    """A whole line as a pi section."""

    buses: list[str]
    nodes: list[int]
    series_ohm: Complexes
    shunt_s: Complexes


class Circuit:
    """Phasors are arrays of A, B and C, with NaN for a phase that is not there. Ends are 0 and 1."""

    def __init__(self, engine: Engine, name: str) -> None:
        self._engine = engine
        self._name = name
        self._loads = [(load.kW(), load.kvar()) for load in engine.Loads]
        self._taps = [self._tap(control) for control in engine.RegControls]
        # Read now: after a fault, OpenDSS numbers a line's nodes wrongly until the next solution.
        self._nodes = {line.Name().lower(): list(engine.CktElement.NodeOrder()) for line in engine.Lines}
        self._control_mode = engine.Solution.ControlMode()
        self._split: dict[str, tuple[str, str]] = {}
        self._added: set[str] = set()
        self._with_neutral: set[str] | None = None
        # An energy meter's zone cannot be traced once its line is replaced by two parts.
        engine.Text.Command("batchedit energymeter..* enabled=no")

    @property
    def load_count(self) -> int:
        return len(self._loads)

    def settle(self, load_factors: Floats) -> None:
        """Scales each load, lets the regulators move from the model's taps, and then freezes them."""
        for load, (kw, kvar), factor in zip(self._engine.Loads, self._loads, load_factors, strict=True):
            load.kW(kw * factor)
            load.kvar(kvar * factor)
        for transformer, winding, tap in self._taps:
            self._engine.Transformers.Name(transformer)
            self._engine.Transformers.Wdg(winding)
            self._engine.Transformers.Tap(tap)
        self._engine.Solution.ControlMode(self._control_mode)
        self._solve()
        self._engine.Text.Command("set controlmode=off")
        if self._with_neutral is None:
            self._with_neutral = self._buses_with_neutral()

    @contextmanager
    def faulted(self, fault: Fault) -> Iterator[None]:
        """Within the `with` block, the circuit is solved with the fault on."""
        section = self._section(fault.line)
        point = ".".join([_POINT, *map(str, section.nodes)])
        near, far = (f"line.sagwatch_{part}_{len(section.nodes)}" for part in ("near", "far"))
        elements = {
            near: self._part(section, section.buses[0], point, fault.fraction),
            far: self._part(section, point, section.buses[1], 1 - fault.fraction),
            **_resistors(fault),
        }
        self._enable(f"line.{fault.line}", False)
        for element, properties in elements.items():
            self._engine.Text.Command(f"{'edit' if element in self._added else 'new'} {element} {properties}")
            self._added.add(element)
            self._enable(element, True)
        self._split = {fault.line: (near, far)}
        try:
            self._solve()
            yield
        finally:
            self._split = {}
            for element in elements:
                self._enable(element, False)
            self._enable(f"line.{fault.line}", True)

    @contextmanager
    def opened(self, line: str, end: int) -> Iterator[None]:
        """Within the `with` block, the circuit is solved with that end of the line open."""
        self._select(line, end).Open(end + 1, 0)
        try:
            self._solve()
            yield
        finally:
            self._select(line, end).Close(end + 1, 0)

    def bus_voltages_v(self, bus: str) -> Complexes:
        """To the bus's neutral wire where it has one, and otherwise to ground."""
        self._engine.Circuit.SetActiveBus(bus)
        nodes, volts = list(self._engine.Bus.Nodes()), _complex(self._engine.Bus.Voltages())
        return _by_phase(nodes, volts - (volts[nodes.index(4)] if bus in (self._with_neutral or ()) else 0))

    def line_currents_a(self, line: str, end: int) -> Complexes:
        """The phase currents that flow into the line at that end."""
        return self._at_end(line, end, self._select(line, end).Currents())

    def line_voltages_v(self, line: str, end: int) -> Complexes:
        return self._at_end(line, end, self._select(line, end).Voltages())

    def sequence_impedances_ohm(self, line: str) -> tuple[complex, complex]:
        """Z1 = Zs − Zm and Z0 = Zs + 2·Zm of a whole line, from its mean self and mutual impedances."""
        series = self._section(line).series_ohm
        count = len(series)
        own = np.trace(series) / count
        mutual = (series.sum() - np.trace(series)) / max(count * (count - 1), 1)
        return complex(own - mutual), complex(own + 2 * mutual)

    def _buses_with_neutral(self) -> set[str]:
        node_of, voltage_v = node_numbers(self._engine), node_voltages_v(self._engine)
        return {bus for bus, _ in node_of if neutral_node(node_of, voltage_v, bus) != GROUND}

    def _solve(self) -> None:
        solve(self._engine, self._name)

    def _tap(self, control: Engine) -> tuple[str, int, float]:
        transformer, winding = control.Transformer(), control.TapWinding()
        self._engine.Transformers.Name(transformer)
        self._engine.Transformers.Wdg(winding)
        return transformer, winding, self._engine.Transformers.Tap()

    def _enable(self, element: str, enabled: bool) -> None:
        self._engine.Circuit.SetActiveElement(element)
        self._engine.CktElement.Enabled(enabled)

    def _select(self, line: str, end: int) -> Engine:
        self._engine.Circuit.SetActiveElement(
            self._split[line][end] if line in self._split else f"line.{line}"
        )
        return self._engine.CktElement

    def _at_end(self, line: str, end: int, values: list[float]) -> Complexes:
        nodes = np.reshape(self._select(line, end).NodeOrder(), (2, -1))
        return _by_phase(nodes[end].tolist(), _complex(values).reshape(2, -1)[end])

    def _section(self, line: str) -> _Section:
        """From the primitive admittance, which is the same however the model describes the line."""
        self._engine.Circuit.SetActiveElement(f"line.{line}")
        element = self._engine.CktElement
        count = element.NumConductors()
        admittance = _complex(element.YPrim()).reshape(2 * count, 2 * count)
        own, across = admittance[:count, :count], admittance[:count, count:]
        nodes = self._nodes[line][:count]
        series_ohm = np.linalg.inv(-across).astype(np.complex128)
        return _Section(element.BusNames(), nodes, series_ohm, 2 * (own + across))

    def _part(self, section: _Section, bus1: str, bus2: str, share: float) -> str:
        frequency_hz = self._engine.Solution.Frequency()
        matrices = {
            "rmatrix": section.series_ohm.real,
            "xmatrix": section.series_ohm.imag,
            "cmatrix": section.shunt_s.imag / (2 * math.pi * frequency_hz) * 1e9,
        }
        values = " ".join(f"{name}=[{_lower_triangle(matrix * share)}]" for name, matrix in matrices.items())
        place = f'phases={len(section.nodes)} bus1="{bus1}" bus2="{bus2}"'
        return f"{place} basefreq={frequency_hz} {values} length=1"


def _resistors(fault: Fault) -> dict[str, str]:
    nodes = [PHASES.index(phase) + 1 for phase in fault.phases]
    pairs = [(nodes[0], nodes[1])] if fault.fault_type == "LL" else [(node, 0) for node in nodes]
    ohm = fault.resistance_ohm
    return {
        f"fault.sagwatch_{index}": f"phases=1 bus1={_POINT}.{one} bus2={_POINT}.{other} r={ohm}"
        for index, (one, other) in enumerate(pairs)
    }


def _lower_triangle(matrix: Floats) -> str:
    return " | ".join(" ".join(f"{x:.12g}" for x in row[: index + 1]) for index, row in enumerate(matrix))


def _complex(pairs: list[float]) -> Complexes:
    return np.array(pairs, dtype=np.float64).view(np.complex128)


def _by_phase(nodes: list[int], values: Complexes) -> Complexes:
    phasors = np.full(len(PHASES), np.nan, dtype=np.complex128)
    for node, value in zip(nodes, values, strict=True):
        if 1 <= node <= len(PHASES):
            phasors[node - 1] = value
    return phasors
