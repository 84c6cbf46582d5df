"""One fault, solved by compensation on a network that was factored beforehand.

A current I drawn at the fraction x of a line acts on the rest of the network as (1 − x)·I at its first bus
and x·I at its second. Seen from the fault, the network is then

    V = (1 − x)·V1 + x·V2    behind    Z = (1 − x)²·Z11 + x·(1 − x)·(Z12 + Z21 + Zline) + x²·Z22.

This is exact but for the line's own shunt capacitance, which stays at its ends.
"""

import numpy as np

from analytics.arrays import Complexes
from analytics.compiled import step
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.response import Outputs, Ports

FAULTED = np.array([[phase in phases for phase in "ABC"] for _, phases in FAULT_KINDS])
"""(kinds, 3)"""
GROUNDED = np.array([fault_type != "LL" for fault_type, _ in FAULT_KINDS])

WORK = 12
"""The length of the array that `fault_currents` works in."""


@step
def fault_currents(
    ports: Ports, state: int, line: int, kind: int, x: float, resistance_ohm: float, work: Complexes
) -> None:
    """Leaves the three currents into the fault in `work[:3]`."""
    near, far = 1.0 - x, x
    first = last = -1
    for i in range(3):
        work[i] = 0.0
        for j in range(3):
            work[3 + 3 * i + j] = 1.0 if i == j else 0.0
        if FAULTED[kind, i]:
            first, last = (i if first < 0 else first), i
            work[i] = near * ports.voltage_v[state, line, 0, i] + far * ports.voltage_v[state, line, 1, i]
            for j in range(3):
                if FAULTED[kind, j]:
                    work[3 + 3 * i + j] = (
                        near * near * ports.impedance_ohm[state, line, 0, i, j]
                        + near * far * ports.impedance_ohm[state, line, 1, i, j]
                        + far * far * ports.impedance_ohm[state, line, 2, i, j]
                    )
    if first == last:
        work[first] /= work[3 + 4 * first] + resistance_ohm
    elif GROUNDED[kind]:
        for i in range(3):
            work[3 + 4 * i] += resistance_ohm
        _solve_three(work)
    else:
        mutual = work[3 + 3 * first + last] + work[3 + 3 * last + first]
        loop_ohm = work[3 + 4 * first] + work[3 + 4 * last] - mutual + resistance_ohm
        work[first] = (work[first] - work[last]) / loop_ohm
        work[last] = -work[first]


@step
def _solve_three(work: Complexes) -> None:
    """Replace `work[:3]` by the solution of the 3×3 system in `work[3:]`. Impedances need no pivoting."""
    for i in range(3):
        for row in range(3):
            if row != i:
                factor = work[3 + 3 * row + i] / work[3 + 4 * i]
                work[row] -= factor * work[i]
                for column in range(i + 1, 3):
                    work[3 + 3 * row + column] -= factor * work[3 + 3 * i + column]
    for i in range(3):
        work[i] /= work[3 + 4 * i]


@step
def fault_outputs(
    ports: Ports, outputs: Outputs, state: int, line: int, x: float, currents_a: Complexes, phasors: Complexes
) -> None:
    """Leaves in `phasors` what the meters see while `currents_a[:3]` flow into the fault."""
    for output in range(len(phasors)):
        phasors[output] = outputs.unfaulted[state, output]
    for phase in range(3):
        if currents_a[phase] != 0:
            near, far = (1.0 - x) * currents_a[phase], x * currents_a[phase]
            first, second = ports.nodes[line, 0, phase], ports.nodes[line, 1, phase]
            for output in range(len(phasors)):
                phasors[output] -= (
                    near * outputs.transfer[state, first, output]
                    + far * outputs.transfer[state, second, output]
                )
            if outputs.current_of_line[line] >= 0:
                phasors[outputs.current_of_line[line] + phase] += near


@step
def magnitude(phasor: complex) -> float:
    """`abs`, without its slow guard against overflow."""
    return float(np.sqrt(phasor.real * phasor.real + phasor.imag * phasor.imag))
