"""The joint locator: all meters, phases, durations and outages weighed together."""

from collections.abc import Iterator

import numpy as np

from analytics.events import SWELL_ABOVE_PU
from analytics.faults.tables import FaultTables
from analytics.location.description import Belief, describe
from analytics.location.incidents import Incident
from analytics.location.likelihood import UNLISTED, Scores
from analytics.location.posterior import Posterior, explain
from analytics.location.results import Location, Unlocated
from analytics.location.testimony import Account
from analytics.notes import Note, note

_POOR_MISFIT = 6.0
_HOPELESS_MISFIT = 30.0
_WORTH_A_NOTE = 0.05

_MOTOR_ODDS = 1000.0  # of a motor start, against a shallow three-phase fault that no listed device clears
_MOTOR_LOWEST_PU = 0.7
_MOTOR_UNBALANCE_PU = 0.03
_MOTOR_SHORTEST_MS = 200.0


def locate_jointly(
    tables: FaultTables, incident: Incident, account: Account, alive: frozenset[str]
) -> Location | Unlocated:
    posteriors, log_unexplained = explain(tables, incident, account, alive)
    best = max(posteriors, key=lambda posterior: posterior.log_evidence)
    strata = np.concatenate([posterior.strata for posterior in posteriors])
    scores = Scores(*map(np.concatenate, zip(*(posterior.scores for posterior in posteriors), strict=True)))
    log_weight = np.concatenate([posterior.log_weight for posterior in posteriors])
    weight = np.exp(log_weight - np.logaddexp(np.logaddexp.reduce(log_weight), log_unexplained))

    inside = (tables.strata.line[strata] < len(tables.network.lines)) & (weight > 0)
    in_model = float(weight[inside].sum())
    fits = best.misfit < _HOPELESS_MISFIT
    if fits and weight[~inside].sum() > 0.5:
        return Unlocated(note("fault_upstream"))
    untimed = weight[inside] @ scores.share[inside, UNLISTED]
    if _MOTOR_ODDS * untimed >= in_model and _looks_like_a_motor(account):
        return Unlocated(note("motor_start"))
    if in_model < 0.5 or not fits:
        return Unlocated(note("no_fault_fits"))
    belief = Belief(strata[inside], Scores(*(column[inside] for column in scores)), weight[inside] / in_model)
    return describe(tables, account, belief, (*_doubts(account, best, in_model), *tables.network.assumptions))


def _doubts(account: Account, best: Posterior, in_model: float) -> Iterator[Note]:
    if best.left_out is not None:
        yield note("meter_left_out", meter=best.left_out)
    if best.misfit > _POOR_MISFIT:
        yield note("poor_fit")
    if 1 - in_model > _WORTH_A_NOTE:
        yield note("may_be_outside", probability=round(1 - in_model, 3))
    if not account.has_sag:
        yield note("no_sag_measured")


def _looks_like_a_motor(account: Account) -> bool:
    if any(t.dark for t in account.meters.values()) or (account.first_shot_ms or 0) < _MOTOR_SHORTEST_MS:
        return False
    by_meter = [[sag.ratio for sag in testimony.phases()] for testimony in account.meters.values()]
    return any(len(ratios) == 3 for ratios in by_meter) and all(
        _MOTOR_LOWEST_PU < min(ratios) < SWELL_ABOVE_PU and max(ratios) - min(ratios) < _MOTOR_UNBALANCE_PU
        for ratios in by_meter
        if ratios
    )
