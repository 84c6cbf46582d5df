"""The joint locator: all meters, relays and field sensors weighed together."""

from collections.abc import Iterator

from analytics.events import SWELL_ABOVE_PU
from analytics.faults.tables import FaultTables
from analytics.location.description import describe
from analytics.location.likelihood import UNLISTED
from analytics.location.meter_reports import Reports
from analytics.location.posterior import Posterior
from analytics.location.results import Location, Unlocated
from analytics.notes import Note, note

POOR_MISFIT = 6.0
_HOPELESS_MISFIT = 30.0
_WORTH_A_NOTE = 0.05

_MOTOR_ODDS = 1000.0  # of a motor start, against a shallow three-phase fault that no listed device clears
_MOTOR_LOWEST_PU = 0.7
_MOTOR_UNBALANCE_PU = 0.03
_MOTOR_SHORTEST_MS = 200.0


def faults_in_model(tables: FaultTables, reports: Reports, posterior: Posterior) -> Posterior | Unlocated:
    """The posterior given that the fault is on a line of the model, or why it is not."""
    weight = posterior.weight
    inside = (tables.strata.line[posterior.strata] < len(tables.network.lines)) & (weight > 0)
    # To blame one witness is credible only if the others then fit.
    fits = posterior.misfit < (_HOPELESS_MISFIT if posterior.left_out is None else 2 * POOR_MISFIT)
    in_model = float(weight[inside].sum())
    if fits and weight[~inside].sum() > 0.5:
        return Unlocated(note("fault_upstream"))
    untimed = weight[inside] @ posterior.scores.share[inside, UNLISTED]
    if _MOTOR_ODDS * untimed >= in_model and _looks_like_a_motor(reports):
        return Unlocated(note("motor_start"))
    if in_model < 0.5 or not fits:
        return Unlocated(note("no_fault_fits" if reports.meters else "reports_show_no_fault"))
    return posterior.given(inside)


def answer(tables: FaultTables, reports: Reports, posterior: Posterior, inside: Posterior) -> Location:
    lines = len(tables.network.lines)
    in_model = float(posterior.weight[tables.strata.line[posterior.strata] < lines].sum())
    return describe(
        tables, reports, inside, (*_doubts(reports, inside, in_model), *tables.network.assumptions)
    )


def _doubts(reports: Reports, posterior: Posterior, in_model: float) -> Iterator[Note]:
    if posterior.left_out in reports.meters:
        yield note("meter_left_out", meter=posterior.left_out)
    elif posterior.left_out is not None:
        yield note("relay_left_out", device=posterior.left_out)
    if posterior.misfit > POOR_MISFIT:
        yield note("poor_fit")
    if 1 - in_model > _WORTH_A_NOTE:
        yield note("may_be_outside", probability=round(1 - in_model, 3))
    if not posterior.observations:
        yield note("no_sag_measured")


def _looks_like_a_motor(reports: Reports) -> bool:
    lasted_ms = reports.first_shot.ms if reports.first_shot else 0.0
    if any(report.dark for report in reports.meters.values()) or lasted_ms < _MOTOR_SHORTEST_MS:
        return False
    by_meter = [[sag.ratio for sag in report.phases()] for report in reports.meters.values()]
    return any(len(ratios) == 3 for ratios in by_meter) and all(
        _MOTOR_LOWEST_PU < min(ratios) < SWELL_ABOVE_PU and max(ratios) - min(ratios) < _MOTOR_UNBALANCE_PU
        for ratios in by_meter
        if ratios
    )
