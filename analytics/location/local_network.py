"""The network as one kind of fault on one line sees it, for any errors of the model.

The tables hold the network once as drawn and once for each error. Impedances are nearly linear in those
errors, so the network for any mix θ of them is A(θ) = A + Σ θₖ·ΔAₖ, with no new factorisation.

A fault has one to three independent currents, here called loops: one for each grounded phase, or one between
two phases. With V and Z the source that the loops see, and U and T the unfaulted outputs and their fall,

    I = (Z + R)⁻¹·V,    y = U − T·I,
    dI = (Z + R)⁻¹·(dV − dZ·I),    dy = dU − dT·I − T·dI.
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Complexes, Floats, Indices
from analytics.compiled import step
from analytics.faults.compensation import FAULTED, GROUNDED, magnitude
from analytics.faults.response import (
    HEAVY_LOAD,
    LIGHT_LOAD,
    LOAD_LEVELS,
    MIDDLE_LOAD,
    STATES,
    VARIATION,
    Response,
)

LEVEL = 0
DIRECTIONS = 1 + STATES - LOAD_LEVELS
"""The load level, in its own spreads, and then the error of each varied state of the tables, as a share."""
SOURCE_VOLTAGE, WINDOW_DEPTH, EXTREME_BIAS, RESISTANCE, PLACE = range(DIRECTIONS, DIRECTIONS + 5)
"""The other unknowns. RESISTANCE is log(R + |Z|), in which the outputs are nearly linear."""
RIPPLE_COSINE, RIPPLE_SINE = PLACE + 1, PLACE + 2
"""What the point on the wave, which all meters share, does to the windows at the fault's edges."""
UNKNOWNS = PLACE + 3

_DRAWN, _SLOPE = DIRECTIONS, DIRECTIONS + 1
_LEVEL_SPREAD = 1.5 / math.sqrt(12)  # a uniform level's, over the step from the light load to the heavy
_TO = np.array([HEAVY_LOAD, *range(LOAD_LEVELS, STATES)])
_FROM = np.array([LIGHT_LOAD] + [MIDDLE_LOAD] * (DIRECTIONS - 1))
_SCALE = np.array([_LEVEL_SPREAD] + [1 / VARIATION] * (DIRECTIONS - 1))


def _loops() -> Floats:
    loops = np.zeros((len(FAULTED), 3, 3))
    for kind, faulted in enumerate(FAULTED):
        phases = np.eye(3)[faulted]
        own = phases if GROUNDED[kind] else phases[:1] - phases[1:]
        loops[kind, : len(own)] = own
    return loops


_LOOPS = _loops()
"""(kinds, loops, phases) each loop's share of each phase's current."""
_LOOP_COUNT = _LOOPS.any(axis=2).sum(axis=1)


def direction_of(state: int) -> int:
    return 1 + state - LOAD_LEVELS


def unfaulted_directions(response: Response) -> Complexes:
    """(DIRECTIONS + 1, outputs) the change of the unfaulted outputs in each direction, then their value."""
    unfaulted = response.outputs.unfaulted
    return np.vstack([(unfaulted[_TO] - unfaulted[_FROM]) * _SCALE[:, None], unfaulted[MIDDLE_LOAD]])


