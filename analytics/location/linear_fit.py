"""Fit one kind of fault on one stretch of line to the observations, by Gauss-Newton steps.

The unknowns u have a normal prior with the mean μ and the precision Λ. With the residuals r and the Jacobian
J in units of each observation's spread,

    A = Λ + JᵀJ,    δ = −A⁻¹·(Jᵀr + Λ·(u − μ)),    χ² = rᵀr + (u − μ)ᵀΛ(u − μ) − δᵀAδ,

and the likelihood with u integrated out is (|Λ| / |A|)^(1/2) times a function of χ².
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats
from analytics.compiled import step
from analytics.faults.compensation import magnitude
from analytics.location.evidence import ANGLE, CURRENT, RATIO, Evidence
from analytics.location.local_network import (
    EXTREME_BIAS,
    LEVEL,
    RESISTANCE,
    RIPPLE_COSINE,
    RIPPLE_SINE,
    SOURCE_VOLTAGE,
    UNKNOWNS,
    WINDOW_DEPTH,
    LocalNetwork,
    fill_derivatives,
)
from analytics.location.rms_window import SHARES, Window


class Fit(NamedTuple):
    """Working arrays, over the unknowns."""

    prior_mean: Floats
    prior_precision: Floats
    unknowns: Floats
    """Where the fault was last solved."""
    change: Floats
    """δ"""
    cholesky: Floats
    """Of A, in the lower triangle, with the reciprocals of its diagonal."""
    row: Floats

    @classmethod
    def prepared(cls, evidence: Evidence) -> "Fit":
        """The prior of the resistance and of the place is set for each trial."""
        mean, precision = np.zeros(UNKNOWNS), np.eye(UNKNOWNS)
        mean[:RESISTANCE], precision[:RESISTANCE, :RESISTANCE] = evidence.prior_mean, evidence.prior_precision
        return cls(mean, precision, mean.copy(), np.zeros(UNKNOWNS), np.eye(UNKNOWNS), np.zeros(UNKNOWNS))


@step
def linearise(evidence: Evidence, local: LocalNetwork, fit: Fit, kind: int) -> tuple[float, float]:
    """Fills δ and the factor of A. Returns χ², and log |A|^(−1/2) less the logarithms of the spreads."""
    matrix, change, row = fit.cholesky, fit.change, fit.row
    chi_squared, volume = 0.0, 1.0
    for j in range(UNKNOWNS):
        pull = 0.0
        for k in range(UNKNOWNS):
            matrix[j, k] = fit.prior_precision[j, k]
            pull += matrix[j, k] * (fit.unknowns[k] - fit.prior_mean[k])
        change[j] = -pull
        chi_squared += pull * (fit.unknowns[j] - fit.prior_mean[j])
    log_volume = 0.0
    for i in range(len(evidence.observations.output)):
        residual, spread = _observe(evidence, local, fit, kind, i)
        weight = 1 / (spread * spread)
        chi_squared += weight * residual * residual
        volume /= spread
        if volume > 1e100:
            log_volume, volume = log_volume + math.log(volume), 1.0
        for j in range(UNKNOWNS):
            weighted = weight * row[j]
            change[j] -= weighted * residual
            for k in range(UNKNOWNS):
                matrix[j, k] += weighted * row[k]
    log_volume += math.log(volume * _factor(matrix))
    return max(chi_squared - solve(matrix, change), 0.0), log_volume


@step
def _observe(evidence: Evidence, local: LocalNetwork, fit: Fit, kind: int, i: int) -> tuple[float, float]:
    """One observation's prediction less its value, and its spread. Leaves its derivatives in `fit.row`."""
    seen, row, unknowns = evidence.observations, fit.row, fit.unknowns
    output, form, value, spread = seen.output[i], seen.form[i], seen.value[i], seen.spread[i]
    for other in range(output + 1, seen.last_output[i] + 1):
        deeper = (magnitude(local.phasors[other]) < magnitude(local.phasors[output])) == (value < 1)
        if deeper and evidence.measured[other]:
            output = other
    phasor, before = local.phasors[output], local.before[output]
    size = magnitude(phasor)
    row[SOURCE_VOLTAGE] = row[WINDOW_DEPTH] = row[EXTREME_BIAS] = row[RIPPLE_COSINE] = row[RIPPLE_SINE] = 0.0
    if size == 0:  # a relay that this fault's current does not pass
        fill_derivatives(local, kind, output, 0j, row)
        return 0.0, 2 * value + 10 * spread
    if form == ANGLE:
        fill_derivatives(local, kind, output, -1j * math.degrees(1.0) / phasor, row)
        row[LEVEL] -= math.degrees((local.unfaulted[LEVEL, output] / before).imag)
        jump = phasor * before.conjugate()
        return (math.degrees(math.atan2(jump.imag, jump.real)) - value + 180) % 360 - 180, spread

    scale = 1 / magnitude(before) if form == RATIO else 1 + unknowns[SOURCE_VOLTAGE]
    reading, gain = size, 1.0
    if form != CURRENT and seen.windowed[i]:
        square, own, shared, ripple = windowed_square(evidence.window, phasor, before)
        square += unknowns[RIPPLE_COSINE] * ripple.real + unknowns[RIPPLE_SINE] * ripple.imag
        reading = math.sqrt(max(square + unknowns[WINDOW_DEPTH] * shared, 1e-4))
        gain = evidence.window.mean[SHARES - 1] * size / reading
        slope = scale / (2 * reading)
        row[WINDOW_DEPTH] = slope * shared
        row[RIPPLE_COSINE], row[RIPPLE_SINE] = slope * ripple.real, slope * ripple.imag
        row[EXTREME_BIAS] = math.copysign(evidence.extreme_bias, reading - magnitude(before))
        spread = math.sqrt(spread**2 + (scale * own / (reading + value / scale)) ** 2)
    fill_derivatives(local, kind, output, phasor.conjugate() * (scale * gain / size), row)
    if form == RATIO:
        row[LEVEL] -= scale**3 * gain * size * (local.unfaulted[LEVEL, output] * before.conjugate()).real
    else:
        row[SOURCE_VOLTAGE] = reading
    return scale * reading + row[EXTREME_BIAS] * unknowns[EXTREME_BIAS] - value, spread


