"""A solved model as a linear network: sparse admittances by kind of element, and its node voltages."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array

from analytics.arrays import Complexes, Indices
from precompute.network.opendss import Engine, delivery_elements, solve

GROUND = -1
"""The node of a grounded conductor. Arrays over nodes carry a last entry of zero for it."""


@dataclass(frozen=True, slots=True)
class Element:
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
        by_width = defaultdict(list)
        for element in elements:
            by_width[len(element.nodes)].append(element)
        total = csc_array((size, size), dtype=np.complex128)
        for alike in by_width.values():
            values = np.array([element.admittance_s for element in alike])
            nodes = np.array([element.nodes for element in alike])
            rows, columns = np.broadcast_arrays(nodes[:, :, None], nodes[:, None, :])
            live = (rows != GROUND) & (columns != GROUND)
            total = total + coo_array((values[live], (rows[live], columns[live])), shape=(size, size)).tocsc()
        return total


def operating_point(engine: Engine, what: str) -> OperatingPoint:
    """Solve the engine's circuit as it stands. Generators keep their current, and so add no admittance."""
    solve(engine, what)
    voltage_v = np.append(_complexes(engine.Circuit.YNodeVArray()), 0)
    names = (name.lower().rpartition(".") for name in engine.Circuit.YNodeOrder())
    node_of = {(bus, int(number) - 1): node for node, (bus, _, number) in enumerate(names)}
    lines, others = {}, []
    for name in delivery_elements(engine):
        if name.startswith("line."):
            lines[name.removeprefix("line.")] = _line(engine)
        else:
            others.append(_element(engine))
    sources = tuple(_element(engine) for _ in engine.Vsources)
    loads = tuple(_load(engine, voltage_v) for _ in engine.Loads)
    return OperatingPoint(node_of, voltage_v, lines, sources, loads, tuple(others))


def _complexes(pairs: Iterable[float]) -> Complexes:
    return np.array(pairs, dtype=np.float64).view(np.complex128)


def _element(engine: Engine) -> Element:
    nodes = np.array(engine.CktElement.NodeRef(), dtype=np.int64) - 1
    return Element(nodes, _complexes(engine.CktElement.YPrim()).reshape(len(nodes), len(nodes)).T)


def _line(engine: Engine) -> LineElement:
    element = _element(engine)
    numbers = list(engine.CktElement.NodeOrder())[: len(element.nodes) // 2]
    conductors = tuple(numbers.index(number) if number in numbers else None for number in (1, 2, 3))
    return LineElement(element.nodes, element.admittance_s, conductors)


def _load(engine: Engine, voltage_v: Complexes) -> Element:
    nominal = _element(engine)
    volts = voltage_v[nominal.nodes]
    at_nominal = np.vdot(volts, nominal.admittance_s @ volts)
    solved = np.vdot(volts, _complexes(engine.CktElement.Currents()))
    scale = solved / at_nominal if abs(at_nominal) > 1e-6 else 1.0
    return Element(nominal.nodes, nominal.admittance_s * scale)
