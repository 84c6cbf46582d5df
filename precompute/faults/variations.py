"""The ways in which a network may differ from its model, each as a change of some of its elements."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from analytics.arrays import Complexes, Flags
from analytics.faults.response import VARIATION
from analytics.network_map import NetworkMap
from precompute.network.admittance import GROUND, Element, LineElement, OperatingPoint, series_impedance_ohm
from precompute.network.assumptions import DEFAULT_X0_OVER_R0, INFINITE_SOURCE_A

_OPPOSED = np.array([[1, -1], [-1, 1]])

# A source or a Z0 that the model leaves out may be wrong many times over, so a share of it would say nothing.
# Such a one varies this many times as fast, by shares of a typical value.
_UNSTATED_GAIN = 4.0
_TYPICAL_SOURCE_A = 10_000.0
_SOURCE_ANGLE = np.exp(1j * math.atan(8))
_EARTH_RETURN_OHM_PER_KM = 0.06 + 0.53j  # Carson's mutual impedance of an overhead line

_MOTOR_IMPEDANCE_PU = 0.04 + 0.17j  # subtransient, on the motor's own rating


def weaker_sources(point: OperatingPoint) -> tuple[Element, ...]:
    sources = []
    for source in point.sources:
        phases = len(source.nodes) // 2
        impedance_ohm = np.linalg.pinv(source.admittance_s[:phases, :phases])
        volts = abs(point.voltage_v[source.nodes[0]])
        z1_ohm = impedance_ohm[0, 0] - (impedance_ohm[0, 1] if phases > 1 else 0)
        change_ohm = impedance_ohm
        if volts > INFINITE_SOURCE_A * abs(z1_ohm):
            change_ohm = _UNSTATED_GAIN * volts / _TYPICAL_SOURCE_A * _SOURCE_ANGLE * np.eye(phases)
        admittance_s = np.linalg.pinv(impedance_ohm + VARIATION * change_ohm)
        sources.append(Element(source.nodes, np.kron(_OPPOSED, admittance_s)))
    return tuple(sources)


def less_grounded_sources(point: OperatingPoint) -> tuple[Element, ...]:
    """For a model with an infinite source, whose Z0 is no better known: often it is OpenDSS's default."""
    sources = []
    for source in point.sources:
        phases = len(source.nodes) // 2
        impedance_ohm = np.linalg.pinv(source.admittance_s[:phases, :phases])
        typical_ohm = abs(point.voltage_v[source.nodes[0]]) / _TYPICAL_SOURCE_A * _SOURCE_ANGLE
        z0_ohm = max(impedance_ohm[0].sum(), typical_ohm, key=abs)
        admittance_s = np.linalg.pinv(impedance_ohm + VARIATION * 2 * z0_ohm / phases)
        sources.append(Element(source.nodes, np.kron(_OPPOSED, admittance_s)))
    return tuple(sources)


def longer_lines(point: OperatingPoint) -> dict[str, LineElement]:
    changed: dict[str, LineElement] = {}
    for names, series_s in _lines_by_width(point):
        changed |= _with_series(point, names, series_s / (1 + VARIATION) - series_s)
    return changed


def higher_z0(point: OperatingPoint, network: NetworkMap) -> dict[str, LineElement]:
    """Z0 = Zs + 2·Zm, so a change of Z0 alone adds a third of itself to every entry of a line's matrix.

    A single-phase line shows only Zs = (2·Z1 + Z0) / 3. On an overhead line, Z0 gives about a third of that
    resistance and two thirds of that reactance.
    """
    length_km = {line.name: line.length_km for line in network.lines}
    changed: dict[str, LineElement] = {}
    for names, series_s in _lines_by_width(point):
        width, series_ohm = series_s.shape[1], series_impedance_ohm(series_s)
        own = series_ohm.trace(axis1=1, axis2=2) / width
        if width == 1:
            third = (own.real + 2j * own.imag) / 3
        else:
            third = (own + 2 * (series_ohm.sum(axis=(1, 2)) - width * own) / (width * (width - 1))) / 3
            typical = _UNSTATED_GAIN * _EARTH_RETURN_OHM_PER_KM * np.array([length_km[n] for n in names])
            unstated = np.abs(third.imag - DEFAULT_X0_OVER_R0 * third.real) < 1e-5 * np.abs(third)
            third = np.where(unstated, typical, third)
        carries = np.abs(series_s.diagonal(axis1=1, axis2=2)) > 1e-6  # an open conductor does not
        added_ohm = VARIATION * third[:, None, None] * (carries[:, :, None] & carries[:, None, :])
        # (Z + ΔZ)⁻¹ = (I + Y·ΔZ)⁻¹·Y, which also holds where Y has no inverse.
        higher_s = np.linalg.solve(np.eye(width) + series_s @ added_ohm, series_s)
        changed |= _with_series(point, names, higher_s - series_s)
    return changed


