"""Match an incident against the tables' envelopes, and keep the faults that could have given it."""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Indices, Singles
from analytics.compiled import kernel
from analytics.faults.response import MIDDLE_LOAD
from analytics.faults.tables import FaultTables
from analytics.location.evidence import ANGLE, CURRENT, LEARNED, VOLTAGE, Evidence
from analytics.location.local_network import SOURCE_VOLTAGE

MAX_TRIALS = 1_200
_MAX_EXCESS = 14.0  # of the squared distance, over the nearest group's
_MODEL_ERROR = 0.04
_ERROR_EFFECTS = np.array([0.15, 0.25, 0.3, 0.3, 0.1, 0.0])
"""Envelopes are of the model as drawn. Each learned error may alter a change of voltage by this share."""
_UNSTATED_EFFECTS = {"infinite_source": 1.0, "default_z0": 0.5}
"""The same for an impedance that the model leaves out, and that may so be wrong many times over."""
_OFF_CENTRE = 0.02  # breaks ties between envelopes that all hold the observations
_LOG_HEADROOM = 6.0  # what the resistance's prior and the durations can add to one band's prior
_SILENCE_TOLERANCE_PU = 0.03
_GOLDEN = (math.sqrt(5) - 1) / 2


class Trials(NamedTuple):
    """The likeliest first. With any observation a trial stands for every resistance, else for its band."""

    stratum: Indices
    """Where its fit starts."""
    log_scale: Floats
    """Its weight is multiplied by this: for the trials that it was sampled from, and for its line's odds."""
    log_ceiling: Floats
    """The most that its prior, and all the evidence but the observations, can give its weight."""


def distances(tables: FaultTables, evidence: Evidence) -> Floats:
    """(groups,) the squared distance from each envelope, in tolerances; infinite where it is out of reach."""
    seen, bounds = evidence.observations, tables.groups.bounds
    use = (seen.form != ANGLE) & (seen.output < bounds.shape[1])
    output, last, form, value, spread, windowed, meter = (column[use] for column in seen)
    absolute = form == VOLTAGE
    value[absolute] /= np.abs(tables.response.outputs.unfaulted[MIDDLE_LOAD, output[absolute]])
    window = evidence.window
    deeper = 1 + (value**2 - 1) / min(window.mean[-1], 1.0)
    value = np.where(windowed, np.sqrt(np.maximum(deeper, 0)), value)

    change = np.where(form == CURRENT, 0.0, np.minimum(np.abs(1 - value), value + 0.05))
    of_meter = np.zeros(len(tables.meters))
    np.maximum.at(of_meter, meter, change)
    change = np.where(form == CURRENT, value, (change + of_meter[meter]) / 2)
    errors = np.abs(evidence.prior_mean) + np.sqrt(np.linalg.inv(evidence.prior_precision).diagonal())
    unstated = sum(_UNSTATED_EFFECTS.get(name, 0.0) for name in tables.network.assumed)
    tolerance = 1.5 * spread + (_MODEL_ERROR + unstated + _ERROR_EFFECTS @ errors[LEARNED]) * change
    tolerance += absolute * errors[SOURCE_VOLTAGE] + windowed * window.own_spread[-1] * 2 * np.abs(
        1 - value**2
    )
    order = np.argsort(-change / tolerance)
    squared = np.empty(len(bounds))
    _measure(bounds, output[order], last[order], value[order], 1 / tolerance[order], squared)
    return squared


