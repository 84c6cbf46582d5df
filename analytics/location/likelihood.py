"""The likelihood of an incident for each trial of a shortlist: one kind of fault on one stretch of line.

The resistance and the model's errors are fitted and integrated out (`linear_fit`), and the place on a short
grid (`place_grid`). What followed the sag then weighs each way of clearing the fault (`outcomes`).
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Indices
from analytics.compiled import kernel, runtime_int, step
from analytics.faults import clearing
from analytics.faults.batches import Odds
from analytics.faults.clearing import OUTCOMES
from analytics.faults.compensation import magnitude
from analytics.faults.response import Response
from analytics.faults.strata import Strata
from analytics.location.evidence import LEARNED, Evidence
from analytics.location.linear_fit import Fit, linearise, solve
from analytics.location.local_network import (
    DIRECTIONS,
    PLACE,
    RESISTANCE,
    SOURCE_VOLTAGE,
    UNKNOWNS,
    WINDOW_DEPTH,
    LocalNetwork,
    gather,
    phase_currents,
    solve_fault,
)
from analytics.location.outcomes import (
    Severity,
    Timing,
    duration_density,
    listed_chance,
    time_outcomes,
    unlisted_chance,
    weigh_silences,
)
from analytics.location.place_grid import (
    MOST_PLACES,
    PLACE_SHIFT,
    RESISTANCE_SHIFT,
    RESISTANCE_SPREAD,
    RESISTANCE_VARIANCE,
    WEIGHT,
    PlaceGrid,
    along,
    regress,
    weigh_places,
)
from analytics.location.screening import Trials
from analytics.location.uncertainty import DEVICE_CURRENT, TAIL_FREEDOM

UNLISTED = OUTCOMES
"""The outcome of a fault that no listed device clears."""

IMPOSSIBLE = -1e9

_MOST_STEPS = 5
_LONGEST_STEP = 0.7  # of the resistance's unknown
_SETTLED = 0.04  # a change of impedance by this share leaves the fit linear to well within a meter's noise
_LARGEST_ERROR = 0.7
_NEGLIGIBLE = 9.0  # in the logarithm of a trial's weight, below the best so far


class Scores(NamedTuple):
    """By trial."""

    log_weight: Floats
    """Prior times likelihood. The other columns are not filled where it is `IMPOSSIBLE`."""
    chi_squared: Floats
    fraction: Floats
    """The mean place."""
    places: Floats
    """(trials, 2, MOST_PLACES) two or more evenly spaced fractions, then their shares of the likelihood."""
    resistance_ohm: Floats
    fault_a: Floats
    share: Floats
    """(trials, OUTCOMES + 1) of the likelihood."""
    opened: Indices
    """(trials, OUTCOMES, 2) the first and the last to open."""
    opened_a: Floats
    """(trials, OUTCOMES, 2) their largest phase currents."""
    time_error: Floats
    """(trials, OUTCOMES, 2) log(the first shot's duration / its device's time), and its variance."""
    voltage_pu: Floats
    """(trials, 2, 3 · meters) during the fault, and before it."""
    learned: Floats
    """(trials, 1 + parameters, parameters) the mean of the belief's parameters, then their covariance."""

    @classmethod
    def empty(cls, count: int, voltages: int) -> "Scores":
        by_entry, parameters = (count, OUTCOMES, 2), len(LEARNED)
        chi_squared, fraction, resistance_ohm, fault_a = np.zeros((4, count))
        return cls(
            np.full(count, IMPOSSIBLE),
            chi_squared,
            fraction,
            np.zeros((count, 2, MOST_PLACES)),
            resistance_ohm,
            fault_a,
            np.zeros((count, OUTCOMES + 1)),
            np.zeros(by_entry, np.int64),
            np.zeros(by_entry),
            np.zeros(by_entry),
            np.empty((count, 2, voltages)),
            np.empty((count, 1 + parameters, parameters)),
        )

    def of(self, trials: Indices) -> "Scores":
        return Scores._make(column[trials] for column in self)


class _Work(NamedTuple):
    local: LocalNetwork
    fit: Fit
    grid: PlaceGrid
    timing: Timing
    log_slopes: Floats
    """(UNKNOWNS,) of the fault's current."""
    column: Floats


