"""The likelihood of an incident's durations, outages and silences, for each way of clearing one fault."""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from analytics.arrays import Complexes, Floats
from analytics.compiled import runtime_int, step
from analytics.faults import clearing
from analytics.faults.clearing import ClearingWork, find_outcomes, time_devices
from analytics.faults.compensation import magnitude
from analytics.faults.response import MIDDLE_LOAD, PathDevices, Response
from analytics.location import uncertainty as u
from analytics.location.aftermath import ANY_DURATION, DOUBT, LOG_FACTOR, LOG_SPREAD, Aftermath
from analytics.location.evidence import Evidence, Silences
from analytics.location.linear_fit import windowed_square
from analytics.location.local_network import LocalNetwork

_CURRENT_STEP = 0.03
_STEEPEST = 30.0  # of log time against log current: a relay at its pickup, or a step between stages
_SHORTEST_S = 1e-3

_NU = u.DURATION_TAIL_FREEDOM
_T_PEAK = math.exp(math.lgamma((_NU + 1) / 2) - math.lgamma(_NU / 2)) / math.sqrt(_NU * math.pi)


class Timing(NamedTuple):
    work: ClearingWork
    slopes: Floats
    """(entries, 2) d log time / d log current, on any curve and on the slow ones."""
    currents_a: Complexes
    quiet: Floats
    """(meters,) the chance of each meter's silences."""

    @classmethod
    def sized_for(cls, path_devices: PathDevices) -> "Timing":
        work = ClearingWork.sized_for(path_devices)
        currents_a = np.zeros(3, dtype=np.complex128)
        return cls(work, np.zeros((len(work.devices), 2)), currents_a, np.ones(path_devices.dark.shape[1]))


class Severity(NamedTuple):
    """The normal posterior of what a fault's duration depends on."""

    log_current: float
    """Less that of the current which was timed."""
    current_variance: float
    log_duration: float
    """What the depth of the sags adds to the measured duration."""
    duration_variance: float
    """What they take from its variance, as a negative number."""
    covariance: float


@step
def time_outcomes(
    response: Response, line: int, kind: int, x: float, scale: float, temporary: float, failure: float,
    timing: Timing,
) -> int:  # fmt: skip
    """Fills `timing` for a fault that draws `scale` times its currents. Returns the number of outcomes."""
    path_devices, times, currents_a = response.path_devices, timing.work.devices, timing.currents_a
    for again in range(2):  # first a little above that current, for the slopes
        for phase in range(3):
            currents_a[phase] *= math.exp(-_CURRENT_STEP) if again else scale * math.exp(_CURRENT_STEP)
        time_devices(
            path_devices, response.stages, runtime_int(MIDDLE_LOAD), line, kind, x, currents_a, timing.work
        )
        for row in range(path_devices.first[line + 1] - path_devices.first[line]):
            for curve in (clearing.SOONEST_S, clearing.SLOW_S):
                log_time = math.log(max(times[row, curve], _SHORTEST_S))
                slope = (timing.slopes[row, curve] - log_time) / _CURRENT_STEP
                timing.slopes[row, curve] = min(max(slope, -_STEEPEST), 0.0) if again else log_time
    return find_outcomes(path_devices, line, temporary, failure, timing.work)


@step
def listed_chance(
    path_devices: PathDevices, evidence: Evidence, timing: Timing, line: int, outcome: int
) -> float:
    """Of the outcome, and of the outages, trips, last gasps and silences when it happens."""
    after, table = evidence.aftermath, timing.work.outcomes
    first = path_devices.first[line] + int(table[outcome, clearing.FIRST_ENTRY])
    last = path_devices.first[line] + int(table[outcome, clearing.LAST_ENTRY])
    outage = path_devices.outage[max(first, last)]
    chance = table[outcome, clearing.PROBABILITY] * (1 - u.UNLISTED_DEVICE) * after.by_outage[outage]
    chance *= max(after.by_device[path_devices.device[first]], after.by_device[path_devices.device[last]])
    chance *= after.by_last_device[path_devices.device[last]]
    times = timing.work.devices[first - path_devices.first[line]]
    if outcome == 0 and times[clearing.SOONEST_S] < times[clearing.SLOW_S]:
        chance *= after.temporary
    return float(chance * _silence(path_devices, evidence.silences, timing.quiet, outage))


