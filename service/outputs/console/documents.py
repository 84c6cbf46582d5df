"""The store's JSON objects, with what operators have added to them."""

from dataclasses import replace
from typing import TypeAlias

from analytics.events import PHASES, Event, EventOpened
from analytics.instants import MILLISECOND_US, to_iso
from analytics.location.hit_rate import outcome
from service.core.store.accounts import Action
from service.core.store.reading import Store
from service.core.store.records import Finding, Selection, StoredAlert, StoredIncident
from service.outputs.console.links import alert_path
from service.outputs.documents import alert_document, duty_document, event_document, incident_document
from service.outputs.wording.sentences import Wording

Document: TypeAlias = dict[str, object]


def alert_with_state(stored: StoredAlert, wording: Wording) -> Document:
    seen = stored.acknowledgement
    return {
        **alert_document(stored.alert, wording),
        "acknowledgement": seen and {"time": to_iso(seen.time_us), "by": seen.by, "note": seen.note},
        "withdrawn": stored.withdrawn,
        "historic": stored.historic,
        "page": alert_path(stored.alert),
    }


def finding_of(store: Store, incident: StoredIncident) -> Finding | None:
    return next((each for each in store.findings(incident.network) if each.incident == incident.id), None)


def incident_with_finding(
    incident: StoredIncident, finding: Finding | None, wording: Wording, geographic: bool
) -> Document:
    return {
        "network": incident.network,
        **incident_document(incident, wording),
        "finding": finding and finding_document(finding, incident, geographic),
    }


def whole_incident(
    store: Store, incident: StoredIncident, wording: Wording, *, with_trends: bool
) -> Document:
    """`with_trends` keeps its events' RMS trends."""
    network, name = incident.network, incident.id
    geographic = any(known.geographic for known in store.networks() if known.id == network)
    return {
        **incident_with_finding(incident, finding_of(store, incident), wording, geographic),
        "events": [
            event_document(event if with_trends else replace(event, rms=None))
            for event in store.incident_events(network, name)
        ],
        "alerts": [alert_with_state(alert, wording) for alert in store.incident_alerts(network, name)],
        "trv_duties": [duty_document(duty) for duty in store.duties(Selection(network), name)],
    }


def event_with_waveform(event: Event | EventOpened) -> Document:
    """The waveform has the shape of the RMS trend. No message carries one: it comes from a recording."""
    if isinstance(event, EventOpened) or (waveform := event.waveform) is None:
        return event_document(event)
    samples: Document = {
        "start": to_iso(event.start_us + round(waveform.offset_ms * MILLISECOND_US)),
        "step_ms": waveform.step_ms,
    }
    for name, series in (("voltage_pu", waveform.voltage_pu), ("current_a", waveform.current_a)):
        if any(series):
            samples[name] = {phase: values for phase, values in zip(PHASES, series, strict=True) if values}
    return event_document(event) | {"waveform": samples}


def finding_document(finding: Finding, incident: StoredIncident, geographic: bool) -> Document:
    point = {"fraction": finding.fraction, "x": finding.x, "y": finding.y}
    point |= {"latitude": finding.y, "longitude": finding.x} if geographic else {}
    known = {key: value for key, value in point.items() if value is not None}
    return {
        "line": finding.line,
        "point": {"line": finding.line, **known} if known else None,
        "nothing_found": finding.line is None,
        "cause": finding.cause,
        "note": finding.note,
        "by": finding.by,
        "time": to_iso(finding.time_us),
        "outcome": finding.line and outcome(incident.location, finding.line),
    }


def action_document(action: Action) -> Document:
    return {
        "time": to_iso(action.time_us),
        "by": action.by,
        "source": action.source,
        "kind": action.kind,
        "network": action.network,
        "subject": action.subject,
        "details": dict(action.details),
    }
