"""Take back part of what was learned of a model."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from analytics.location.model_learning import PARAMETERS, PRIOR, ModelBelief, ParameterName


def without_parameters(belief: ModelBelief, names: Collection[ParameterName]) -> ModelBelief:
    """Make these parameters as uncertain as before any fault. The others keep their means and spreads."""
    if not names:
        return belief
    (mean, covariance), (prior_mean, prior_covariance) = belief.moments(), PRIOR.moments()
    kept = np.array([parameter.name not in names for parameter in PARAMETERS])
    return replace(
        belief,
        mean=tuple(np.where(kept, mean, prior_mean).tolist()),
        covariance=tuple(np.where(np.outer(kept, kept), covariance, prior_covariance).ravel().tolist()),
        noise_scale=PRIOR.noise_scale,
        noise_weight=PRIOR.noise_weight,
        faults=0,
        findings=0,
    )


def without_finding(belief: ModelBelief, counted_again: ModelBelief) -> ModelBelief:
    """Moves the means back by as much as counting the finding again moves them on. The spreads stay."""
    if counted_again == belief:
        return belief
    return replace(belief.after_finding(counted_again, belief), findings=max(belief.findings - 1, 0))
