"""What the posterior of one located fault adds to the belief."""

import math

import numpy as np

from analytics.faults.clearing import OUTCOMES
from analytics.faults.tables import FaultTables
from analytics.location.aftermath import DOUBT, LOG_FACTOR, LOG_SPREAD
from analytics.location.evidence import Evidence
from analytics.location.joint import POOR_MISFIT
from analytics.location.model_learning import ModelBelief
from analytics.location.outcomes import student
from analytics.location.posterior import Posterior

_FITTED = 1.5  # observations that the resistance and the place use up
_LEAST_FOR_NOISE = 6
_LARGEST_WINDOW_SPREAD = 0.01  # a short fault's scatter is its windows', and says nothing of the noise
_SURE_ENOUGH = 0.6  # of the relay that opened first


def learned_errors(belief: ModelBelief, posterior: Posterior) -> ModelBelief:
    """A fault that fits poorly teaches nothing: the network was probably not switched as modelled."""
    if not posterior.observations or posterior.misfit > POOR_MISFIT:
        return belief
    weight, learned = posterior.weight, posterior.scores.learned
    mean = weight @ learned[:, 0]
    apart = learned[:, 0] - mean
    return belief.after_fault(mean, np.tensordot(weight, learned[:, 1:], 1) + (apart.T * weight) @ apart)


def learned_noise(belief: ModelBelief, evidence: Evidence, posterior: Posterior) -> ModelBelief:
    blurred = evidence.observations.windowed.any() and evidence.window.own_spread[-1] > _LARGEST_WINDOW_SPREAD
    if blurred or posterior.observations < _LEAST_FOR_NOISE:
        return belief
    chi_squared = float(posterior.weight @ posterior.scores.chi_squared)
    return belief.after_misfit(chi_squared, posterior.observations - _FITTED)


def learned_timing(
    belief: ModelBelief, tables: FaultTables, evidence: Evidence, posterior: Posterior
) -> ModelBelief:
    """Bayes' rule on whether the relay's settings are wrong, and a Kalman step on its factor if they are."""
    if not (tables.has_protection and evidence.aftermath.first_spread and posterior.observations):
        return belief
    scores = posterior.scores
    weight = (posterior.weight[:, None] * scores.share[:, :OUTCOMES]).ravel()
    opened = tables.response.path_devices.device[scores.opened[..., 0].ravel()]
    device = int(np.argmax(np.bincount(opened, weight)))
    own = (opened == device) & (weight > 0)
    if weight[own].sum() < _SURE_ENOUGH or tables.protection[device].fuse is not None:
        return belief
    weight, (error, variance) = weight[own] / weight[own].sum(), scores.time_error.reshape(-1, 2)[own].T
    doubt, factor, spread = evidence.aftermath.timings[device, [DOUBT, LOG_FACTOR, LOG_SPREAD]]
    wrong = doubt * student(error - factor, variance + spread**2)
    wrong *= weight / (wrong + (1 - doubt) * student(error, variance))
    gain = spread**2 / (spread**2 + variance)
    factors = factor + gain * (error - factor)
    mean = float(np.average(factors, weights=wrong))
    left = float(np.average((1 - gain) * spread**2 + (factors - mean) ** 2, weights=wrong))
    return belief.after_timing(tables.devices[device][0], float(wrong.sum()), mean, math.sqrt(left))