@step
def unlisted_chance(path_devices: PathDevices, evidence: Evidence, timing: Timing, line: int) -> float:
    """Of all that followed, durations included, when no listed device clears the fault."""
    after = evidence.aftermath
    durations = (ANY_DURATION if after.first_spread else 1.0) * (ANY_DURATION if after.last_spread else 1.0)
    quiet = _silence(path_devices, evidence.silences, timing.quiet, runtime_int(-1))
    return float(after.unlisted[line] * durations * quiet)


@step
def duration_density(
    path_devices: PathDevices, after: Aftermath, timing: Timing, line: int, outcome: int, severity: Severity
) -> tuple[float, float, float]:
    """Of the logarithm of the first and of the last shot's duration. Also the first's error and variance."""
    table = timing.work.outcomes
    recloses = table[outcome, clearing.LAST_S] > 0
    density = u.LATER_SHOTS_NOT_YET_REPORTED if recloses and after.shots == 1 else 1.0
    error = variance = 0.0
    for last in (1, 0):
        spread = after.last_spread if last else after.first_spread
        if not spread:
            continue
        slow = last == 1 and recloses
        entry = int(table[outcome, clearing.LAST_ENTRY if slow else clearing.FIRST_ENTRY])
        time_s = max(table[outcome, clearing.LAST_S if slow else clearing.FIRST_S], _SHORTEST_S)
        slope = timing.slopes[entry, clearing.SLOW_S if slow else clearing.SOONEST_S]
        error = (after.log_last_s if last else after.log_first_s) - math.log(time_s)
        error -= slope * severity.log_current
        variance = spread**2 + slope**2 * severity.current_variance
        if not last:
            error += severity.log_duration
            variance += severity.duration_variance - 2 * slope * severity.covariance
            variance = max(variance, u.RELAY_TIME**2)
        trust = after.timings[path_devices.device[path_devices.first[line] + entry]]
        matched = (1 - trust[DOUBT]) * _student(error, variance)
        matched += trust[DOUBT] * _student(error - trust[LOG_FACTOR], variance + trust[LOG_SPREAD] ** 2)
        # The last shot that has been reported need not be the last of the sequence.
        density *= matched + u.LATER_SHOTS_NOT_YET_REPORTED * ANY_DURATION if last else matched
    return density, error, variance


def student(error: Floats, variance: Floats) -> Floats:
    """The density of an error in the logarithm of a duration."""
    return _T_PEAK / np.sqrt(variance) * (1 + error**2 / variance / _NU) ** (-(_NU + 1) / 2)


_student = cast(Callable[[float, float], float], step(student))


@step
def weigh_silences(
    evidence: Evidence,
    local: LocalNetwork,
    scale: float,
    depth: float,
    current_variance: float,
    timing: Timing,
) -> None:
    """Fills `timing.quiet`. `scale` is the source's voltage, and `depth` the window's shared unknown."""
    silences, least = evidence.silences, math.inf
    for i in range(len(silences.output)):
        output = silences.output[i]
        voltage, normal, own = magnitude(local.phasors[output]), magnitude(local.before[output]), 0.0
        if silences.windowed[i]:
            square, own, shared, _ = windowed_square(
                evidence.window, local.phasors[output], local.before[output]
            )
            voltage = math.sqrt(max(square + depth * shared, 1e-4))
        spread = math.sqrt(u.THRESHOLD_PU**2 + (own / 2) ** 2 + (voltage - normal) ** 2 * current_variance)
        margin = min(scale * voltage - silences.low_pu[i], silences.high_pu[i] - scale * voltage) / spread
        least = min(
            least, max(math.erfc(-margin / math.sqrt(2)) / 2, silences.doubt[i]) if margin < 4 else 1.0
        )
        if i + 1 == len(silences.output) or silences.output[i + 1] // 3 != output // 3:
            timing.quiet[output // 3], least = least, math.inf


@step
def _silence(path_devices: PathDevices, silences: Silences, quiet: Floats, outage: int) -> float:
    """The chance of all the silences. They share most errors, so only the least likely counts in full."""
    others, least = 1.0, 1.0
    for i in range(len(silences.output)):
        meter = silences.output[i] // 3
        if i > 0 and silences.output[i - 1] // 3 == meter:
            continue
        if not (silences.unheard[i] and outage >= 0 and path_devices.dark[outage, meter]):
            others *= min(1.0, 2 * max(quiet[meter], least))
            least = min(least, quiet[meter])
    return max(others * least, 1e-30)
