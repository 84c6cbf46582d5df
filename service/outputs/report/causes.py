"""The cause of a meter's event, from its incident and what the crew found."""

from collections import defaultdict

from analytics.instants import MINUTE_US
from analytics.notes import Note
from analytics.prodist.aggregation import WINDOW_US
from service.core.store.records import StoredIncident
from service.outputs.report.content import Report
from service.outputs.report.language import Language

_CLOCK_ERROR_US = MINUTE_US
_EXPLAINED_WITHOUT_A_PLACE = ("fault_upstream", "motor_start")


class Causes:
    def __init__(self, report: Report) -> None:
        self._findings = report.findings
        self._by_meter: dict[str, list[StoredIncident]] = defaultdict(list)
        for incident in report.incidents:
            for meter in incident.meters:
                self._by_meter[meter].append(incident)

    def incidents(self, meter: str, start_us: int, window_us: int = WINDOW_US) -> list[StoredIncident]:
        """The one that began nearest to an event's start, and any later one in the event's window."""
        seen = self._by_meter[meter]
        holding = [
            incident
            for incident in seen
            if -_CLOCK_ERROR_US <= start_us - incident.start_us <= WINDOW_US
            and start_us <= incident.end_us + _CLOCK_ERROR_US
        ]
        if not holding:
            return []
        first = min(holding, key=lambda incident: abs(incident.start_us - start_us))
        return [first, *(later for later in seen if first.start_us < later.start_us <= start_us + window_us)]

    def describe(self, incidents: list[StoredIncident], say: Language) -> str:
        """What a crew saw goes before what was computed, and each says which it is."""
        known = dict.fromkeys(filter(None, (self._cause(incident, say) for incident in incidents)))
        return "; ".join(known) or say("cause.unknown")

    def _cause(self, incident: StoredIncident, say: Language) -> str | None:
        location, reason = incident.location, incident.reason
        if finding := self._findings.get(incident.id):
            place = finding.line and say("cause.on_line", line=finding.line)
            return say("cause.found", what=", ".join(filter(None, (finding.note, place))))
        if location is not None:
            best = location.candidates[0]
            chance = say.number(min(100 * best.probability, 99), 0)
            return say(
                "cause.estimated", fault=say(f"cell.{location.fault_type}"), line=best.line, chance=chance
            )
        if isinstance(reason, Note) and reason.kind in _EXPLAINED_WITHOUT_A_PLACE:
            return say(f"cause.{reason.kind}")
        return None
