"""The likelihood of an incident in each stratum of a shortlist.

Inside a stratum, the resistance and the model's errors are integrated out in closed form (`linear_fit`),
and the place on a short grid. The duration, the dark meters and the quiet ones then weigh each way in which
the fault can be cleared.
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Indices
from analytics.compiled import kernel, step
from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.faults import clearing
from analytics.faults.batches import Odds
from analytics.faults.clearing import OUTCOMES, ClearingWork, find_outcomes, time_posts
from analytics.faults.compensation import magnitude
from analytics.faults.response import MIDDLE_LOAD, Response
from analytics.faults.strata import Strata
from analytics.faults.tables import FaultTables
from analytics.location import uncertainty as u
from analytics.location.evidence import ANY_DURATION, Aftermath, Evidence
from analytics.location.linear_fit import (
    CENTRE,
    PLACE,
    RESISTANCE,
    SPARE,
    UNKNOWNS,
    Fit,
    linearise,
    predict,
    regress,
    solve,
)

_PLACES = 6
_PLACE_SPACING = 2.0  # between the grid's places, in the spread of each: together they are nearly flat
_BAND_SPREAD = 0.55  # of the resistance, in widths of its band, for the same reason
_CURRENT_STEP = 0.03
_NEGLIGIBLE = 14.0  # in the logarithm of the likelihood, below the best stratum so far

_NU = u.DURATION_TAIL_FREEDOM
_T_DENSITY = math.exp(math.lgamma((_NU + 1) / 2) - math.lgamma(_NU / 2)) / math.sqrt(_NU * math.pi)


class Scores(NamedTuple):
    """By stratum of the shortlist. Its last outcome is a clearing by no listed device."""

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


class _Work(NamedTuple):
    fit: Fit
    clearing: ClearingWork
    slopes: Floats
    """(posts, 2) d log time / d log current, on any curve and on the slow ones."""
    vector: Floats
    places: Floats
    """(3, _PLACES): each place's weight, its fraction, and its change in the logarithm of the current."""


def score(tables: FaultTables, evidence: Evidence, shortlist: Indices) -> Scores:
    count, seen = len(shortlist), evidence.observations
    scores = Scores(
        np.full(count, -math.inf), np.full(count, math.inf), np.zeros(count), np.zeros(count), np.zeros(count),
        np.zeros((count, OUTCOMES + 1)), np.zeros((count, OUTCOMES, 2), dtype=np.int64), np.zeros((count, OUTCOMES, 2)),
    )  # fmt: skip
    posts = ClearingWork.sized_for(tables.response.posts)
    fit = Fit.prepared(tables.response, seen)
    work = _Work(fit, posts, np.zeros((len(posts.posts), 2)), np.zeros(UNKNOWNS), np.zeros((3, _PLACES)))
    _score(tables.response, tables.odds, tables.strata, evidence, shortlist, work, scores)
    n, nu = len(seen.output), u.TAIL_FREEDOM
    normalisation = math.lgamma((nu + n) / 2) - math.lgamma(nu / 2) - n / 2 * math.log(nu * math.pi)
    scores.log_likelihood[:] += normalisation - np.log(seen.spread).sum()
    return scores


