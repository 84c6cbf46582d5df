"""The default method: the distance, the clock offset and the line's parameters, estimated together.

How far each input can be trusted is not known either. Exact phasors should overrule the given parameters, and
rough ones should not. So the equations are solved under several assumptions about the errors, and the
answers are averaged by how well each assumption predicts the mismatches (Bayesian model averaging).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import logsumexp, softmax

from analytics.events import PHASES
from analytics.two_ended import assumptions
from analytics.two_ended import equations as places
from analytics.two_ended.assumptions import Assumptions
from analytics.two_ended.equations import UNKNOWNS, Measurements, solve
from analytics.two_ended.fault_type import classify
from analytics.waveforms.recording import Floats

_STEP = 1e-6
_CAUTIOUS_STEPS = 3
_MOST_STEPS = 25


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    measured: Measurements
    unknowns: Floats
    deviations: Floats
    """The standard deviation that remains in each unknown."""
    field_deviation: float
    """That of the distance, if the instruments are no better than the line file says. Phasors can agree
    perfectly and still be wrong, so this is the one to state."""
    log_evidence: float
    misfit: float
    """χ² under the assumption that fits best."""
    channel_error: float
    """The error of each instrument transformer that the mismatches suggest."""
    other_fraction: float | None = None
    """Another place on the line that fits nearly as well."""


def fit_fault(measured: Measurements, delta: float) -> Fit:
    """From every equation, with a first guess at the clock angle. A first fit finds the healthy phases."""

    def mismatches(unknowns: Floats, healthy: Sequence[int] = ()) -> Floats:
        solution = solve(measured, unknowns, healthy)
        before = [solution.prefault_mismatches] if measured.has_prefault else []
        return np.hstack([*before, solution.fault_mismatches])

    first = _fit(measured, mismatches, assumptions.for_fault(measured, delta).last())
    _, faulted = classify(solve(measured, first.unknowns[None]).fault_current[0])
    healthy = [index for index, phase in enumerate(PHASES) if phase not in faulted]
    priors = assumptions.for_fault(measured, first.unknowns[places.DELTA], healthy)
    return _fit(measured, partial(mismatches, healthy=healthy), priors)


def fit_prefault(measured: Measurements, delta: float) -> Fit:
    """What the pre-fault cycles alone say of the line."""
    priors = assumptions.for_prefault(measured, delta)
    return _fit(measured, lambda unknowns: solve(measured, unknowns).prefault_mismatches, priors)


def _fit(measured: Measurements, equations: Callable[[Floats], Floats], priors: Assumptions) -> Fit:
    """Gauss-Newton from the middle of the line.

    At x, the mismatches are r + J(x' − x). An assumption with mean m and variances P has y = J(x − m) − r. It
    gives x' = m + PJᵀC⁻¹y, where C = JPJᵀ, and has the evidence N(y; 0, C).
    """
    unknowns = priors.means[-1]
    for step in range(_MOST_STEPS):
        mismatches = equations(np.vstack([unknowns, unknowns + _STEP * np.eye(UNKNOWNS)]))
        jacobian = (mismatches[1:] - mismatches[0]).T / _STEP
        # Far from the answer, a strict assumption would take the error of linearising for an error of input.
        used = priors.last() if step < _CAUTIOUS_STEPS else priors
        update = _update(jacobian, (unknowns - used.means) @ jacobian.T - mismatches[0], used)
        weights = softmax(update.log_evidence)
        change = weights @ update.means - unknowns
        largest = np.abs(change[: places.PARAMETERS.stop]).max()
        unknowns = unknowns + change * min(1, 0.3 / max(largest, 1e-9))
        if step >= _CAUTIOUS_STEPS and largest < 1e-4:
            break
    squares = update.variances + (update.means - weights @ update.means) ** 2
    in_field = softmax(update.log_evidence[priors.in_field]) @ squares[priors.in_field, places.FRACTION]
    deviations = np.sqrt(weights @ squares)
    return Fit(
        measured,
        unknowns,
        deviations,
        field_deviation=float(max(np.sqrt(in_field), deviations[places.FRACTION])),
        log_evidence=float(logsumexp(update.log_evidence) - np.log(len(weights))),
        misfit=float(update.misfits.min()),
        channel_error=float(np.exp(weights @ np.log(priors.deviations[:, places.GAINS.start]))),
    )


@dataclass(frozen=True, slots=True, eq=False)
class _Update:
    """One row for each assumption."""

    means: Floats
    variances: Floats
    misfits: Floats
    log_evidence: Floats


def _update(jacobian: Floats, targets: Floats, priors: Assumptions) -> _Update:
    """By a QR factorisation of (J√P)ᵀ, since C itself is too ill-conditioned to invert."""
    scales = priors.deviations
    basis, triangle = np.linalg.qr(scales[:, :, None] * jacobian.T)
    whitened = np.linalg.solve(triangle.transpose(0, 2, 1), targets[..., None])
    misfits = np.sum(whitened**2, axis=(1, 2))
    log_size = np.log(np.abs(np.diagonal(triangle, axis1=1, axis2=2))).sum(axis=1)
    variances = scales**2 * np.maximum(1 - np.sum(basis**2, axis=2), 0)
    means = priors.means + scales * (basis @ whitened)[..., 0]
    return _Update(means, variances, misfits, -misfits / 2 - log_size)
