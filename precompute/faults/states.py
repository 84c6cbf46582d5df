"""The linear networks that faults are solved on, each factored once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import SuperLU, splu

from analytics.arrays import Complexes, Flags
from analytics.errors import InputError
from analytics.fault_statistics import Range
from analytics.faults.response import LOAD_LEVELS, MIDDLE_LOAD, VARIATION
from precompute.network.admittance import Element, OperatingPoint, operating_point
from precompute.network.opendss import Engine

_LEAKAGE_S = 1e-10  # ties a floating node to ground, and is far below any real admittance


@dataclass(frozen=True, slots=True)
class State:
    point: OperatingPoint
    factors: "SuperLU[np.complex128]"
    voltage_v: Complexes
    """(nodes + 1,) with no fault."""
    line_scale: float = 1.0
    source_scale: float = 1.0

    def impedance_rows(self, selection: csc_array) -> Complexes:
        """(nodes + 1, k): the fall of k sums of node voltages, for one ampere drawn from each node.

        `selection` is (nodes + 1, k), and holds the weights of those sums.
        """
        falls = np.zeros(selection.shape, dtype=np.complex128)
        if selection.shape[1]:
            falls[:-1] = self.factors.solve(selection.toarray()[:-1], trans="T")  # type: ignore[call-overload]
        return falls


def linear_states(engine: Engine, load_level: Range, name: str) -> Iterator[State]:
    """In the order that `analytics.faults.response` names them. Levels are the middles of equal bands."""
    full_load = engine.Solution.LoadMult()
    points = []
    for band in range(LOAD_LEVELS):
        level = load_level.min + (load_level.max - load_level.min) * (band + 0.5) / LOAD_LEVELS
        engine.Solution.LoadMult(full_load * level)
        points.append(operating_point(engine, f"{name} at {level:.0%} load"))
    engine.Solution.LoadMult(full_load)
    matrices = [p.matrix((*p.lines.values(), *p.sources, *p.loads, *p.others)) for p in points]
    for point, matrix in zip(points, matrices, strict=True):
        yield State(point, _factor(matrix, name), point.voltage_v)
    yield from _variations(points[MIDDLE_LOAD], matrices[MIDDLE_LOAD], name)


def _variations(point: OperatingPoint, matrix: csc_array, name: str) -> Iterator[State]:
    scale = 1 + VARIATION
    # Regulators would restore the voltages that a weaker source or longer lines lower, so those stay.
    weaker = matrix + (1 / scale - 1) * point.matrix(point.sources)
    yield State(point, _factor(weaker, name), point.voltage_v, source_scale=scale)

    opposed = np.array([[1, -1], [-1, 1]])
    series = point.matrix(Element(n.nodes, np.kron(opposed, n.series_s)) for n in point.lines.values())
    yield State(point, _factor(matrix + (1 / scale - 1) * series, name), point.voltage_v, line_scale=scale)

    # Real loads are no constant impedances: each phase's may draw more or less once the voltage has moved.
    phase_of = np.full(len(point.voltage_v), -1)
    for (_, phase), node in point.node_of.items():
        phase_of[node] = phase
    for phase in range(3):
        extra = point.matrix(_share_on(load, phase_of[load.nodes] == phase) for load in point.loads)
        factors = _factor(matrix + VARIATION * extra, name)
        fall_v = factors.solve(VARIATION * np.asarray(extra @ point.voltage_v[:-1]))
        yield State(point, factors, point.voltage_v - np.append(fall_v, 0))


def _share_on(load: Element, on_phase: Flags) -> Element:
    """The branches of a load that touch one phase."""
    branches = load.admittance_s * (on_phase[:, None] | on_phase[None, :])
    np.fill_diagonal(branches, 0)
    return Element(load.nodes, branches - np.diag(branches.sum(axis=1)))


def _factor(matrix: csc_array, name: str) -> "SuperLU[np.complex128]":
    leakage = diags_array(np.full(matrix.shape[0], _LEAKAGE_S, dtype=np.complex128))
    try:
        return splu(csc_array(matrix + leakage))
    except RuntimeError:
        raise InputError(
            f"{name}: the network cannot be solved; look for a branch with no impedance"
        ) from None
