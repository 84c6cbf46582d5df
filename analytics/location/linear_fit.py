"""The observations of one stratum as a linear function of its unknowns.

The unknowns u have a standard normal prior: the place and the resistance within the stratum, then the
errors of the model. With the residuals r and the Jacobian J in units of each observation's spread,

    A = I + JᵀJ,    û = A⁻¹Jᵀr,    χ² = rᵀr − ûᵀJᵀr,

and the likelihood with u integrated out is |A|^(−1/2) times a function of χ².
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Complexes, Floats
from analytics.compiled import runtime_int, step
from analytics.faults import response as states
from analytics.faults.compensation import WORK, fault_currents, fault_outputs, magnitude
from analytics.faults.response import MIDDLE_LOAD, VARIATION, Response
from analytics.location import uncertainty as u
from analytics.location.evidence import ANGLE, CURRENT, RATIO, VOLTAGE, Observations

PLACE, RESISTANCE, LEVEL, SOURCE_VOLTAGE, FIRST_VARIATION = range(5)
_VARIATIONS = np.array(
    [states.WEAK_SOURCE, states.LONG_LINES, states.MORE_LOAD_A, states.MORE_LOAD_B, states.MORE_LOAD_C]
)
_VARIATION_SPREADS = np.array([u.SOURCE_IMPEDANCE, u.LINE_IMPEDANCE, *3 * [u.LOAD_CHANGE]]) / VARIATION
UNKNOWNS = FIRST_VARIATION + len(_VARIATIONS)
CENTRE, SPARE = UNKNOWNS, UNKNOWNS + 1

_LEVEL_SPREAD = 1.5 / math.sqrt(12)  # a uniform level's, over the step from the light load to the heavy
_STEP = 0.2  # of the finite differences in place and resistance, in their spreads


class Fit(NamedTuple):
    """Working arrays. A row over observations has one more entry: the logarithm of the fault current."""

    currents: Complexes
    phasors: Complexes
    references: Complexes
    """(states, observations) what a phasor is multiplied by to give its observation over its spread."""
    rows: Floats
    """(UNKNOWNS + 2, observations + 1): Jᵀ, then the centre's prediction, then one to work in."""
    cholesky: Floats
    estimate: Floats

    @classmethod
    def prepared(cls, response: Response, seen: Observations) -> "Fit":
        before = response.outputs.unfaulted[:, seen.output]
        before[states.LOAD_LEVELS :] = before[MIDDLE_LOAD]
        relative = (seen.form == RATIO) | (seen.form == ANGLE)
        references = 1 / (np.where(relative, before, 1.0) * seen.spread)
        references *= np.where(seen.form == ANGLE, np.exp(-1j * np.radians(seen.value)), 1.0)
        return cls(
            np.zeros(WORK, dtype=np.complex128),
            np.zeros(response.outputs.unfaulted.shape[1], dtype=np.complex128),
            np.ascontiguousarray(references),
            np.zeros((UNKNOWNS + 2, len(seen.output) + 1)),
            np.zeros((UNKNOWNS, UNKNOWNS)),
            np.zeros(UNKNOWNS),
        )


@step
def predict(
    response: Response, seen: Observations, fit: Fit, state: int, line: int, kind: int, x: float,
    log_ohm: float, row: int,
) -> None:  # fmt: skip
    """Fills `fit.rows[row]` with one fault's predictions less the observations, over their spreads."""
    currents = fit.currents
    fault_currents(response.ports, state, line, kind, x, math.exp(log_ohm), currents)
    fault_outputs(response.ports, response.outputs, state, line, x, currents, fit.phasors)
    for i in range(len(seen.output)):
        phasor = fit.phasors[seen.output[i]] * fit.references[state, i]
        if seen.form[i] == ANGLE:
            fit.rows[row, i] = math.degrees(math.atan2(phasor.imag, phasor.real)) / seen.spread[i]
        else:
            fit.rows[row, i] = magnitude(phasor) - seen.value[i] / seen.spread[i]
    largest_a = max(magnitude(currents[0]), magnitude(currents[1]), magnitude(currents[2]))
    fit.rows[row, len(seen.output)] = math.log(largest_a + 1e-9)


