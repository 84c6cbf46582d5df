"""Match an incident against the Monte Carlo envelopes, and keep the strata that could have given it."""

import math

import numpy as np

from analytics.arrays import Floats, Indices, Singles
from analytics.compiled import kernel
from analytics.faults.response import MIDDLE_LOAD
from analytics.faults.tables import FaultTables
from analytics.location import uncertainty as u
from analytics.location.evidence import ANGLE, CURRENT, VOLTAGE, Evidence

MAX_STRATA = 1_500
_MAX_EXCESS = 20.0  # of the squared distance, over the nearest stratum's
_MODEL_ERROR = 0.06  # envelopes know nothing of the model's errors, so the match allows for them
_GOLDEN = (math.sqrt(5) - 1) / 2


def distances(tables: FaultTables, evidence: Evidence) -> Floats:
    """(strata,) the squared distance from each envelope, in tolerances; infinite where it is out of reach."""
    seen = evidence.observations
    use = seen.form != ANGLE
    output, form, value, spread = seen.output[use], seen.form[use], seen.value[use], seen.spread[use]
    absolute = form == VOLTAGE
    value[absolute] /= np.abs(tables.response.outputs.unfaulted[MIDDLE_LOAD, output[absolute]])
    change = np.where(form == CURRENT, value, np.minimum(np.abs(1 - value), value + 0.05))
    tolerance = 1.5 * spread + _MODEL_ERROR * change + absolute * u.SOURCE_VOLTAGE_PU
    telling_first = np.argsort(-change / tolerance)
    squared = np.empty(len(tables.envelopes))
    _measure(
        tables.envelopes, output[telling_first], value[telling_first], 1 / tolerance[telling_first], squared
    )
    return squared


def shortlist(tables: FaultTables, evidence: Evidence) -> tuple[Indices, Floats]:
    """Strata, and their prior. Of too many, the light ones are sampled and their prior scaled to match."""
    squared = distances(tables, evidence)
    near = np.flatnonzero(squared <= squared.min() + _MAX_EXCESS)
    prior = tables.strata.prior[near]
    if len(near) <= MAX_STRATA:
        return near, prior
    mass = (
        prior
        * np.exp((squared.min() - squared[near]) / 2)
        * _best_outage(tables, evidence)[tables.strata.line[near]]
    )
    scale = MAX_STRATA / mass.sum()
    for _ in range(6):
        scale *= MAX_STRATA / np.minimum(scale * mass, 1).sum()
    chance = np.minimum(scale * mass, 1)
    kept = np.diff(np.floor(np.cumsum(chance) + _GOLDEN), prepend=0) > 0
    return near[kept], prior[kept] / chance[kept]


def _best_outage(tables: FaultTables, evidence: Evidence) -> Floats:
    """(lines,) the most that the dark meters and the trips can say for each line."""
    posts, aftermath = tables.response.posts, evidence.aftermath
    count = np.diff(posts.first)
    best = aftermath.unlisted.copy()
    by_post = aftermath.by_outage[posts.outage] * aftermath.by_device[posts.device]
    np.maximum.at(best, np.repeat(np.arange(len(count)), count), by_post)
    return best


@kernel
def _measure(envelopes: Singles, output: Indices, value: Floats, weight: Floats, squared: Floats) -> None:
    limit = math.inf
    for stratum in range(len(envelopes)):
        total = 0.0
        for i in range(len(output)):
            below, above = (
                envelopes[stratum, output[i], 0] - value[i],
                value[i] - envelopes[stratum, output[i], 1],
            )
            total += (max(below, above, 0.0) * weight[i]) ** 2
            if total > limit:
                total = math.inf
                break
        squared[stratum] = total
        limit = min(limit, total + _MAX_EXCESS)
