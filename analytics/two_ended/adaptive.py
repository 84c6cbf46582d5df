"""The default method: the distance, the clock offset and the line's parameters, estimated together.

How far each input can be trusted is not known either. Exact phasors should overrule the given parameters, and
rough ones should not. So the equations are solved under several assumptions about the errors, and the
answers are averaged by how well each assumption predicts the mismatches (Bayesian model averaging).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from scipy.special import logsumexp, softmax

from analytics.events import PHASES
from analytics.two_ended import equations as places
from analytics.two_ended.equations import UNKNOWNS, Measurements, solve
from analytics.two_ended.fault_type import classify
from analytics.waveforms.recording import Floats

# Standard deviations, as shares.
_CHANNEL_ERRORS = (1e-5, 1e-4, 5e-4, 2e-3, 5e-3, 0.015)
_SET_ERRORS = (0.0, 0.005)
_PARAMETER_ERRORS = ((0.1, 0.03, 0.05, 0.25, 0.15, 0.15), (0.3, 0.2, 0.2, 0.3, 0.25, 0.25))
_COUPLINGS = (0.0, 0.3)
_UNKNOWN_SUSCEPTANCE = 1.0
_NOISE_FACTORS = (1.0, 4.0)

_FREE = 3.0
"""A standard deviation that leaves the distance and the clock angle free."""
_STEP = 1e-6
_CAUTIOUS_STEPS = 3
_MOST_STEPS = 25


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    unknowns: Floats
    deviations: Floats
    """The standard deviation that remains in each unknown."""
    log_evidence: float
    misfit: float
    """χ² under the most lenient assumption."""
    channel_error: float
    """The error of each instrument transformer that the mismatches suggest."""


def fit_fault(measured: Measurements, delta: float) -> Fit:
    """From every equation, with a first guess at the clock angle. A first fit finds the healthy phases."""

    def mismatches(unknowns: Floats, healthy: Sequence[int] = ()) -> Floats:
        solution = solve(measured, unknowns, healthy)
        before = [solution.prefault_mismatches] if measured.has_prefault else []
        return np.hstack([*before, solution.fault_mismatches])

    priors = _assumptions(measured, _SET_ERRORS, _PARAMETER_ERRORS)
    first = _fit(mismatches, priors[-1:], delta)
    _, faulted = classify(solve(measured, first.unknowns[None]).fault_current[0])
    healthy = [index for index, phase in enumerate(PHASES) if phase not in faulted]
    return _fit(partial(mismatches, healthy=healthy), priors, first.unknowns[places.DELTA])


def fit_prefault(measured: Measurements, delta: float) -> Fit:
    """What the pre-fault cycles alone say of the line, if a set's shared error is like its channels' own."""
    priors = _assumptions(measured, _SET_ERRORS[:1], _PARAMETER_ERRORS[-1:])
    return _fit(lambda unknowns: solve(measured, unknowns).prefault_mismatches, priors, delta)


def _fit(equations: Callable[[Floats], Floats], priors: Floats, delta: float) -> Fit:
    """Gauss-Newton from the middle of the line.

    At x, the mismatches are r + J(x' − x). With prior variances P and y = Jx − r, each assumption gives
    x' = PJᵀC⁻¹y, where C = JPJᵀ, and has the evidence N(y; 0, C).
    """
    variances = priors**2
    centre = np.zeros(UNKNOWNS)
    centre[[places.FRACTION, places.DELTA]] = 0.5, delta
    unknowns = centre.copy()
    for step in range(_MOST_STEPS):
        mismatches = equations(np.vstack([unknowns, unknowns + _STEP * np.eye(UNKNOWNS)]))
        jacobian = (mismatches[1:] - mismatches[0]).T / _STEP
        target = jacobian @ (unknowns - centre) - mismatches[0]
        # Far from the answer, a strict assumption would take the error of linearising for an error of input.
        update = _update(jacobian, target, variances[-1:] if step < _CAUTIOUS_STEPS else variances)
        weights = softmax(update.log_evidence)
        change = centre + weights @ update.means - unknowns
        unknowns = unknowns + change * min(1, 0.3 / max(np.abs(change[: places.PARAMETERS.stop]).max(), 1e-9))
        if step >= _CAUTIOUS_STEPS and np.abs(change[: places.PARAMETERS.stop]).max() < 1e-4:
            break
    deviations = np.sqrt(weights @ (update.variances + (update.means - weights @ update.means) ** 2))
    channel_error = float(np.exp(weights @ np.log(priors[:, places.GAINS.start])))
    return Fit(
        unknowns, deviations, float(logsumexp(update.log_evidence)), float(update.misfits[-1]), channel_error
    )


def _assumptions(
    measured: Measurements, set_errors: Sequence[float], parameter_errors: Sequence[Sequence[float]]
) -> Floats:
    """Prior standard deviations (assumptions, UNKNOWNS); the last row is the most lenient."""
    rows = []
    line = measured.line
    for channel, of_set, parameters, coupling, noise in product(
        _CHANNEL_ERRORS, set_errors, parameter_errors, _COUPLINGS, _NOISE_FACTORS
    ):
        row = np.zeros(UNKNOWNS)
        row[[places.FRACTION, places.DELTA]] = _FREE
        row[places.PARAMETERS] = parameters
        row[places.PARAMETERS][2::3] += _UNKNOWN_SUSCEPTANCE * np.array(
            [not line.b1_us_per_km, not line.b0_us_per_km]
        )
        row[places.COUPLING] = coupling
        row[places.DRIFT] = channel
        row[places.SET_GAINS] = np.tile([max(channel / 2, of_set), max(channel / 2, of_set / 2)], 4)
        row[places.GAINS] = channel
        row[places.NOISE] = np.repeat(_noise(measured, channel, noise).ravel(), 2)
        rows.append(row)
    return np.array(rows)


def _noise(measured: Measurements, channel_error: float, factor: float) -> Floats:
    """A transformer's error changes with its level, so part of it differs before and during the fault."""
    sizes = np.abs(measured.phasors).max(axis=3, keepdims=True)
    deviations: Floats = np.hypot(factor, 0.3 * channel_error * sizes / measured.errors)
    return deviations


@dataclass(frozen=True, slots=True, eq=False)
class _Update:
    """One row for each assumption."""

    means: Floats
    variances: Floats
    misfits: Floats
    log_evidence: Floats


def _update(jacobian: Floats, target: Floats, prior_variances: Floats) -> _Update:
    """By a QR factorisation of (J√P)ᵀ, since C itself is too ill-conditioned to invert."""
    scales = np.sqrt(prior_variances)
    basis, triangle = np.linalg.qr(scales[:, :, None] * jacobian.T)
    whitened = np.linalg.solve(triangle.transpose(0, 2, 1), target[:, None])
    misfits = np.sum(whitened**2, axis=(1, 2))
    log_size = np.log(np.abs(np.diagonal(triangle, axis1=1, axis2=2))).sum(axis=1)
    variances = prior_variances * np.maximum(1 - np.sum(basis**2, axis=2), 0)
    return _Update(scales * (basis @ whitened)[..., 0], variances, misfits, -misfits / 2 - log_size)
