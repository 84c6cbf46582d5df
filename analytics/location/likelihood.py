"""The likelihood of an incident in each stratum of a shortlist.

Inside a stratum, the resistance and the model's errors are integrated out in closed form (`linear_fit`),
and the place on a short grid (`place_grid`). What followed the sag then weighs each way in which the fault
can be cleared (`outcomes`).
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Indices
from analytics.compiled import kernel, runtime_int, step
from analytics.faults import clearing
from analytics.faults.batches import Odds
from analytics.faults.clearing import OUTCOMES
from analytics.faults.response import MIDDLE_LOAD, Posts, Response
from analytics.faults.strata import Strata
from analytics.location.evidence import Evidence
from analytics.location.linear_fit import (
    CENTRE,
    PLACE,
    RESISTANCE,
    SPARE,
    UNKNOWNS,
    Fit,
    linearise,
    predict,
    solve,
)
from analytics.location.outcomes import (
    Timing,
    duration_density,
    listed_chance,
    time_outcomes,
    unlisted_chance,
)
from analytics.location.place_grid import PLACES, SPREADS_PER_STRETCH, PlaceGrid, weigh_places
from analytics.location.uncertainty import DEVICE_CURRENT, TAIL_FREEDOM

UNLISTED = OUTCOMES
"""The outcome of a fault that no listed device clears."""

_BAND_SPREAD = 0.55  # of the resistance, in widths of its band: neighbouring bands then add up nearly flat


class Scores(NamedTuple):
    """By stratum of the shortlist."""

    log_likelihood: Floats
    chi_squared: Floats
    fraction: Floats
    log_ohm: Floats
    fault_a: Floats
    share: Floats
    """(strata, OUTCOMES + 1) of the likelihood."""
    post: Indices
    """(strata, OUTCOMES, 2) the first and the last to open."""
    post_a: Floats
    """(strata, OUTCOMES, 2) their largest phase currents."""

    @classmethod
    def empty(cls, count: int) -> "Scores":
        by_post = (count, OUTCOMES, 2)
        log_likelihood, chi_squared, fraction, log_ohm, fault_a = np.zeros((5, count))
        share, post, post_a = np.zeros((count, OUTCOMES + 1)), np.zeros(by_post, np.int64), np.zeros(by_post)
        return cls(log_likelihood, chi_squared, fraction, log_ohm, fault_a, share, post, post_a)


class _Work(NamedTuple):
    fit: Fit
    grid: PlaceGrid
    timing: Timing


def score(response: Response, odds: Odds, strata: Strata, evidence: Evidence, shortlist: Indices) -> Scores:
    seen, scores = evidence.observations, Scores.empty(len(shortlist))
    work = _Work(Fit.prepared(response, seen), PlaceGrid.empty(), Timing.sized_for(response.posts))
    score_strata(response, odds, strata, evidence, shortlist, work, scores)
    n, nu = len(seen.output), TAIL_FREEDOM
    log_peak = math.lgamma((nu + n) / 2) - math.lgamma(nu / 2) - n / 2 * math.log(nu * math.pi)
    scores.log_likelihood[:] += log_peak - np.log(seen.spread).sum()
    return scores


@kernel
def score_strata(
    response: Response, odds: Odds, strata: Strata, evidence: Evidence, shortlist: Indices, work: _Work,
    scores: Scores,
) -> None:  # fmt: skip
    fit, rows, seen = work.fit, work.fit.rows, evidence.observations
    count = len(seen.output)
    for i in range(len(shortlist)):
        stratum = shortlist[i]
        line, kind = strata.line[stratum], strata.kind[stratum]
        x = (strata.fraction[stratum, 0] + strata.fraction[stratum, 1]) / 2
        x_spread = (strata.fraction[stratum, 1] - strata.fraction[stratum, 0]) / SPREADS_PER_STRETCH
        log_ohm = (strata.log_ohm[stratum, 0] + strata.log_ohm[stratum, 1]) / 2
        ohm_spread = (strata.log_ohm[stratum, 1] - strata.log_ohm[stratum, 0]) * _BAND_SPREAD
        log_volume = linearise(response, seen, fit, line, kind, x, x_spread, log_ohm, ohm_spread)

        # Solve the fault again where it fits best, and move the centre's row so that it is exact there.
        _, along, up, _ = weigh_places(fit, work.grid, rows[CENTRE, count])
        best_x, best_log_ohm = x + along * x_spread, log_ohm + up * ohm_spread
        predict(
            response,
            seen,
            fit,
            runtime_int(MIDDLE_LOAD),
            line,
            kind,
            best_x,
            best_log_ohm,
            runtime_int(SPARE),
        )
        for j in range(count + 1):
            rows[CENTRE, j] = rows[SPARE, j] - along * rows[PLACE, j] - up * rows[RESISTANCE, j]
        chi_squared, _, _, log_current = weigh_places(fit, work.grid, rows[CENTRE, count])
        scores.chi_squared[i], scores.log_ohm[i] = chi_squared, best_log_ohm
        scores.fault_a[i] = math.exp(log_current)

        scale = math.exp(log_current - rows[SPARE, count])
        outcomes = time_outcomes(response, odds, line, kind, best_x, fit.currents, scale, work.timing)
        rest, along = _weigh_outcomes(response.posts, evidence, line, outcomes, log_current, work, scores, i)
        scores.fraction[i] = min(max(x + along * x_spread, 0.0), 1.0)
        log_fit = -(TAIL_FREEDOM + count) / 2 * math.log1p(chi_squared / TAIL_FREEDOM)
        scores.log_likelihood[i] = log_volume + log_fit + math.log(rest / PLACES)


@step
def _weigh_outcomes(
    posts: Posts, evidence: Evidence, line: int, outcomes: int, log_current: float, work: _Work,
    scores: Scores, i: int,
) -> tuple[float, float]:  # fmt: skip
    """Fills the outcomes of `scores[i]`. Returns their likelihood over all places, and the mean place."""
    after, fit, grid, table = evidence.aftermath, work.fit, work.grid, work.timing.work.outcomes
    for j in range(UNKNOWNS):
        grid.column[j] = fit.rows[j, -1]
    variance = solve(fit.cholesky, grid.column) + DEVICE_CURRENT**2
    total = along = 0.0
    for outcome in range(outcomes + 1):
        if outcome == outcomes:
            column, chance = UNLISTED, unlisted_chance(posts, after, evidence.silences, fit.phasors, line)
        else:
            for which in range(2):
                row = int(table[outcome, clearing.LAST_POST if which else clearing.FIRST_POST])
                scores.post[i, outcome, which] = posts.first[line] + row
                scores.post_a[i, outcome, which] = work.timing.work.posts[row, clearing.PHASE_A]
            first, last = scores.post[i, outcome, 0], scores.post[i, outcome, 1]
            column, chance = outcome, table[outcome, clearing.PROBABILITY]
            chance *= listed_chance(posts, after, evidence.silences, fit.phasors, first, last)
        for place in range(PLACES):
            here = chance * grid.weight[place]
            if outcome < outcomes:
                change = grid.log_current[place] - log_current
                here *= duration_density(after, work.timing, outcome, change, variance)
            scores.share[i, column] += here
            total += here
            along += here * grid.along[place]
    for column in range(OUTCOMES + 1):
        scores.share[i, column] /= total
    return total, along / total
