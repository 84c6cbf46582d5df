"""The probability of every stratum, against the chance that a meter is wrong or that no fault explains it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import Flags, Floats, Indices
from analytics.faults.tables import FaultTables
from analytics.location import uncertainty as u
from analytics.location.evidence import ANGLE, ANY_DURATION, CURRENT, VOLTAGE, Evidence, Observations, weigh
from analytics.location.incidents import Incident
from analytics.location.likelihood import Scores, score
from analytics.location.screening import distances, shortlist
from analytics.location.testimony import Account

_ANY_VOLTAGE = 1.5  # densities of an observation that nothing predicts: per pu, and per degree
_ANY_ANGLE = 1 / 60
_LOAD_UNBALANCE_PU = 0.008
_SUSPECT_MISFIT = 2.0
_SUSPECTS = 2
_WITNESSES_LEFT = 2


@dataclass(frozen=True, slots=True)
class Posterior:
    strata: Indices
    scores: Scores
    log_weight: Floats
    """Prior times likelihood, by stratum."""
    observations: int
    left_out: str | None = None

    @property
    def log_evidence(self) -> float:
        return float(np.logaddexp.reduce(self.log_weight))

    @property
    def misfit(self) -> float:
        """The best stratum's χ² for each observation: about 1 where the model and the meters agree."""
        return float(self.scores.chi_squared[np.argmax(self.log_weight)]) / max(self.observations, 1)


def explain(
    tables: FaultTables, incident: Incident, account: Account, alive: frozenset[str]
) -> tuple[list[Posterior], float]:
    """The posterior with every meter, then any with one left out; and the log evidence for no fault."""
    evidence = weigh(tables, incident, account, alive)
    posteriors = [_posterior(tables, evidence, 0.0)]
    seen = evidence.observations
    witnesses = np.unique(seen.meter)
    if posteriors[0].misfit > _SUSPECT_MISFIT and len(witnesses) > _WITNESSES_LEFT:
        without = {int(m): evidence._replace(observations=_subset(seen, seen.meter != m)) for m in witnesses}
        for meter in sorted(without, key=lambda m: distances(tables, without[m]).min())[:_SUSPECTS]:
            log_odds = math.log(u.WRONG_METER) + _log_density_of_anything(_subset(seen, seen.meter == meter))
            posterior = _posterior(tables, without[meter], log_odds)
            posteriors.append(replace(posterior, left_out=tables.meters[meter].id))
    after = evidence.aftermath
    durations = (after.first_spread > 0) + (after.last_spread > 0)
    something_opened = incident.trips or any(testimony.dark for testimony in account.meters.values())
    unexplained = u.UNEXPLAINED * (u.WRONG_METER**2 if something_opened else 1.0) * ANY_DURATION**durations
    return posteriors, math.log(unexplained) + _log_density_of_anything(seen) + _log_odds_of_balance(seen)


def _posterior(tables: FaultTables, evidence: Evidence, log_odds: float) -> Posterior:
    strata, prior = shortlist(tables, evidence)
    scores = score(tables.response, tables.odds, tables.strata, evidence, strata)
    log_weight = np.nan_to_num(scores.log_likelihood + np.log(prior) + log_odds, nan=-1e9, neginf=-1e9)
    return Posterior(strata, scores, log_weight, len(evidence.observations.output))


def _log_odds_of_balance(seen: Observations) -> float:
    """Half of the sags that are no fault come from a three-phase load, which lowers all phases alike."""
    log_odds, voltages = 0.0, seen.form <= VOLTAGE
    for meter in np.flatnonzero(np.bincount(seen.meter[voltages]) == 3):
        variance = float(seen.value[voltages & (seen.meter == meter)].var()) / _LOAD_UNBALANCE_PU**2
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