class LocalNetwork(NamedTuple):
    """Working arrays. The outputs are the meters', then three currents for each relay that sent its own.

    A first axis over directions has the change in each, then the value as drawn.
    """

    relays: Indices
    unfaulted: Complexes
    """(DIRECTIONS + 1, outputs)"""
    voltage_v: Complexes
    """(DIRECTIONS + 1, 2 ends, loops)"""
    impedance_ohm: Complexes
    """(DIRECTIONS + 1, 3 terms, loops, loops)"""
    transfer: Complexes
    """(DIRECTIONS + 2, loops, outputs) at the middle of the stretch. The last is its slope along the line."""
    admittance_s: Complexes
    """(loops, loops)"""
    fall: Complexes
    """(loops, outputs) T, for the fault last solved."""
    currents_a: Complexes
    """(UNKNOWNS + 2, loops) dI for each unknown, then I, then a row to work in."""
    phasors: Complexes
    """(outputs,)"""
    before: Complexes
    """(outputs,) without the fault."""

    @classmethod
    def prepared(cls, response: Response, relays: Indices) -> "LocalNetwork":
        unfaulted = np.pad(unfaulted_directions(response), ((0, 0), (0, 3 * len(relays))))
        rows, outputs = unfaulted.shape
        shapes = [(rows, 2, 3), (rows, 3, 3, 3), (rows + 1, 3, outputs), (3, 3), (3, outputs)]
        shapes += [(UNKNOWNS + 2, 3), (outputs,), (outputs,)]
        arrays = (np.zeros(shape, dtype=np.complex128) for shape in shapes)
        return cls(relays, np.ascontiguousarray(unfaulted), *arrays)


@step
def gather(response: Response, local: LocalNetwork, line: int, kind: int, x: float, errors: Floats) -> float:
    """Takes one line's part of the tables, about the place x. Returns |Z| of the fault's first loop."""
    ports, loops = response.ports, _LOOP_COUNT[kind]
    for k in range(DIRECTIONS + 1):
        to, origin = (_TO[k], _FROM[k]) if k < DIRECTIONS else (MIDDLE_LOAD, MIDDLE_LOAD)
        scale, less = (_SCALE[k], 1.0) if k < DIRECTIONS else (1.0, 0.0)
        for m in range(loops):
            local.voltage_v[k, 0, m] = local.voltage_v[k, 1, m] = 0
            for n in range(loops):
                for term in range(3):
                    local.impedance_ohm[k, term, m, n] = 0
            for p in range(3):
                share = scale * _LOOPS[kind, m, p]
                if share == 0:
                    continue
                for end in range(2):
                    volts = ports.voltage_v[to, line, end, p] - less * ports.voltage_v[origin, line, end, p]
                    local.voltage_v[k, end, m] += share * volts
                for n in range(loops):
                    for q in range(3):
                        for term in range(3 if _LOOPS[kind, n, q] else 0):
                            ohm = ports.impedance_ohm[to, line, term, p, q]
                            ohm -= less * ports.impedance_ohm[origin, line, term, p, q]
                            local.impedance_ohm[k, term, m, n] += share * _LOOPS[kind, n, q] * ohm
    _gather_transfers(response, local, line, kind, x, errors)
    _gather_relays(response, local, line, kind, x)
    return magnitude(_impedance_at(local.impedance_ohm, _DRAWN, x, 0, 0)) + 1e-6


@step
def _gather_transfers(
    response: Response, local: LocalNetwork, line: int, kind: int, x: float, errors: Floats
) -> None:
    table, own = response.outputs.transfer, local.transfer
    for m in range(_LOOP_COUNT[kind]):
        for k in range(DIRECTIONS + 2):
            for o in range(own.shape[2]):
                own[k, m, o] = 0
        for p in range(3):
            share = _LOOPS[kind, m, p]
            if share == 0:
                continue
            first, second = response.ports.nodes[line, 0, p], response.ports.nodes[line, 1, p]
            for k in range(DIRECTIONS + 1):
                to, origin = (_TO[k], _FROM[k]) if k < DIRECTIONS else (MIDDLE_LOAD, MIDDLE_LOAD)
                scale, less, error = (_SCALE[k], 1.0, errors[k]) if k < DIRECTIONS else (1.0, 0.0, 1.0)
                for o in range(table.shape[2]):
                    near = table[to, first, o] - _times(less, table[origin, first, o])
                    along = table[to, second, o] - _times(less, table[origin, second, o]) - near
                    own[k, m, o] += _times(share * scale, near + _times(x, along))
                    own[_SLOPE, m, o] += _times(share * scale * error, along)
            metered = response.outputs.current_of_line[line]
            if metered >= 0:  # the fault's own current passes the meter too
                own[_DRAWN, m, metered + p] -= share * (1 - x)
                own[_SLOPE, m, metered + p] += share


