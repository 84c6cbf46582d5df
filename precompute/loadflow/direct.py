"""Teng's direct method: repeat E = MatA·Es − MatB·I(E), with two matrices that never change.

MatB is the fall of each node's voltage for one ampere drawn at each other, and MatA·Es is the voltage with
no load. In full, MatB has nodes² entries, so it is kept as the sparse factors of its inverse. That form holds
any element with an admittance matrix, such as a regulator or a delta-wye transformer, and meshes too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array, diags_array
from scipy.sparse.linalg import splu

from analytics.arrays import Complexes
from analytics.errors import InputError
from precompute.loadflow.network import Network

TOLERANCE_PU = 1e-7
MAX_ITERATIONS = 300
_FREE_ITERATIONS = 40
"""After these, each load stays on its side of its voltage limits: some laws jump there, and would hunt."""
_LEAKAGE_S = 1e-10
"""Ties a floating or unfed node to ground."""
_RUNAWAY_PU = 100.0


@dataclass(frozen=True, slots=True)
class Solution:
    voltage_v: Complexes
    """(nodes + 1,)"""
    iterations: int


class NoConvergence(InputError):
    """The loads have no operating point that the iteration can find."""


class DirectMethod:
    def __init__(self, network: Network, impedances_in_matrix: bool = False) -> None:
        """With `impedances_in_matrix`, MatB includes the loads' nominal impedances, and I is the rest."""
        self._network = network
        loads, size = network.loads, len(network.nodes)
        terms = np.arange(len(loads.node))
        ends = (np.concatenate([loads.node, loads.return_node]) % (size + 1), np.tile(terms, 2))
        signs = np.repeat([1.0, -1.0], len(terms))
        self._incidence = coo_array((signs, ends), shape=(size + 1, len(terms))).tocsr()[:size]
        self._in_matrix_s = loads.nominal_s * (loads.uncertain & impedances_in_matrix)
        matrix_s = network.matrix_s + diags_array(np.full(size, _LEAKAGE_S))
        matrix_s += self._incidence.multiply(self._in_matrix_s) @ self._incidence.T
        try:
            self._factors = splu(csc_array(matrix_s))
        except RuntimeError:
            raise InputError(
                f"{network.name}: cannot be solved; look for a branch with no impedance"
            ) from None
        self._no_load_v: Complexes = self.voltage_fall_v(network.source_a[:-1])

    def voltage_fall_v(self, drawn_a: Complexes) -> Complexes:
        """MatB·I, (nodes,)."""
        return np.asarray(self._factors.solve(drawn_a), dtype=np.complex128)

    def solve(self, load_factor: float = 1.0) -> Solution:
        loads, base_v = self._network.loads, self._network.base_v
        scale = np.where(loads.uncertain, load_factor, 1.0)
        voltage_v = np.append(self._no_load_v, 0)
        for iteration in range(1, MAX_ITERATIONS + 1):
            across_v = loads.across_v(voltage_v)
            if iteration <= _FREE_ITERATIONS:
                deciding_v = across_v
            drawn_a = (scale * loads.admittance_s(across_v, deciding_v) - self._in_matrix_s) * across_v
            next_v = self._no_load_v - self.voltage_fall_v(np.asarray(self._incidence @ drawn_a))
            change_pu = np.abs(next_v - voltage_v[:-1]) / base_v
            voltage_v[:-1] = next_v
            if change_pu.max() < TOLERANCE_PU:
                return Solution(voltage_v, iteration)
            if not change_pu.max() < _RUNAWAY_PU:
                break
        bus, _ = self._network.nodes[int(change_pu.argmax())]
        raise NoConvergence(
            f"{self._network.name}: the load flow does not converge with loads at {load_factor:.0%}; "
            f'it is least settled at bus "{bus}". Check the loads there and the impedances that feed it'
        )


def solve_at(network: Network, load_factors: tuple[float, ...]) -> list[Solution]:
    """One solution for each factor on all loads, with the same taps."""
    try:
        method = DirectMethod(network)
        return [method.solve(factor) for factor in load_factors]
    except NoConvergence:
        # Where only loads tie a node to ground, MatB without them is huge and the iteration runs away.
        method = DirectMethod(network, impedances_in_matrix=True)
        return [method.solve(factor) for factor in load_factors]
