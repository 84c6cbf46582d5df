"""Locate one incident, by either method, and learn from it."""

import math

import numpy as np

from analytics.arrays import Floats
from analytics.events import Event
from analytics.faults.tables import FaultTables
from analytics.location import uncertainty as u
from analytics.location.cells import locate_by_cells
from analytics.location.evidence import weigh
from analytics.location.field_evidence import Indicators
from analytics.location.incidents import Incident, find_incidents
from analytics.location.joint import answer, faults_in_model
from analytics.location.layout import layout_of
from analytics.location.lessons import learned_errors, learned_noise, learned_timing
from analytics.location.meter_reports import Reports, read_reports
from analytics.location.model_learning import PRIOR, ModelBelief, with_habits
from analytics.location.posterior import explain
from analytics.location.results import Location, Method, Unlocated
from analytics.notes import note


def locate(
    tables: FaultTables, incident: Incident, alive: frozenset[str], method: Method = "joint",
    belief: ModelBelief = PRIOR,
) -> Location | Unlocated:  # fmt: skip
    """`alive` names the meters whose silence is evidence, and `belief` is what earlier faults taught."""
    return locate_and_learn(tables, incident, alive, method, belief)[0]


def locate_and_learn(
    tables: FaultTables, incident: Incident, alive: frozenset[str], method: Method = "joint",
    belief: ModelBelief = PRIOR,
) -> tuple[Location | Unlocated, ModelBelief]:  # fmt: skip
    """Also gives the belief after this incident, at no further cost."""
    reports = _reports(tables, incident, belief)
    from_the_field = incident.trips or incident.indications or incident.supply_reports
    if not reports.meters and (method == "cells" or not from_the_field):
        return Unlocated(note("no_meter_in_model")), belief
    if method == "cells":
        return locate_by_cells(tables, reports), belief
    belief = belief.allowing_for(tables.network.assumed)
    evidence = weigh(tables, incident, reports, alive, belief)
    posterior = explain(tables, evidence, Indicators.of(tables, incident))
    belief = with_habits(belief, {name: report.habits for name, report in reports.meters.items()})
    inside = faults_in_model(tables, reports, posterior)
    if isinstance(inside, Unlocated):
        return inside, belief
    belief = learned_noise(learned_errors(belief, inside), evidence, inside)
    return answer(tables, reports, posterior, inside), learned_timing(belief, tables, evidence, inside)


def learn_from_finding(
    tables: FaultTables, incident: Incident, alive: frozenset[str], belief: ModelBelief, line: str,
    fraction: float | None = None,
) -> ModelBelief:  # fmt: skip
    """The belief once a crew has found the incident's fault on `line`. It has already learned the incident.

    The finding is one more piece of evidence, which is sometimes wrong. So one that the voltages contradict
    changes nothing, and one that they allow teaches no more than a single fault can.
    """
    reports = _reports(tables, incident, belief)
    if line not in layout_of(tables).line_index or line in tables.network.dead_lines:
        return belief
    belief = belief.allowing_for(tables.network.assumed)
    evidence, indicators = weigh(tables, incident, reports, alive, belief), Indicators.of(tables, incident)
    lessons = []
    for log_odds in (0.0, _log_odds_of_finding(tables, line, fraction)):
        inside = faults_in_model(tables, reports, explain(tables, evidence, indicators, log_odds))
        lessons.append(belief if isinstance(inside, Unlocated) else learned_errors(belief, inside))
    return belief if lessons[1] is belief else belief.after_finding(*lessons)


def warm_up(tables: FaultTables) -> None:
    """Load the compiled solver, so that the first real incident does not wait for it."""
    if tables.meters:
        event = Event(tables.meters[0].id, 0, 100.0, (0.5, 1.0, 1.0))
        locate(tables, find_incidents("warm-up", [event])[0], frozenset())


def _reports(tables: FaultTables, incident: Incident, belief: ModelBelief) -> Reports:
    return read_reports(incident, {meter.id for meter in tables.meters}, tables.frequency_hz, belief.meters)


def _log_odds_of_finding(tables: FaultTables, name: str, fraction: float | None) -> Floats:
    """(lines + 1,) A true finding names the fault's line or one beside it; a wrong one, any in some zone."""
    lines = tables.network.lines
    found = lines[layout_of(tables).line_index[name]]
    along = 0.5 if fraction is None else fraction
    to_end_km = {found.bus1: along * found.length_km, found.bus2: (1 - along) * found.length_km}
    apart_km = [
        min(to_end_km.get(line.bus1, math.inf), to_end_km.get(line.bus2, math.inf)) + line.length_km / 2
        if line is not found
        else 0.0
        for line in lines
    ]
    near = np.exp(-np.array([*apart_km, math.inf]) / u.FINDING_KM)
    elsewhere = u.WRONG_FINDING * min(max(found.length_km, 2 * u.FINDING_KM) / u.WRONG_FINDING_KM, 1.0)
    return np.asarray(np.log(near + elsewhere))