@step
def linearise(
    response: Response, seen: Observations, fit: Fit, line: int, kind: int, x: float, x_spread: float,
    log_ohm: float, ohm_spread: float,
) -> float:  # fmt: skip
    """Fills the Jacobian, the centre's row and the Cholesky factor of A. Returns log |A|^(−1/2)."""
    rows, count = fit.rows, len(seen.output)
    for row in range(UNKNOWNS + 1, -1, -1):  # the two spare rows first: the light load, then the centre
        state, dx, dr, scale, origin = runtime_int(MIDDLE_LOAD), 0.0, 0.0, 1 / _STEP, CENTRE
        if row == SPARE:
            state = runtime_int(states.LIGHT_LOAD)
        elif row == PLACE:
            dx = _STEP * x_spread
        elif row == RESISTANCE:
            dr = _STEP * ohm_spread
        elif row == LEVEL:
            state, scale, origin = runtime_int(states.HEAVY_LOAD), _LEVEL_SPREAD, SPARE
        elif row == SOURCE_VOLTAGE:
            for i in range(count):
                absolute = seen.form[i] == VOLTAGE or seen.form[i] == CURRENT
                rows[row, i] = absolute * u.SOURCE_VOLTAGE_PU * seen.value[i] / seen.spread[i]
            rows[row, count] = u.SOURCE_VOLTAGE_PU
            continue
        elif row != CENTRE:
            state, scale = _VARIATIONS[row - FIRST_VARIATION], _VARIATION_SPREADS[row - FIRST_VARIATION]
        predict(response, seen, fit, state, line, kind, x + dx, log_ohm + dr, row)
        if row < UNKNOWNS:
            for i in range(count + 1):
                rows[row, i] = (rows[row, i] - rows[origin, i]) * scale
    return _factor(fit)


@step
def _factor(fit: Fit) -> float:
    rows, count = fit.rows, fit.rows.shape[1] - 1
    volume = 1.0
    for j in range(UNKNOWNS):
        for k in range(j + 1):
            total = 1.0 if j == k else 0.0
            for i in range(count):
                total += rows[j, i] * rows[k, i]
            for i in range(k):
                total -= fit.cholesky[j, i] * fit.cholesky[k, i]
            fit.cholesky[j, k] = math.sqrt(total) if j == k else total / fit.cholesky[k, k]
        volume *= fit.cholesky[j, j]
    return -math.log(volume)


@step
def regress(fit: Fit) -> float:
    """Fills `fit.estimate` with û for the centre's row, and returns χ²."""
    rows, count = fit.rows, fit.rows.shape[1] - 1
    chi_squared = 0.0
    for i in range(count):
        chi_squared += rows[CENTRE, i] ** 2
    for j in range(UNKNOWNS):
        total = 0.0
        for i in range(count):
            total -= rows[j, i] * rows[CENTRE, i]
        fit.estimate[j] = total
    return max(chi_squared - solve(fit.cholesky, fit.estimate), 0.0)


@step
def solve(cholesky: Floats, vector: Floats) -> float:
    """Replaces the vector v by A⁻¹v, and returns vᵀA⁻¹v."""
    quadratic = 0.0
    for j in range(UNKNOWNS):
        for k in range(j):
            vector[j] -= cholesky[j, k] * vector[k]
        vector[j] /= cholesky[j, j]
        quadratic += vector[j] ** 2
    for j in range(UNKNOWNS - 1, -1, -1):
        for k in range(j + 1, UNKNOWNS):
            vector[j] -= cholesky[k, j] * vector[k]
        vector[j] /= cholesky[j, j]
    return quadratic
