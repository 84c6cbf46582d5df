"""Results as the JSON objects that `replay`, `query`, the API and the alerts topic share. Times are UTC."""

from dataclasses import asdict

from analytics.alerts import Alert
from analytics.events import Event, EventOpened, Reading
from analytics.instants import MILLISECOND_US, to_iso
from analytics.location.results import Location
from analytics.prodist.aggregation import Aggregate
from analytics.prodist.impact_factor import ImpactFactor
from analytics.prodist.regions import REGIONS
from ingest.clock import now_us
from ingest.meters.native import encode
from service.core.store.records import Rejected, StoredDuty, StoredIncident
from service.outputs.wording.sentences import Wording

_SHOWN_PAYLOAD_BYTES = 1024


def event_document(event: Event | EventOpened) -> dict[str, object]:
    """One that is still going on has its duration so far."""
    if isinstance(event, Event):
        return encode(event)
    return encode(event) | {
        "duration_ms": float(max(0, now_us() - event.start_us) // MILLISECOND_US),
        "open": True,
    }


def reading_document(reading: Reading) -> dict[str, object]:
    return dict(encode(reading))


def aggregate_document(aggregate: Aggregate) -> dict[str, object]:
    return {
        "meter": aggregate.meter,
        "start": to_iso(aggregate.start_us),
        "kind": aggregate.kind,
        "class": aggregate.event_class,
        "voltage_pu": aggregate.voltage_pu,
        "duration_ms": aggregate.duration_ms,
        "phases": aggregate.phases,
        "region": aggregate.region,
    }


def impact_document(factor: ImpactFactor) -> dict[str, object]:
    counts = dict(zip(REGIONS, factor.counts, strict=True))
    return {"meter": factor.meter, "day": factor.day.isoformat(), "counts": counts, "value": factor.value}


def location_document(location: Location, wording: Wording) -> dict[str, object]:
    """The clearings are left out: `trv_duties` says what follows from them."""
    return {
        "method": location.method,
        "fault_type": location.fault_type,
        "phases": location.phases,
        "cleared_by": location.cleared_by,
        "current_a": location.current_a,
        "resistance_ohm": location.resistance_ohm,
        "candidates": [asdict(candidate) for candidate in location.candidates],
        "patrol": [asdict(stretch) for stretch in location.patrol],
        "zone": list(location.zone),
        "point": location.point and {key: x for key, x in asdict(location.point).items() if x is not None},
        "zone_km": location.zone_km,
        "feeder": location.feeder,
        "devices": [asdict(device) for device in location.devices],
        "customers": location.customers,
        "voltages": [asdict(check) for check in location.voltages],
        "notes": [wording.say(one) for one in location.notes],
    }


def incident_document(incident: StoredIncident, wording: Wording) -> dict[str, object]:
    return {
        "id": incident.id,
        "start": to_iso(incident.start_us),
        "end": to_iso(incident.end_us),
        "meters": list(incident.meters),
        "location": incident.location and location_document(incident.location, wording),
        "reason": incident.reason and wording.say(incident.reason),
        "outcome": incident.outcome,
        "revision": incident.revision,
        "switches": [{"line": line, "closed": closed} for line, closed in incident.switches.items()],
    }


def alert_document(alert: Alert, wording: Wording) -> dict[str, object]:
    return {
        "id": alert.id,
        "network": alert.network,
        "kind": alert.kind,
        "start": to_iso(alert.start_us),
        "subject": alert.subject,
        "message": wording.say(alert.message),
        "active": alert.active,
        "incident": alert.incident,
        "probability": alert.probability,
        "feeder": alert.feeder,
        "outcome": alert.outcome,
        "end": alert.end_us and to_iso(alert.end_us),
    }


def duty_document(duty: StoredDuty) -> dict[str, object]:
    return {"device": duty.device, "start": to_iso(duty.start_us), **duty.fields}


def rejected_document(rejected: Rejected) -> dict[str, object]:
    return {
        "source": rejected.source,
        "reason": rejected.reason,
        "time": to_iso(rejected.time_us),
        "times": rejected.times,
        "payload": rejected.payload[:_SHOWN_PAYLOAD_BYTES].decode(errors="backslashreplace"),
    }
