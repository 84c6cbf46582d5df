"""Results as table rows, and back."""

import sqlite3
from collections.abc import Sequence
from datetime import UTC
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import orjson
from pydantic import TypeAdapter

from analytics.alerts import Alert
from analytics.location.results import Location
from analytics.notes import Words, from_plain
from service.core.store.records import StoredDuty, StoredIncident, StoredNetwork

AGGREGATE_COLUMNS = "meter, start_us, kind, class, voltage_pu, duration_ms, phases, region"
ALERT_COLUMNS = (
    "id, network, kind, start_us, subject, message, active, incident, probability, feeder, outcome, end_us"
)
INCIDENT_COLUMNS = "network, id, start_us, end_us, meters, location, reason, revision, switches, outcome"
DUTY_COLUMNS = "network, device, incident, start_us, fields"


def incident_cause(incident_id: str) -> str:
    """The `cause` of the alerts that stand or fall with an incident."""
    return f"incident {incident_id}"


def alert_cells(alert: Alert) -> tuple[object, ...]:
    heading = (alert.id, alert.network, alert.kind, alert.start_us, alert.subject)
    return (
        *heading,
        to_json(alert.message),
        alert.active,
        alert.incident,
        alert.probability,
        alert.feeder,
        alert.outcome,
        alert.end_us,
    )


def alert_from(row: Sequence[Any]) -> Alert:
    name, network, kind, start_us, subject, message, active, *rest = row[: ALERT_COLUMNS.count(",") + 1]
    return Alert(name, network, kind, start_us, subject, words_from(message), bool(active), *rest)


def to_json(value: object) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def words_from(text: str) -> Words:
    words: Words = from_plain(orjson.loads(text))
    return words


def read_networks(results: sqlite3.Connection) -> list[StoredNetwork]:
    rows = results.execute("SELECT id, zone, meters, geographic, language FROM network ORDER BY id")
    return [
        StoredNetwork(
            name, ZoneInfo(zone) if zone else UTC, tuple(orjson.loads(meters)), bool(geographic), language
        )
        for name, zone, meters, geographic, language in rows
    ]


@cache
def _locations() -> TypeAdapter[Location]:
    return TypeAdapter(Location)


def location_from(text: str | None) -> Location | None:
    return None if text in (None, "null") else _locations().validate_json(text or "")


def incident_from(row: Sequence[Any]) -> StoredIncident:
    network, name, start_us, end_us, meters, location, reason, revision, switches, outcome, *_ = row
    return StoredIncident(
        network,
        name,
        start_us,
        end_us,
        tuple(filter(None, meters.split(","))),
        location_from(location),
        reason and words_from(reason),
        revision,
        orjson.loads(switches or "{}"),
        outcome,
    )


def duty_from(row: Sequence[Any]) -> StoredDuty:
    network, device, incident, start_us, fields, *_ = row
    return StoredDuty(network, device, incident, start_us, orjson.loads(fields))
