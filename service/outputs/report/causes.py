"""The cause of a meter's event, from its incident and what the crew found."""

from collections import defaultdict

from analytics.instants import MINUTE_US
from analytics.notes import Note, note
from analytics.prodist.aggregation import WINDOW_US
from service.core.store.records import Finding, StoredIncident
from service.outputs.report.content import Report
from service.outputs.report.language import Language
from service.outputs.wording.sentences import Wording

_CLOCK_ERROR_US = MINUTE_US
_LIKELY = 0.5
"""A letter to a customer names no line that is less likely than this."""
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
        finding = self._findings.get(incident.id)
        if finding and (finding.line or finding.cause not in (None, "unknown")):
            place = finding.line and say("cause.on_line", line=finding.line)
            what = ", ".join(filter(None, (found_cause(finding, say), finding.note, place)))
            return _with_outcome(say("cause.found", what=what), incident, say)
        estimate = self._estimate(incident, say)
        if finding:
            visit = ": ".join(filter(None, (say("cause.nothing_found"), finding.note)))
            return ". ".join(filter(None, (estimate, visit)))
        return estimate

    def _estimate(self, incident: StoredIncident, say: Language) -> str | None:
        location, reason = incident.location, incident.reason
        # Supply that is lost with no sag before it may as well be a planned outage as a fault.
        if location is not None and note("no_sag_measured") not in location.notes:
            best, fault = location.candidates[0], say(f"cell.{location.fault_type}")
            if best.probability < _LIKELY:
                return _with_outcome(say("cause.estimated_type", fault=fault), incident, say)
            chance = say.number(min(100 * best.probability, 99), 0)
            estimate = say("cause.estimated", fault=fault, line=best.line, chance=chance)
            return _with_outcome(estimate, incident, say)
        if isinstance(reason, Note) and reason.kind in _EXPLAINED_WITHOUT_A_PLACE:
            return say(f"cause.{reason.kind}")
        return None


def found_cause(finding: Finding, say: Language) -> str | None:
    return finding.cause and Wording(say.code).say(note(f"cause_{finding.cause}"))


def _with_outcome(cause: str, incident: StoredIncident, say: Language) -> str:
    return cause if incident.outcome == "unknown" else say(f"cause.{incident.outcome}", cause=cause)
