"""Results as table rows, and back."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import orjson
from pydantic import TypeAdapter

from analytics.alerts import Alert
from analytics.location.results import Location
from service.core.store.records import StoredDuty, StoredIncident

AGGREGATE_COLUMNS = "meter, start_us, kind, class, voltage_pu, duration_ms, phases, region"
ALERT_COLUMNS = "id, network, kind, start_us, subject, message, active, incident, probability"
INCIDENT_COLUMNS = "network, id, start_us, end_us, meters, location, reason"
DUTY_COLUMNS = "network, device, incident, start_us, fields"


def incident_cause(incident_id: str) -> str:
    """The `cause` of the alerts that stand or fall with an incident."""
    return f"incident {incident_id}"


def alert_cells(alert: Alert) -> tuple[object, ...]:
    heading = (alert.id, alert.network, alert.kind, alert.start_us, alert.subject)
    return (*heading, alert.message, alert.active, alert.incident, alert.probability)


def alert_from(row: Sequence[Any]) -> Alert:
    name, network, kind, start_us, subject, message, active, incident, probability, *_ = row
    return Alert(name, network, kind, start_us, subject, message, bool(active), incident, probability)


def to_json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


@cache
def _locations() -> TypeAdapter[Location]:
    return TypeAdapter(Location)


def incident_from(row: Sequence[Any]) -> StoredIncident:
    network, name, start_us, end_us, meters, location, reason, *_ = row
    place = _locations().validate_json(location) if location else None
    return StoredIncident(network, name, start_us, end_us, tuple(meters.split(",")), place, reason)


def duty_from(row: Sequence[Any]) -> StoredDuty:
    network, device, incident, start_us, fields, *_ = row
    return StoredDuty(network, device, incident, start_us, orjson.loads(fields))
