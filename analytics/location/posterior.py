"""The probability of every trial, against the chance that a report is wrong or that no fault explains it."""

import math
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Flags, Floats, Indices
from analytics.faults.tables import FaultTables
from analytics.location import uncertainty as u
from analytics.location.aftermath import ANY_DURATION
from analytics.location.evidence import ANGLE, CURRENT, VOLTAGE, Evidence, Observations
from analytics.location.field_evidence import Indicators
from analytics.location.layout import layout_of
from analytics.location.likelihood import IMPOSSIBLE, Scores, score
from analytics.location.screening import distances, shortlist

_ANY_VOLTAGE = 1.5  # densities of an observation that nothing predicts: per pu, and per degree
_ANY_ANGLE = 1 / 60
_LOAD_UNBALANCE_PU = 0.008
_SUSPECT_MISFIT = 2.0
_SUSPECTS = 2
_WITNESSES_LEFT = 2
_NEGLIGIBLE = 16.0  # in the logarithm of a weight, below the best


@dataclass(frozen=True, slots=True)
class Posterior:
    """Over the trials that have any weight."""

    strata: Indices
    scores: Scores
    weight: Floats
    """Adds up to 1, less the probability that there was no fault."""
    observations: int
    misfit: float
    """The best trial's χ² for each observation: about 1 where the model and the meters agree."""
    left_out: str | None
    """The meter or relay without which the best trial was found."""

    def given(self, kept: Flags) -> "Posterior":
        """The posterior if the fault is one of these trials."""
        at = np.flatnonzero(kept)
        weight = self.weight[at] / self.weight[at].sum()
        return Posterior(
            self.strata[at], self.scores.of(at), weight, self.observations, self.misfit, self.left_out
        )


def explain(
    tables: FaultTables, evidence: Evidence, indicators: Indicators, log_line_odds: Floats | float = 0.0
) -> Posterior:
    """Where the fit is poor, also without each of the witnesses that are likeliest to be wrong."""
    seen, after, places = evidence.observations, evidence.aftermath, layout_of(tables).line_place
    flags = indicators.log_ceiling(places)

    def weighed(evidence: Evidence, log_odds: float, left_out: str | None) -> Posterior:
        trials = shortlist(tables, evidence, flags + log_line_odds)
        scores = score(tables.response, tables.odds, tables.strata, evidence, trials)
        possible = np.flatnonzero(scores.log_weight > max(IMPOSSIBLE, scores.log_weight.max() - _NEGLIGIBLE))
        strata, scores = trials.stratum[possible], scores.of(possible)
        line, count = tables.strata.line[strata], len(evidence.observations.output)
        scores.log_weight[:] += (
            indicators.log_likelihood(places[line], scores.fault_a) - flags[line] + log_odds
        )
        misfit = scores.chi_squared[np.argmax(scores.log_weight)] / max(count, 1) if len(line) else math.inf
        return Posterior(strata, scores, scores.log_weight, count, float(misfit), left_out)

    parts = [weighed(evidence, 0.0, None)]
    names = [meter.id for meter in tables.meters] + [tables.devices[relay][0] for relay in evidence.relays]
    doubtful = parts[0].misfit > _SUSPECT_MISFIT or _passes_no_relay(tables, evidence, parts[0])
    for witness in _suspects(tables, evidence) if doubtful else ():
        log_odds = math.log(u.WRONG_METER) + _log_density_of_anything(_subset(seen, seen.witness == witness))
        parts.append(weighed(_without(evidence, witness), log_odds, names[witness]))

    durations = (after.first_spread > 0) + (after.last_spread > 0)
    log_no_fault = math.log(u.UNEXPLAINED * after.sign_of_a_fault * ANY_DURATION**durations)
    log_no_fault += _log_density_of_anything(seen) + _log_odds_of_balance(seen)
    best = max(parts, key=lambda part: np.logaddexp.reduce(part.scores.log_weight, initial=IMPOSSIBLE))
    scores = Scores(*map(np.concatenate, zip(*(part.scores for part in parts), strict=True)))
    weight = np.exp(scores.log_weight - np.logaddexp.reduce(scores.log_weight, initial=log_no_fault))
    strata = np.concatenate([part.strata for part in parts])
    return Posterior(strata, scores, weight, best.observations, best.misfit, best.left_out)


def _passes_no_relay(tables: FaultTables, evidence: Evidence, posterior: Posterior) -> bool:
    """Whether the best fault fits only by being elsewhere than behind the relays that sent currents."""
    path_devices, line = (
        tables.response.path_devices,
        tables.strata.line[posterior.strata[np.argmax(posterior.weight)]],
    )
    on_the_way = path_devices.device[path_devices.first[line] : path_devices.first[line + 1]].tolist()
    return len(evidence.relays) > 0 and set(on_the_way).isdisjoint(evidence.relays.tolist())


def _suspects(tables: FaultTables, evidence: Evidence) -> list[int]:
    """Any relay that sent its currents, and of three or more meters those that least fit the others."""
    witnesses = np.unique(evidence.observations.witness).tolist()
    meters = [witness for witness in witnesses if witness < len(tables.meters)]
    relays = witnesses[len(meters) :][:_SUSPECTS] if meters else []
    if len(witnesses) <= _WITNESSES_LEFT:
        return relays
    return (
        relays
        + sorted(meters, key=lambda meter: distances(tables, _without(evidence, meter)).min())[:_SUSPECTS]
    )


def _without(evidence: Evidence, witness: int) -> Evidence:
    seen = evidence.observations
    return evidence._replace(observations=_subset(seen, seen.witness != witness))


def _log_odds_of_balance(seen: Observations) -> float:
    """Half of the sags that are no fault come from a three-phase load, which lowers all phases alike."""
    log_odds, voltages = 0.0, seen.form <= VOLTAGE
    for meter in np.flatnonzero(np.bincount(seen.witness[voltages]) == 3):
        variance = float(seen.value[voltages & (seen.witness == meter)].var()) / _LOAD_UNBALANCE_PU**2
        log_odds -= 1.5 * variance + math.log(
            2 * math.pi * math.sqrt(3) * (_LOAD_UNBALANCE_PU * _ANY_VOLTAGE) ** 2
        )
    return float(np.logaddexp(log_odds, 0.0)) - math.log(2)


def _subset(seen: Observations, keep: Flags) -> Observations:
    return Observations._make(column[keep] for column in seen)


def _log_density_of_anything(seen: Observations) -> float:
    density = np.where(seen.form == ANGLE, _ANY_ANGLE, _ANY_VOLTAGE)
    currents = seen.form == CURRENT
    density[currents] = 1 / (2 * seen.value[currents] + 10 * seen.spread[currents])
    return float(np.log(density).sum())
