"""The linear networks that faults are solved on, each factored once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import SuperLU, splu

from analytics.arrays import Complexes
from analytics.errors import InputError
from analytics.fault_statistics import Range
from analytics.faults.response import LOAD_LEVELS, MIDDLE_LOAD, VARIATION
from analytics.network_map import NetworkMap
from precompute.faults import variations
from precompute.network.admittance import OperatingPoint, operating_point
from precompute.network.opendss import Engine

_LEAKAGE_S = 1e-10  # ties a floating node to ground, and is far below any real admittance


@dataclass(frozen=True, slots=True)
class State:
    point: OperatingPoint
    factors: "SuperLU[np.complex128]"
    voltage_v: Complexes
    """(nodes + 1,) with no fault."""

    def impedance_rows(self, selection: csc_array) -> Complexes:
        """(nodes + 1, k): the fall of k sums of node voltages, for one ampere drawn from each node.

        `selection` is (nodes + 1, k), and holds the weights of those sums.
        """
        falls = np.zeros(selection.shape, dtype=np.complex128)
        if selection.shape[1]:
            falls[:-1] = self.factors.solve(selection.toarray()[:-1], trans="T")  # type: ignore[call-overload]
        return falls


def linear_states(engine: Engine, network: NetworkMap, load_level: Range, name: str) -> Iterator[State]:
    """In the order that `analytics.faults.response` names them. Levels are the middles of equal bands."""
    full_load = engine.Solution.LoadMult()
    points = []
    for band in range(LOAD_LEVELS):
        level = load_level.min + (load_level.max - load_level.min) * (band + 0.5) / LOAD_LEVELS
        engine.Solution.LoadMult(full_load * level)
        points.append(operating_point(engine, f"{name} at {level:.0%} load"))
    engine.Solution.LoadMult(full_load)
    matrices = [_whole_matrix(point) for point in points]
    for point, matrix in zip(points, matrices, strict=True):
        yield State(point, _factor(matrix, name), point.voltage_v)
    yield from _variations(points[MIDDLE_LOAD], network, matrices[MIDDLE_LOAD], name)


def _variations(point: OperatingPoint, network: NetworkMap, matrix: csc_array, name: str) -> Iterator[State]:
    # Regulators would restore the voltages that a higher impedance lowers, so those stay.
    for varied in (
        replace(point, sources=variations.weaker_sources(point)),
        replace(point, lines=variations.higher_z0(point, network)),
        replace(point, lines=variations.longer_lines(point)),
        replace(point, others=variations.weaker_transformers(point)),
        replace(point, others=(*point.others, *variations.motors(point, network))),
    ):
        yield State(varied, _factor(_whole_matrix(varied), name), point.voltage_v)

    # Real loads are no constant impedances: each phase's may draw more or less once the voltage has moved.
    for phase in range(3):
        extra = point.matrix(variations.loads_on_phase(point, phase))
        factors = _factor(matrix + VARIATION * extra, name)
        fall_v = factors.solve(VARIATION * np.asarray(extra @ point.voltage_v[:-1]))
        yield State(point, factors, point.voltage_v - np.append(fall_v, 0))


def _whole_matrix(point: OperatingPoint) -> csc_array:
    return point.matrix((*point.lines.values(), *point.sources, *point.loads, *point.others))


def _factor(matrix: csc_array, name: str) -> "SuperLU[np.complex128]":
    leakage = diags_array(np.full(matrix.shape[0], _LEAKAGE_S, dtype=np.complex128))
    try:
        return splu(csc_array(matrix + leakage))
    except RuntimeError:
        raise InputError(
            f"{name}: the network cannot be solved; look for a branch with no impedance"
        ) from None