def score(response: Response, odds: Odds, strata: Strata, evidence: Evidence, trials: Trials) -> Scores:
    scores = Scores.empty(len(trials.stratum), len(evidence.measured))
    work = _Work(
        LocalNetwork.prepared(response, evidence.relays),
        Fit.prepared(evidence),
        PlaceGrid.empty(),
        Timing.sized_for(response.path_devices),
        np.zeros(UNKNOWNS),
        np.zeros(UNKNOWNS),
    )
    score_strata(response, odds, strata, evidence, trials, work, scores)
    n, nu = len(evidence.observations.output), TAIL_FREEDOM
    log_peak = math.lgamma((nu + n) / 2) - math.lgamma(nu / 2) - n / 2 * math.log(nu * math.pi)
    log_peak += np.linalg.slogdet(evidence.prior_precision)[1] / 2 - math.log(RESISTANCE_SPREAD)
    scores.log_weight[scores.log_weight > IMPOSSIBLE] += log_peak
    return scores


@kernel
def score_strata(
    response: Response, odds: Odds, strata: Strata, evidence: Evidence, trials: Trials, work: _Work,
    scores: Scores,
) -> None:  # fmt: skip
    """Trials that cannot come near the best so far are given up, so the likeliest should come first."""
    count, best = len(evidence.observations.output), IMPOSSIBLE
    for i in range(len(trials.stratum)):
        stratum = first = last = trials.stratum[i]
        while count and first > 0 and _continues(strata, first):
            first -= 1
        while count and last + 1 < len(strata.line) and _continues(strata, last + 1):
            last += 1
        hopeless = best - _NEGLIGIBLE - trials.log_ceiling[i]
        chi_squared, log_volume, own_ohm = _fit(response, strata, evidence, stratum, hopeless, work)
        if not log_volume > IMPOSSIBLE:
            continue
        regress(work.fit, work.grid, runtime_int(RESISTANCE))
        places, chi_squared = weigh_places(
            strata, first, last, own_ohm, work.fit, work.grid, chi_squared, count
        )
        scores.chi_squared[i] = chi_squared
        log_weight = log_volume + _log_fit(chi_squared, count) + trials.log_scale[i]
        rest = _weigh_outcomes(response, odds, strata, evidence, stratum, places, own_ohm, work, scores, i)
        if rest > 0:
            scores.log_weight[i] = log_weight + math.log(rest)
            best = max(best, scores.log_weight[i])


@step
def _continues(strata: Strata, stratum: int) -> bool:
    """Whether it differs from the stratum before it only by its band of resistance."""
    same_line = strata.line[stratum] == strata.line[stratum - 1]
    return bool(same_line and strata.log_ohm[stratum, 0] == strata.log_ohm[stratum - 1, 1])


@step
def _log_fit(chi_squared: float, count: int) -> float:
    return -(TAIL_FREEDOM + count) / 2 * math.log1p(chi_squared / TAIL_FREEDOM)


@step
def _fit(
    response: Response, strata: Strata, evidence: Evidence, stratum: int, hopeless: float, work: _Work
) -> tuple[float, float, float]:
    """Returns χ², the logarithm of the volume or `IMPOSSIBLE`, and |Z| of the fault's loop."""
    fit, unknowns, change, kind = work.fit, work.fit.unknowns, work.fit.change, strata.kind[stratum]
    start, end = strata.fraction[stratum, 0], strata.fraction[stratum, 1]
    middle, count = (start + end) / 2, len(evidence.observations.output)
    own_ohm = gather(response, work.local, strata.line[stratum], kind, middle, fit.prior_mean)
    resistance_ohm = math.exp((strata.log_ohm[stratum, 0] + strata.log_ohm[stratum, 1]) / 2)
    fit.prior_mean[PLACE], fit.prior_precision[PLACE, PLACE] = middle, (end - start) ** -2
    fit.prior_mean[RESISTANCE] = math.log(resistance_ohm + own_ohm)
    fit.prior_precision[RESISTANCE, RESISTANCE] = RESISTANCE_SPREAD**-2
    for j in range(UNKNOWNS):
        unknowns[j] = fit.prior_mean[j]
    chi_squared = log_volume = 0.0
    for number in range(_MOST_STEPS):
        solve_fault(work.local, kind, unknowns, middle, own_ohm)
        chi_squared, log_volume = linearise(evidence, work.local, fit, kind)
        log_volume -= math.log(end - start)
        regress(fit, work.grid, runtime_int(PLACE))
        estimate = unknowns[PLACE] + change[PLACE]
        back = min(max(estimate, start), end) - estimate
        for j in range(UNKNOWNS):
            work.column[j] = change[j] + back * work.grid.by_place[j]
        moved = max(abs(work.column[RESISTANCE]), abs(work.column[PLACE]) / (end - start) / 12)
        for j in range(1, DIRECTIONS - 3):
            moved = max(moved, abs(work.column[j]) / 2)
        # While the fit is still moving, part of χ² is the error of taking it as linear.
        inside = (
            chi_squared
            + back * back / work.grid.variances[0]
            - ((estimate + back - middle) / (end - start)) ** 2
        )
        if log_volume + _log_fit(max(inside, 0.0) / (1 + 4 * moved), count) < hopeless:
            return chi_squared, IMPOSSIBLE, own_ohm
        bolted = unknowns[RESISTANCE] <= math.log(own_ohm) and work.column[RESISTANCE] < 0
        if moved < _SETTLED or number + 1 == _MOST_STEPS or bolted:
            break
        share = min(1.0, _LONGEST_STEP / moved)
        for j in range(UNKNOWNS):
            unknowns[j] += share * work.column[j]
        for j in range(1, DIRECTIONS):
            unknowns[j] = min(max(unknowns[j], -_LARGEST_ERROR), 2 * _LARGEST_ERROR)
        fit.prior_mean[RESISTANCE] = unknowns[RESISTANCE] = max(unknowns[RESISTANCE], math.log(own_ohm))
    return chi_squared, log_volume, own_ohm