def shortlist(tables: FaultTables, evidence: Evidence, log_line_odds: Floats) -> Trials:
    """Of too many trials, the light ones are sampled and their weight scaled to match."""
    squared, strata = distances(tables, evidence), tables.strata
    near, group = tables.groups.strata_of(np.flatnonzero(squared <= squared.min() + _MAX_EXCESS))
    prior, excess, line = strata.prior[near], squared[group] - squared.min(), strata.line[near]
    mass = prior * np.exp(-excess / 2)
    if len(evidence.observations.output):
        kind, stretch = strata.kind[near], strata.fraction[near, 0]
        differs = (np.diff(line) != 0) | (np.diff(kind) != 0) | (np.diff(stretch) != 0)
        starts, run = np.flatnonzero(np.append(True, differs)), np.append(0, np.cumsum(differs))
        # Where the envelopes tell nothing, a fit starts in the middle of the likely resistances.
        middle = np.add.reduceat(mass * near, starts) / np.add.reduceat(mass, starts)
        cost = excess + 1e-6 * np.abs(near - middle[run])
        cheapest = np.flatnonzero(cost == np.minimum.reduceat(cost, starts)[run])
        best = cheapest[np.append(True, np.diff(run[cheapest]) > 0)]
        near, line = near[best], line[best]
        prior, mass = np.maximum.reduceat(prior, starts), np.add.reduceat(mass, starts)
    else:
        mass *= _chance_of_silences(tables, evidence)[group]
    log_odds = log_line_odds[line] + np.log(_best_outage(tables, evidence)[line])
    mass *= np.exp(log_odds - log_odds.max())
    chance = np.ones(len(near))
    if len(near) > MAX_TRIALS:
        scale = MAX_TRIALS / mass.sum()
        for _ in range(8):
            scale *= MAX_TRIALS / np.minimum(scale * mass, 1).sum()
        chance = np.minimum(scale * mass, 1)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + _GOLDEN), prepend=0) > 0)
    kept = kept[np.argsort(-mass[kept], kind="stable")]
    log_sampled = -np.log(chance[kept])
    log_ceiling = np.log(prior[kept]) + log_odds[kept] + log_sampled + _LOG_HEADROOM
    return Trials(near[kept], log_sampled + log_line_odds[line[kept]], log_ceiling)


def _chance_of_silences(tables: FaultTables, evidence: Evidence) -> Floats:
    """(groups,) roughly. Where nothing was measured, only the silences tell which faults are worth trying."""
    silences = evidence.silences
    bounds = tables.groups.bounds[:, silences.output]
    gap_pu = np.maximum(silences.low_pu - bounds[..., 1], bounds[..., 0] - silences.high_pu).clip(0)
    chance = np.exp(-0.5 * (gap_pu / _SILENCE_TOLERANCE_PU) ** 2)
    # A meter that sent nothing may have been cut off, so its silence rules out less.
    unheard = chance[:, silences.unheard].min(axis=1, initial=1.0).clip(0.02)
    return np.asarray(unheard * chance[:, ~silences.unheard].clip(0.05).prod(axis=1).clip(1e-4))


def _best_outage(tables: FaultTables, evidence: Evidence) -> Floats:
    """(lines + 1,) the most that the dark meters, the trips and the last gasps can say for each line."""
    path_devices, aftermath = tables.response.path_devices, evidence.aftermath
    by_entry = aftermath.by_outage[path_devices.outage] * aftermath.by_device[path_devices.device]
    best = np.maximum.reduceat(np.append(by_entry, 0.0), path_devices.first[:-1])
    return np.asarray(np.maximum(aftermath.unlisted, best * (np.diff(path_devices.first) > 0)))


@kernel
def _measure(
    bounds: Singles, output: Indices, last: Indices, value: Floats, weight: Floats, squared: Floats
) -> None:
    limit = math.inf
    for group in range(len(bounds)):
        total = 0.0
        for i in range(len(output)):
            low, high = bounds[group, output[i], 0], bounds[group, output[i], 1]
            for other in range(output[i] + 1, last[i] + 1):  # a worst phase is the deepest, or the highest
                if bounds[group, other, 1] > 0 and value[i] < 1:
                    low, high = min(low, bounds[group, other, 0]), min(high, bounds[group, other, 1])
                elif value[i] >= 1:
                    low, high = max(low, bounds[group, other, 0]), max(high, bounds[group, other, 1])
            outside, off_centre = max(low - value[i], value[i] - high, 0.0), (low + high) / 2 - value[i]
            total += (outside**2 + _OFF_CENTRE * off_centre**2) * weight[i] ** 2
            if total > limit:
                total = math.inf
                break
        squared[group] = total
        limit = min(limit, total + _MAX_EXCESS)