def weaker_transformers(point: OperatingPoint) -> tuple[Element, ...]:
    """Everything but lines that joins two buses: transformers, regulators and series reactors."""
    bus_of = {node: bus for (bus, _), node in point.node_of.items()}
    return tuple(
        Element(other.nodes, other.admittance_s / (1 + VARIATION))
        if len({bus_of[node] for node in other.nodes.tolist() if node != GROUND}) > 1
        else other
        for other in point.others
    )


def motors(point: OperatingPoint, network: NetworkMap) -> Element:
    """A share of the load as running motors, spread by length over the three-phase lines.

    For a change of voltage a motor is its subtransient impedance, with no path to ground.
    """
    total_va = 0.0
    for loads in point.loads:
        volts = point.voltage_v[loads.nodes]
        total_va += np.abs(np.einsum("ni,nij,nj->n", volts.conj(), loads.admittance_s, volts)).sum()
    lines = [line for line in network.live_lines if line.phases == "ABC" and line.length_km > 0]
    at_ends = [point.node_of.get((line.bus2, phase), GROUND) for line in lines for phase in range(3)]
    nodes, km = np.array(at_ends, dtype=np.int64).reshape(-1, 3), np.array([line.length_km for line in lines])
    phase_v = np.abs(point.voltage_v[nodes])
    fed = (phase_v > 1).all(axis=1)
    rating_s = VARIATION * total_va * km[fed] / km.sum() / (phase_v[fed] ** 2).sum(axis=1)
    return Element(nodes[fed], rating_s[:, None, None] / _MOTOR_IMPEDANCE_PU * (np.eye(3) - 1 / 3))


def loads_by_phase(point: OperatingPoint) -> Iterator[list[Element]]:
    """For each phase, the branches of the loads that touch it."""
    phase_of = np.array([phase for _, phase in point.node_of] + [GROUND])
    for phase in range(3):
        yield [_branches_on(loads, phase_of[loads.nodes] == phase) for loads in point.loads]


def _branches_on(loads: Element, on_phase: Flags) -> Element:
    diagonal = np.eye(on_phase.shape[1])
    branches = loads.admittance_s * (on_phase[:, :, None] | on_phase[:, None, :]) * (1 - diagonal)
    return Element(loads.nodes, branches - branches.sum(axis=2, keepdims=True) * diagonal)


def _lines_by_width(point: OperatingPoint) -> Iterator[tuple[list[str], Complexes]]:
    """The names of the lines that have the same number of conductors, and their series admittances."""
    by_width = defaultdict(list)
    for name, line in point.lines.items():
        by_width[len(line.nodes)].append(name)
    for names in by_width.values():
        yield names, np.array([point.lines[name].series_s for name in names])


def _with_series(point: OperatingPoint, names: list[str], added_s: Complexes) -> dict[str, LineElement]:
    lines = [point.lines[name] for name in names]
    changed_s = np.array([line.admittance_s for line in lines]) + np.kron(_OPPOSED[None], added_s)
    return {
        name: LineElement(line.nodes, admittance_s, line.conductors)
        for name, line, admittance_s in zip(names, lines, changed_s, strict=True)
    }