@step
def _weigh_outcomes(
    response: Response, odds: Odds, strata: Strata, evidence: Evidence, stratum: int, places: int,
    own_ohm: float, work: _Work, scores: Scores, i: int,
) -> float:  # fmt: skip
    """Fills `scores[i]`. Returns the prior and the likelihood of what followed, summed over the places."""
    path_devices, fit, grid, timing = response.path_devices, work.fit, work.grid, work.timing
    line, kind, table = strata.line[stratum], strata.kind[stratum], timing.work.outcomes
    solved = phase_currents(work.local, kind, timing.currents_a, work.log_slopes)
    change, by_place, by_resistance = along(grid, fit, work.log_slopes)
    change += math.log1p(fit.unknowns[SOURCE_VOLTAGE])
    dx, dr, _, resistance_variance = _grid_moments(grid, places)
    timed = change + dx * by_place + dr * by_resistance
    x = min(max(fit.unknowns[PLACE] + fit.change[PLACE] + dx, 0.0), 1.0)
    outcomes = time_outcomes(
        response, line, kind, x, math.exp(timed), odds.temporary[kind], evidence.aftermath.failure, timing
    )

    # Variances at one place and one resistance.
    depth_place, depth_resistance = grid.by_place[WINDOW_DEPTH], grid.by_resistance[WINDOW_DEPTH]
    current_variance = solve(fit.cholesky, work.log_slopes) + DEVICE_CURRENT**2
    current_variance -= by_place**2 * grid.variances[0] + by_resistance**2 * grid.variances[1]
    covariance = work.log_slopes[WINDOW_DEPTH] - by_place * depth_place * grid.variances[0]
    covariance -= by_resistance * depth_resistance * grid.variances[1]
    _fill_column(work, runtime_int(WINDOW_DEPTH))
    depth_variance, slope = work.column[WINDOW_DEPTH], evidence.window.log_duration_slope
    depth = fit.unknowns[WINDOW_DEPTH] + fit.change[WINDOW_DEPTH]
    unsure = current_variance + by_resistance**2 * resistance_variance
    weigh_silences(
        evidence, work.local, 1 + fit.unknowns[SOURCE_VOLTAGE], fit.unknowns[WINDOW_DEPTH], unsure, timing
    )

    for outcome in range(outcomes):
        for which in range(2):
            row = int(table[outcome, clearing.LAST_ENTRY if which else clearing.FIRST_ENTRY])
            scores.opened[i, outcome, which] = path_devices.first[line] + row
            scores.opened_a[i, outcome, which] = timing.work.devices[row, clearing.PHASE_A]
        work.column[outcome] = listed_chance(path_devices, evidence, timing, line, outcome)
    unlisted, total = unlisted_chance(path_devices, evidence, timing, line), 0.0
    for place in range(places):
        weight, dx, dr = (
            grid.places[place, WEIGHT],
            grid.places[place, PLACE_SHIFT],
            grid.places[place, RESISTANCE_SHIFT],
        )
        variance = grid.places[place, RESISTANCE_VARIANCE]
        severity = Severity(
            change + dx * by_place + dr * by_resistance - timed,
            current_variance + by_resistance**2 * variance,
            slope * (depth + dx * depth_place + dr * depth_resistance),
            slope**2 * (depth_variance + depth_resistance**2 * variance - 1),
            slope * (covariance + by_resistance * depth_resistance * variance),
        )
        here = weight * unlisted
        scores.share[i, UNLISTED] += here
        for outcome in range(outcomes):
            density, error, error_variance = duration_density(
                path_devices, evidence.aftermath, timing, line, outcome, severity
            )
            density *= weight * work.column[outcome]
            scores.share[i, outcome] += density
            scores.time_error[i, outcome, 0] += density * error
            scores.time_error[i, outcome, 1] += density * error_variance
            here += density
        grid.places[place, WEIGHT] = here
        total += here
    for outcome in range(OUTCOMES):
        for which in range(2):
            scores.time_error[i, outcome, which] /= scores.share[i, outcome] + 1e-300
    for outcome in range(OUTCOMES + 1):
        scores.share[i, outcome] /= total
    for place in range(places):
        scores.places[i, 0, place] = fit.unknowns[PLACE] + fit.change[PLACE] + grid.places[place, PLACE_SHIFT]
        scores.places[i, 1, place] = grid.places[place, WEIGHT] / total
    scores.fault_a[i] = math.exp(solved + timed)
    _describe(work, places, own_ohm, len(evidence.observations.output), scores, i)
    return total


