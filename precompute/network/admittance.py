"""A solved model as a linear network: sparse admittances by kind of element, and its node voltages."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array

from analytics.arrays import Complexes, Floats, Indices
from precompute.network.engines import Engine
from precompute.network.opendss import delivery_elements, solve

GROUND = -1
"""The node of a grounded conductor. Arrays over nodes carry a last entry of zero for it."""

_NEUTRAL = 3
"""The conductor of a bus that models use for a neutral wire: node 4, counted from 0 as the phases are."""

_OPEN_S = 1e-9  # OpenDSS leaves far less than this on a conductor that is open


@dataclass(frozen=True, slots=True)
class Element:
    """One element, or with one more leading axis a stack of elements that have as many conductors."""

    nodes: Indices
    """(conductors of all terminals,)"""
    admittance_s: Complexes


@dataclass(frozen=True, slots=True)
class LineElement(Element):
    conductors: tuple[int | None, ...]
    """The conductor of phases A, B and C."""

    @property
    def series_s(self) -> Complexes:
        half = len(self.nodes) // 2
        return -self.admittance_s[:half, half:]

    @property
    def phase_nodes(self) -> list[int]:
        """A, B and C at the first end, then at the second; ground for a phase that the line lacks."""
        nodes, half = self.nodes.tolist(), len(self.nodes) // 2
        return [
            GROUND if wire is None else nodes[end + wire] for end in (0, half) for wire in self.conductors
        ]

    def voltage_weights(self, end: int) -> Floats:
        """(nodes, 3) the phase voltages at one end, as sums of the voltages of the line's nodes."""
        weights = np.zeros((len(self.nodes), 3))
        for phase, conductor in enumerate(self.conductors):
            if conductor is not None:
                weights[end * len(self.nodes) // 2 + conductor, phase] = 1
        return weights

    def current_weights(self, end: int) -> Complexes:
        """(nodes, 3) the phase currents into the line at one end, as sums of its nodes' voltages."""
        return self.admittance_s.T @ self.voltage_weights(end)


@dataclass(frozen=True, slots=True)
class OperatingPoint:
    """A load flow with its regulators settled. Each load is the admittance that draws its solved power."""

    node_of: dict[tuple[str, int], int]
    """By bus and phase, with A as 0."""
    voltage_v: Complexes
    """(nodes + 1,)"""
    lines: dict[str, LineElement]
    sources: tuple[Element, ...]
    loads: tuple[Element, ...]
    others: tuple[Element, ...]

    def matrix(self, elements: Iterable[Element]) -> csc_array:
        """The nodal admittance of some elements, (nodes, nodes)."""
        size = len(self.voltage_v) - 1
        total = csc_array((size, size), dtype=np.complex128)
        for stack in stacked(elements):
            rows, columns = np.broadcast_arrays(stack.nodes[:, :, None], stack.nodes[:, None, :])
            live = (rows != GROUND) & (columns != GROUND)
            entries = (stack.admittance_s[live], (rows[live], columns[live]))
            total = total + coo_array(entries, shape=(size, size)).tocsc()
        return total


def neutral_node(node_of: Mapping[tuple[str, int], int], voltage_v: Complexes, bus: str) -> int:
    """The node that a bus's phase voltages are measured against: its neutral wire, or else ground.

    `voltage_v` has no fault in it. On a double circuit the fourth node is a phase, as its voltage shows.
    """
    if (node := node_of.get((bus, _NEUTRAL))) is None:
        return GROUND
    highest_v = max(abs(voltage_v[node_of.get((bus, phase), GROUND)]) for phase in range(3))
    return node if abs(voltage_v[node]) < 0.5 * highest_v else GROUND


def stacked(elements: Iterable[Element]) -> list[Element]:
    """The same elements in stacks, for arithmetic on many at once."""
    stacks: list[Element] = []
    by_width: dict[int, list[Element]] = defaultdict(list)
    for element in elements:
        (stacks if element.nodes.ndim > 1 else by_width[len(element.nodes)]).append(element)
    return stacks + [
        Element(np.array([each.nodes for each in alike]), np.array([each.admittance_s for each in alike]))
        for alike in by_width.values()
    ]


def series_impedance_ohm(series_s: Complexes) -> Complexes:
    """The inverse of a stack of lines' series admittances, with zeros for a conductor that is open."""
    is_open = np.abs(series_s.diagonal(axis1=1, axis2=2)) < _OPEN_S
    filler = is_open[:, :, None] * np.eye(series_s.shape[1])
    carries = ~(is_open[:, :, None] | is_open[:, None, :])
    return np.asarray(np.linalg.inv(series_s * carries + filler) * carries, dtype=np.complex128)


def operating_point(engine: Engine, what: str, earlier: OperatingPoint | None = None) -> OperatingPoint:
    """Solve the engine's circuit as it stands. Generators keep their current, and so add no admittance.

    `earlier` is the same circuit at another load. Its nodes and lines are not read again.
    """
    solve(engine, what)
    voltage_v, element = node_voltages_v(engine), engine.CktElement
    if earlier is None:
        node_of = node_numbers(engine)
        conductor_of = [conductor for _, conductor in node_of] + [GROUND]
        lines = {line.Name().lower(): _line(element, conductor_of) for line in engine.Lines}
    else:
        node_of, lines = earlier.node_of, earlier.lines
    others = tuple(_element(element) for name in delivery_elements(engine) if not name.startswith("line."))
    sources = tuple(_element(element) for _ in engine.Vsources)
    return OperatingPoint(node_of, voltage_v, lines, sources, _loads(engine, voltage_v), others)


def node_numbers(engine: Engine) -> dict[tuple[str, int], int]:
    """The number of each node of a solved circuit, by its bus and conductor."""
    names = (name.lower().rpartition(".") for name in engine.Circuit.YNodeOrder())
    return {(bus, int(number) - 1): node for node, (bus, _, number) in enumerate(names)}


def node_voltages_v(engine: Engine) -> Complexes:
    return np.append(_complexes(engine.Circuit.YNodeVArray()), 0)


def _complexes(pairs: Iterable[float]) -> Complexes:
    return np.array(pairs, dtype=np.float64).view(np.complex128)


def _element(active: Engine) -> Element:
    nodes = np.array([number - 1 for number in active.NodeRef()], dtype=np.int64)
    return Element(nodes, _complexes(active.YPrim()).reshape(len(nodes), len(nodes)).T)


def _line(active: Engine, conductor_of: list[int]) -> LineElement:
    element = _element(active)
    phases = [conductor_of[node] for node in element.nodes.tolist()[: len(element.nodes) // 2]]
    conductors = tuple(phases.index(phase) if phase in phases else None for phase in range(3))
    return LineElement(element.nodes, element.admittance_s, conductors)


def _loads(engine: Engine, voltage_v: Complexes) -> tuple[Element, ...]:
    """The admittances of the loads, stacked by their number of conductors."""
    active, by_width = engine.CktElement, defaultdict(list)
    for _ in engine.Loads:
        numbers = active.NodeRef()
        by_width[len(numbers)].append((numbers, active.YPrim(), active.Currents()))
    stacks = []
    for width, alike in by_width.items():
        numbers, admittances, currents = zip(*alike, strict=True)
        nodes, nominal_s = (
            np.array(numbers, dtype=np.int64) - 1,
            _complexes(admittances).reshape(-1, width, width),
        )
        volts = voltage_v[nodes]
        at_nominal = np.einsum("ni,nji,nj->n", volts.conj(), nominal_s, volts)
        solved = (volts.conj() * _complexes(currents)).sum(axis=1)
        scale = np.divide(solved, at_nominal, out=np.ones_like(solved), where=np.abs(at_nominal) > 1e-6)
        stacks.append(Element(nodes, nominal_s.transpose(0, 2, 1) * scale[:, None, None]))
    return tuple(stacks)