@step
def _gather_relays(response: Response, local: LocalNetwork, line: int, kind: int, x: float) -> None:
    """A relay that is not between this line and a source reads zero."""
    path_devices = response.path_devices
    for relay in range(len(local.relays)):
        found = -1
        for entry in range(path_devices.first[line], path_devices.first[line + 1]):
            if path_devices.device[entry] == local.relays[relay]:
                found = entry
        for i in range(3):
            o = response.outputs.transfer.shape[2] + 3 * relay + i
            local.unfaulted[_DRAWN, o] = path_devices.unfaulted[MIDDLE_LOAD, found, i] if found >= 0 else 0
            for m in range(_LOOP_COUNT[kind] if found >= 0 else 0):
                for p in range(3):
                    near = _LOOPS[kind, m, p] * path_devices.transfer[MIDDLE_LOAD, found, 0, p, i]
                    along = _LOOPS[kind, m, p] * path_devices.transfer[MIDDLE_LOAD, found, 1, p, i] - near
                    local.transfer[_DRAWN, m, o] += near + x * along
                    local.transfer[_SLOPE, m, o] += along


@step
def solve_fault(local: LocalNetwork, kind: int, unknowns: Floats, middle: float, own_ohm: float) -> None:
    """Fills the currents with their derivatives, and the outputs. `middle` and `own_ohm` are `gather`'s."""
    loops, x, currents, drive = _LOOP_COUNT[kind], unknowns[PLACE], local.currents_a, UNKNOWNS + 1
    volts, ohms, matrix = local.voltage_v, local.impedance_ohm, local.admittance_s
    loop_ohm = math.exp(unknowns[RESISTANCE])
    for m in range(loops):
        currents[drive, m] = 0
        for n in range(loops):
            matrix[m, n] = loop_ohm - own_ohm if m == n else 0.0
        for k in range(DIRECTIONS + 1):
            error = unknowns[k] if k < DIRECTIONS else 1.0
            currents[drive, m] += _times(error * (1 - x), volts[k, 0, m]) + _times(error * x, volts[k, 1, m])
            for n in range(loops):
                matrix[m, n] += _times(error, _impedance_at(ohms, k, x, m, n))
    _invert(matrix, loops)
    _drive(local, loops, UNKNOWNS)

    for k in range(DIRECTIONS):
        for m in range(loops):
            currents[drive, m] = _times(1 - x, volts[k, 0, m]) + _times(x, volts[k, 1, m])
            for n in range(loops):
                currents[drive, m] -= _impedance_at(ohms, k, x, m, n) * currents[UNKNOWNS, n]
        _drive(local, loops, k)
    for m in range(loops):
        currents[drive, m] = -loop_ohm * currents[UNKNOWNS, m]
    _drive(local, loops, RESISTANCE)
    for m in range(loops):
        currents[drive, m] = 0
        for k in range(DIRECTIONS + 1):
            change = volts[k, 1, m] - volts[k, 0, m]
            for n in range(loops):
                slope = _times(2 * x - 2, ohms[k, 0, m, n]) + _times(1 - 2 * x, ohms[k, 1, m, n])
                change -= (slope + _times(2 * x, ohms[k, 2, m, n])) * currents[UNKNOWNS, n]
            currents[drive, m] += _times(unknowns[k] if k < DIRECTIONS else 1.0, change)
    _drive(local, loops, PLACE)
    _fill_outputs(local, loops, unknowns, x - middle)


