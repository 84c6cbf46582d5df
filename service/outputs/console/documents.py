"""The store's JSON objects, with what operators have added to them."""

from typing import TypeAlias

from analytics.instants import to_iso
from service.core.store.records import Finding, StoredAlert, StoredIncident
from service.outputs.console.hit_rate import outcome
from service.outputs.console.links import alert_path
from service.outputs.documents import alert_document, incident_document
from service.outputs.wording.sentences import Wording

Document: TypeAlias = dict[str, object]


def alert_with_state(stored: StoredAlert, wording: Wording) -> Document:
    seen = stored.acknowledgement
    return {
        **alert_document(stored.alert, wording),
        "acknowledgement": seen and {"time": to_iso(seen.time_us), "by": seen.by, "note": seen.note},
        "page": alert_path(stored.alert),
    }


def incident_with_finding(incident: StoredIncident, finding: Finding | None, wording: Wording) -> Document:
    return {
        "network": incident.network,
        **incident_document(incident, wording),
        "finding": finding and finding_document(finding, incident),
    }


def finding_document(finding: Finding, incident: StoredIncident) -> Document:
    return {
        "line": finding.line,
        "note": finding.note,
        "by": finding.by,
        "time": to_iso(finding.time_us),
        "outcome": outcome(incident.location, finding.line),
    }