@step
def _describe(work: _Work, places: int, own_ohm: float, count: int, scores: Scores, i: int) -> None:
    fit, grid = work.fit, work.grid
    dx, dr, place_variance, resistance_variance = _grid_moments(grid, places)
    scores.fraction[i] = min(max(fit.unknowns[PLACE] + fit.change[PLACE] + dx, 0.0), 1.0)
    loop = fit.unknowns[RESISTANCE] + fit.change[RESISTANCE] + dx * grid.by_place[RESISTANCE] + dr
    scores.resistance_ohm[i] = max(math.exp(loop) - own_ohm, 1e-3)
    for output in range(scores.voltage_pu.shape[2]):
        scale = 1 + fit.unknowns[SOURCE_VOLTAGE]
        scores.voltage_pu[i, 0, output] = scale * magnitude(work.local.phasors[output])
        scores.voltage_pu[i, 1, output] = scale * magnitude(work.local.before[output])
    # A poor fit teaches less, and a lucky one no more than the spreads allow.
    scale = max((TAIL_FREEDOM + scores.chi_squared[i]) / (TAIL_FREEDOM + count), 1.0)
    for row in range(len(LEARNED)):
        j = LEARNED[row]
        mean = fit.unknowns[j] + fit.change[j] + dx * grid.by_place[j] + dr * grid.by_resistance[j]
        scores.learned[i, 0, row] = fit.prior_mean[j] + (mean - fit.prior_mean[j]) / math.sqrt(scale)
        _fill_column(work, j)
        for column in range(len(LEARNED)):
            k = LEARNED[column]
            left = place_variance * grid.by_place[j] * grid.by_place[k]
            left += resistance_variance * grid.by_resistance[j] * grid.by_resistance[k]
            scores.learned[i, 1 + row, column] = work.column[k] + left


@step
def _fill_column(work: _Work, unknown: int) -> None:
    """The covariances of one unknown with all the others, at one place and one resistance."""
    grid, column = work.grid, work.column
    for j in range(UNKNOWNS):
        column[j] = 1.0 if j == unknown else 0.0
    solve(work.fit.cholesky, column)
    for j in range(UNKNOWNS):
        column[j] -= grid.variances[0] * grid.by_place[unknown] * grid.by_place[j]
        column[j] -= grid.variances[1] * grid.by_resistance[unknown] * grid.by_resistance[j]


@step
def _grid_moments(grid: PlaceGrid, places: int) -> tuple[float, float, float, float]:
    """The mean shifts of the place and of the resistance, and their variances."""
    total, dx, dr, square, variance = 1e-300, 0.0, 0.0, 0.0, 0.0
    for place in range(places):
        weight = grid.places[place, WEIGHT]
        total += weight
        dx += weight * grid.places[place, PLACE_SHIFT]
        dr += weight * grid.places[place, RESISTANCE_SHIFT]
        square += weight * grid.places[place, PLACE_SHIFT] ** 2
        variance += weight * grid.places[place, RESISTANCE_VARIANCE]
    return dx / total, dr / total, max(square / total - (dx / total) ** 2, 0.0), variance / total