@kernel
def _score(
    response: Response, odds: Odds, strata: Strata, evidence: Evidence, shortlist: Indices, work: _Work,
    scores: Scores,
) -> None:  # fmt: skip
    fit, seen = work.fit, evidence.observations
    count = len(seen.output)
    for i in range(len(shortlist)):
        stratum = shortlist[i]
        line, kind = strata.line[stratum], strata.kind[stratum]
        x = (strata.fraction[stratum, 0] + strata.fraction[stratum, 1]) / 2
        x_spread = (strata.fraction[stratum, 1] - strata.fraction[stratum, 0]) / (_PLACES * _PLACE_SPACING)
        log_ohm = (strata.log_ohm[stratum, 0] + strata.log_ohm[stratum, 1]) / 2
        ohm_spread = (strata.log_ohm[stratum, 1] - strata.log_ohm[stratum, 0]) * _BAND_SPREAD
        log_volume = linearise(response, seen, fit, line, kind, x, x_spread, log_ohm, ohm_spread)

        # Solve the fault again where it fits best, and move the centre's row so that it is exact there.
        _, along, up = _weigh_places(fit, work)
        predict(
            response, seen, fit, np.int64(MIDDLE_LOAD), line, kind, x + along * x_spread,
            log_ohm + up * ohm_spread, np.int64(SPARE),
        )  # fmt: skip
        for j in range(count + 1):
            fit.rows[CENTRE, j] = (
                fit.rows[SPARE, j] - along * fit.rows[PLACE, j] - up * fit.rows[RESISTANCE, j]
            )
        least, _, _ = _weigh_places(fit, work)
        scores.chi_squared[i], scores.log_ohm[i] = least, log_ohm + up * ohm_spread

        for j in range(UNKNOWNS):
            work.vector[j] = fit.rows[j, count]
        current_variance = solve(fit.cholesky, work.vector) + u.DEVICE_CURRENT**2
        mean_change = 0.0
        total = 0.0
        for place in range(_PLACES):
            work.places[1, place] = x + work.places[1, place] * x_spread
            work.places[2, place] += fit.rows[CENTRE, count] - fit.rows[SPARE, count]
            total += work.places[0, place]
            mean_change += work.places[0, place] * work.places[2, place]
        mean_change /= total
        for place in range(_PLACES):
            work.places[2, place] -= mean_change
        scores.fault_a[i] = math.exp(fit.rows[SPARE, count] + mean_change)

        outcomes = _time_outcomes(
            response, odds, line, kind, x + along * x_spread, math.exp(mean_change), work
        )
        likelihood = _weigh_outcomes(response, evidence, line, outcomes, current_variance, work, scores, i)
        log_fit = -(u.TAIL_FREEDOM + count) / 2 * math.log1p(least / u.TAIL_FREEDOM)
        scores.log_likelihood[i] = log_volume + log_fit + math.log(likelihood / _PLACES)


@step
def _weigh_places(fit: Fit, work: _Work) -> tuple[float, float, float]:
    """Fills `work.places`. Returns the least χ², and the place and resistance that give it, in spreads.

    Moving the place's prior by d gives χ²(d) = χ² − 2·d·û + d²·(1 − A⁻¹) at PLACE, and û + d·A⁻¹.
    """
    count = fit.rows.shape[1] - 1
    chi_squared, column = regress(fit), work.vector
    for j in range(UNKNOWNS):
        column[j] = 1.0 if j == PLACE else 0.0
    solve(fit.cholesky, column)
    current = current_per_shift = 0.0
    for j in range(UNKNOWNS):
        current += fit.rows[j, count] * fit.estimate[j]
        current_per_shift += fit.rows[j, count] * column[j]
    least, best = math.inf, 0.0
    for place in range(_PLACES):
        shift = (place - (_PLACES - 1) / 2) * _PLACE_SPACING
        here = max(chi_squared - 2 * shift * fit.estimate[PLACE] + shift**2 * (1 - column[PLACE]), 0.0)
        work.places[0, place] = here
        work.places[1, place] = fit.estimate[PLACE] + shift * column[PLACE]
        work.places[2, place] = current + shift * current_per_shift
        if here < least:
            least, best = here, shift
    exponent = -(u.TAIL_FREEDOM + count) / 2
    along = total = 0.0
    for place in range(_PLACES):
        work.places[0, place] = (
            (u.TAIL_FREEDOM + work.places[0, place]) / (u.TAIL_FREEDOM + least)
        ) ** exponent
        total += work.places[0, place]
        along += work.places[0, place] * (place - (_PLACES - 1) / 2) * _PLACE_SPACING
    best = along / total
    reach = _PLACES * _PLACE_SPACING / 2
    along = min(max(fit.estimate[PLACE] + best * column[PLACE], -reach), reach)
    return least, along, min(max(fit.estimate[RESISTANCE] + best * column[RESISTANCE], -3.0), 3.0)


@step
def _time_outcomes(
    response: Response, odds: Odds, line: int, kind: int, x: float, scale: float, work: _Work
) -> int:
    """Times the devices for the last fault solved, with its currents times `scale`, and a little above."""
    posts, currents, times = response.posts, work.fit.currents, work.clearing.posts
    for attempt in range(2):
        for phase in range(3):
            currents[phase] *= math.exp(-_CURRENT_STEP) if attempt else scale * math.exp(_CURRENT_STEP)
        time_posts(posts, response.stages, np.int64(MIDDLE_LOAD), line, kind, x, currents, work.clearing)
        for row in range(posts.first[line + 1] - posts.first[line]):
            for curve in range(2):
                if attempt == 0:
                    work.slopes[row, curve] = times[row, curve]
                else:
                    work.slopes[row, curve] = work.slopes[row, curve] / times[row, curve]
    return find_outcomes(posts, line, odds.temporary[kind], odds.failure, work.clearing)