@step
def windowed_square(window: Window, phasor: complex, before: complex) -> tuple[float, float, float, complex]:
    """The square of the extreme that a class A meter logs, and its own spread.

    Then its change for one spread of the fault's duration, and for one of each part of the ripple.
    """
    normal, swing = before.real**2 + before.imag**2, phasor * phasor - before * before
    change, size = phasor.real**2 + phasor.imag**2 - normal, magnitude(swing)
    at, signed = min(abs(change) / (size + 1e-12), 0.999999) * (SHARES - 1), math.copysign(size, change)
    return (
        normal + signed * _between(window.mean, at),
        size * _between(window.own_spread, at),
        signed * _between(window.duration_spread, at),
        swing * _between(window.ripple_spread, at),
    )


@step
def _between(values: Floats, at: float) -> float:
    low = int(at)
    return float(values[low] + (at - low) * (values[low + 1] - values[low]))


@step
def _factor(matrix: Floats) -> float:
    """Returns |A|^(−1/2)."""
    volume = 1.0
    for j in range(UNKNOWNS):
        for k in range(j + 1):
            total = matrix[j, k]
            for i in range(k):
                total -= matrix[j, i] * matrix[k, i]
            matrix[j, k] = 1 / math.sqrt(total) if j == k else total * matrix[k, k]
        volume *= matrix[j, j]
    return volume


@step
def solve(cholesky: Floats, vector: Floats) -> float:
    """Replaces the vector v by A⁻¹v, and returns vᵀA⁻¹v."""
    quadratic = 0.0
    for j in range(UNKNOWNS):
        total = vector[j]
        for k in range(j):
            total -= cholesky[j, k] * vector[k]
        vector[j] = total * cholesky[j, j]
        quadratic += vector[j] ** 2
    for j in range(UNKNOWNS - 1, -1, -1):
        vector[j] *= cholesky[j, j]
        for k in range(j):
            vector[k] -= cholesky[j, k] * vector[j]
    return quadratic
