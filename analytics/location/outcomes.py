"""The likelihood of an incident's durations, outages and silences, for each way of clearing one fault."""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Complexes, Floats
from analytics.compiled import runtime_int, step
from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.faults import clearing
from analytics.faults.batches import Odds
from analytics.faults.clearing import ClearingWork, find_outcomes, time_posts
from analytics.faults.compensation import magnitude
from analytics.faults.response import MIDDLE_LOAD, Posts, Response
from analytics.location import uncertainty as u
from analytics.location.evidence import ANY_DURATION, Aftermath, Silences

_CURRENT_STEP = 0.03
_STEEPEST = 30.0  # of log time against log current: a relay at its pickup, or a step between stages
_SHORTEST_S = 1e-3

_NU = u.DURATION_TAIL_FREEDOM
_T_PEAK = math.exp(math.lgamma((_NU + 1) / 2) - math.lgamma(_NU / 2)) / math.sqrt(_NU * math.pi)


class Timing(NamedTuple):
    work: ClearingWork
    slopes: Floats
    """(posts, 2) d log time / d log current, on any curve and on the slow ones."""

    @classmethod
    def sized_for(cls, posts: Posts) -> "Timing":
        work = ClearingWork.sized_for(posts)
        return cls(work, np.zeros((len(work.posts), 2)))


@step
def time_outcomes(
    response: Response, odds: Odds, line: int, kind: int, x: float, currents_a: Complexes, scale: float,
    timing: Timing,
) -> int:  # fmt: skip
    """Fills `timing` for a fault that draws `scale` times `currents_a`. Returns the number of outcomes."""
    posts, times = response.posts, timing.work.posts
    for again in range(2):  # first a little above that current, for the slopes
        for phase in range(3):
            currents_a[phase] *= math.exp(-_CURRENT_STEP) if again else scale * math.exp(_CURRENT_STEP)
        time_posts(posts, response.stages, runtime_int(MIDDLE_LOAD), line, kind, x, currents_a, timing.work)
        for row in range(posts.first[line + 1] - posts.first[line]):
            for curve in (clearing.SOONEST_S, clearing.SLOW_S):
                log_time = math.log(max(times[row, curve], _SHORTEST_S))
                slope = (timing.slopes[row, curve] - log_time) / _CURRENT_STEP
                timing.slopes[row, curve] = min(max(slope, -_STEEPEST), 0.0) if again else log_time
    return find_outcomes(posts, line, odds.temporary[kind], odds.failure, timing.work)


@step
def listed_chance(
    posts: Posts, after: Aftermath, silences: Silences, phasors: Complexes, first_post: int, last_post: int
) -> float:
    """Of the outages, trips and silences, when these posts are the first and the last to open."""
    outage = posts.outage[max(first_post, last_post)]
    trips = max(after.by_device[posts.device[first_post]], after.by_device[posts.device[last_post]])
    quiet = _silence(posts, silences, phasors, outage)
    return float((1 - u.UNLISTED_DEVICE) * after.by_outage[outage] * trips * quiet)


@step
def unlisted_chance(
    posts: Posts, after: Aftermath, silences: Silences, phasors: Complexes, line: int
) -> float:
    """Of all that followed, durations included, when no listed device clears the fault."""
    durations = (ANY_DURATION if after.first_spread else 1.0) * (ANY_DURATION if after.last_spread else 1.0)
    return float(after.unlisted[line] * durations * _silence(posts, silences, phasors, runtime_int(-1)))


@step
def duration_density(after: Aftermath, timing: Timing, outcome: int, change: float, variance: float) -> float:
    """A Student-t on the logarithm of the first and of the last shot's duration.

    `change` and `variance` are of the logarithm of the fault current, about the one that was timed.
    """
    table = timing.work.outcomes
    recloses = table[outcome, clearing.LAST_S] > 0
    density = u.LATER_SHOTS_NOT_YET_REPORTED if recloses and after.shots == 1 else 1.0
    for last in range(2):
        spread = after.last_spread if last else after.first_spread
        if not spread:
            continue
        slow = last == 1 and recloses
        post = int(table[outcome, clearing.LAST_POST if slow else clearing.FIRST_POST])
        time_s = max(table[outcome, clearing.LAST_S if slow else clearing.FIRST_S], _SHORTEST_S)
        slope = timing.slopes[post, clearing.SLOW_S if slow else clearing.SOONEST_S]
        error = (after.log_last_s if last else after.log_first_s) - math.log(time_s) - slope * change
        total_variance = spread**2 + slope**2 * variance
        matched = (
            _T_PEAK / math.sqrt(total_variance) * (1 + error**2 / total_variance / _NU) ** (-(_NU + 1) / 2)
        )
        # The last shot that has been reported need not be the last of the sequence.
        density *= matched + u.LATER_SHOTS_NOT_YET_REPORTED * ANY_DURATION if last else matched
    return density


@step
def _silence(posts: Posts, silences: Silences, phasors: Complexes, outage: int) -> float:
    """The chance that the quiet meters stayed quiet.

    Their errors are largely shared, so only the least likely counts in full.
    """
    others, least, margin = 1.0, 1.0, math.inf
    for i in range(len(silences.output)):
        meter = silences.output[i] // 3
        voltage = magnitude(phasors[silences.output[i]])
        margin = min(margin, voltage - SAG_BELOW_PU, SWELL_ABOVE_PU - voltage)
        if i + 1 < len(silences.output) and silences.output[i + 1] // 3 == meter:
            continue
        cut_off = silences.unheard[i] and outage >= 0 and posts.dark[outage, meter]
        if margin < 4 * u.THRESHOLD_PU and not cut_off:
            chance = max(math.erfc(-margin / (u.THRESHOLD_PU * math.sqrt(2))) / 2, silences.doubt[i])
            others *= min(1.0, 2 * max(chance, least))
            least = min(least, chance)
        margin = math.inf
    return max(others * least, 1e-30)