@step
def _weigh_outcomes(
    response: Response, evidence: Evidence, line: int, outcomes: int, current_variance: float, work: _Work,
    scores: Scores, i: int,
) -> float:  # fmt: skip
    """The likelihood of all but the observations, summed over the places. Fills the rest of `scores[i]`."""
    posts, after, table = response.posts, evidence.aftermath, work.clearing.outcomes
    total = fraction = 0.0
    for row in range(outcomes + 1):
        listed = row < outcomes
        outage = np.int64(-1)
        if listed:
            first, last = int(table[row, clearing.FIRST_POST]), int(table[row, clearing.LAST_POST])
            for which, post in enumerate((first, last)):
                scores.post[i, row, which] = posts.first[line] + post
                scores.post_a[i, row, which] = work.clearing.posts[post, clearing.PHASE_A]
            outage = posts.outage[posts.first[line] + max(first, last)]
            trips = max(
                after.by_device[posts.device[posts.first[line] + first]],
                after.by_device[posts.device[posts.first[line] + last]],
            )
            weight = (
                (1 - u.UNLISTED_DEVICE) * table[row, clearing.PROBABILITY] * after.by_outage[outage] * trips
            )
        elif line + 2 == len(posts.first):
            weight = after.upstream
        elif posts.first[line] == posts.first[line + 1]:
            weight = after.unprotected
        else:
            weight = u.UNLISTED_DEVICE * after.unlisted
        weight *= _silence(response, evidence, outage, work.fit)
        share = 0.0
        for place in range(_PLACES):
            here = weight * work.places[0, place]
            if listed:
                here *= _timing(after, work, row, work.places[2, place], current_variance)
            else:
                here *= (ANY_DURATION if after.first_spread else 1.0) * (
                    ANY_DURATION if after.last_spread else 1.0
                )
            share += here
            fraction += here * work.places[1, place]
        scores.share[i, row if listed else OUTCOMES] = share
        total += share
    for row in range(OUTCOMES + 1):
        scores.share[i, row] /= total
    scores.fraction[i] = min(max(fraction / total, 0.0), 1.0)
    return total


@step
def _timing(after: Aftermath, work: _Work, row: int, current_change: float, current_variance: float) -> float:
    """The density of the shots' durations under one outcome."""
    table = work.clearing.outcomes
    recloses = table[row, clearing.LAST_S] > 0
    density = u.LATER_SHOTS_NOT_YET_REPORTED if recloses and after.shots == 1 else 1.0
    for shot in range(2):
        spread = after.last_spread if shot else after.first_spread
        if not spread:
            continue
        slow = shot == 1 and recloses
        post = int(table[row, clearing.LAST_POST if slow else clearing.FIRST_POST])
        time_s = max(table[row, clearing.LAST_S if slow else clearing.FIRST_S], 1e-3)
        slope = (
            max(math.log(work.slopes[post, int(slow)] + 1e-9) / _CURRENT_STEP, -30.0)
            if time_s > 1e-3
            else 0.0
        )
        spread = math.sqrt(spread**2 + slope**2 * current_variance)
        error = (after.log_last_s if shot else after.log_first_s) - math.log(time_s) - slope * current_change
        matched = _T_DENSITY / spread * (1 + (error / spread) ** 2 / _NU) ** (-(_NU + 1) / 2)
        # The last shot that has been reported need not be the sequence's last.
        density *= matched + u.LATER_SHOTS_NOT_YET_REPORTED * ANY_DURATION if shot else matched
    return density


@step
def _silence(response: Response, evidence: Evidence, outage: int, fit: Fit) -> float:
    """The chance that the quiet meters stayed quiet. Their errors are shared, so only the one nearest to its
    threshold counts in full."""
    silences = evidence.silences
    product, least, margin = 1.0, 1.0, math.inf
    for i in range(len(silences.output)):
        meter = silences.output[i] // 3
        voltage = magnitude(fit.phasors[silences.output[i]])
        margin = min(margin, voltage - SAG_BELOW_PU, SWELL_ABOVE_PU - voltage)
        if i + 1 < len(silences.output) and silences.output[i + 1] // 3 == meter:
            continue
        cut_off = silences.unheard[i] and outage >= 0 and response.posts.dark[outage, meter]
        if margin < 4 * u.THRESHOLD_PU and not cut_off:
            chance = max(math.erfc(-margin / (u.THRESHOLD_PU * math.sqrt(2))) / 2, silences.doubt[i])
            product *= min(1.0, 2 * max(chance, least)) if least < 1.0 else 1.0
            least = min(least, chance)
        margin = math.inf
    return max(product * least, 1e-30)