@step
def _fill_outputs(local: LocalNetwork, loops: int, unknowns: Floats, shift: float) -> None:
    unfaulted, transfer, fall, phasors = local.unfaulted, local.transfer, local.fall, local.phasors
    for o in range(len(phasors)):
        phasors[o] = local.before[o] = unfaulted[_DRAWN, o] + _times(unknowns[LEVEL], unfaulted[LEVEL, o])
    for k in range(1, DIRECTIONS):
        for o in range(len(phasors)):
            phasors[o] += _times(unknowns[k], unfaulted[k, o])
    for m in range(loops):
        for o in range(len(phasors)):
            fall[m, o] = transfer[_DRAWN, m, o] + _times(shift, transfer[_SLOPE, m, o])
        for k in range(DIRECTIONS):
            for o in range(len(phasors)):
                fall[m, o] += _times(unknowns[k], transfer[k, m, o])
        for o in range(len(phasors)):
            phasors[o] -= fall[m, o] * local.currents_a[UNKNOWNS, m]


@step
def fill_derivatives(local: LocalNetwork, kind: int, output: int, weight: complex, row: Floats) -> None:
    """Re(weight · dy) of one output, for each unknown of the network and of the fault."""
    currents = local.currents_a
    for k in range(DIRECTIONS):
        row[k] = _real_product(weight, local.unfaulted[k, output])
    row[RESISTANCE] = row[PLACE] = 0.0
    for m in range(_LOOP_COUNT[kind]):
        by_current, by_fall = weight * currents[UNKNOWNS, m], weight * local.fall[m, output]
        for k in range(DIRECTIONS):
            row[k] -= _real_product(by_current, local.transfer[k, m, output])
            row[k] -= _real_product(by_fall, currents[k, m])
        row[RESISTANCE] -= _real_product(by_fall, currents[RESISTANCE, m])
        row[PLACE] -= _real_product(by_current, local.transfer[_SLOPE, m, output])
        row[PLACE] -= _real_product(by_fall, currents[PLACE, m])


@step
def phase_currents(local: LocalNetwork, kind: int, currents_a: Complexes, log_slopes: Floats) -> float:
    """Fills the fault's three currents. Returns the logarithm of the largest, and fills its derivatives."""
    currents, largest = local.currents_a, 0
    for p in range(3):
        currents_a[p] = 0
    for m in range(_LOOP_COUNT[kind]):
        if magnitude(currents[UNKNOWNS, m]) > magnitude(currents[UNKNOWNS, largest]):
            largest = m
        for p in range(3):
            currents_a[p] += _LOOPS[kind, m, p] * currents[UNKNOWNS, m]
    inverse = 1 / (currents[UNKNOWNS, largest] + 1e-9)
    for k in range(UNKNOWNS):
        log_slopes[k] = _real_product(inverse, currents[k, largest])
    log_slopes[SOURCE_VOLTAGE] = 1.0
    return -math.log(magnitude(inverse))


@step
def _impedance_at(ohms: Complexes, k: int, x: float, m: int, n: int) -> complex:
    near = _times((1 - x) * (1 - x), ohms[k, 0, m, n])
    return near + _times(x * (1 - x), ohms[k, 1, m, n]) + _times(x * x, ohms[k, 2, m, n])


@step
def _drive(local: LocalNetwork, loops: int, row: int) -> None:
    """Sets one row of the currents to those that the voltages in the working row drive."""
    for m in range(loops):
        total = 0j
        for n in range(loops):
            total += local.admittance_s[m, n] * local.currents_a[UNKNOWNS + 1, n]
        local.currents_a[row, m] = total


@step
def _invert(matrix: Complexes, size: int) -> None:
    """In place, by Gauss-Jordan. Impedances need no pivoting."""
    for i in range(size):
        pivot = _times(1 / (matrix[i, i].real ** 2 + matrix[i, i].imag ** 2), matrix[i, i].conjugate())
        matrix[i, i] = 1.0
        for column in range(size):
            matrix[i, column] *= pivot
        for row in range(size):
            if row != i:
                factor, matrix[row, i] = matrix[row, i], 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[i, column]


@step
def _times(factor: float, phasor: complex) -> complex:
    """Numba would make the factor complex first, and double the work."""
    return complex(factor * phasor.real, factor * phasor.imag)


@step
def _real_product(one: complex, other: complex) -> float:
    return one.real * other.real - one.imag * other.imag
