"""Small sites written in a test."""

import tomllib
from datetime import UTC, datetime

from analytics.instants import from_datetime
from service.site.schema import Site

MAKERS_SITE = """
network = {id = "lab", timezone = "UTC", frequency_hz = 50}
meters = [
  {id = "pq", nominal_kv = 0.4, reference_v = 230, format = "pqopen"},
  {id = "panel", nominal_kv = 0.4, reference_v = 230, format = "shelly"},
  {id = "plug", nominal_kv = 0.4, reference_v = 230, format = "tasmota"},
  {id = "ks", nominal_kv = 0.22, format = "kron", topic = "kron/ks3000"},
]
"""
MAKERS_TOPICS = {
    "pqopen_event_sag_open.json": "dt/pqopen/pq/event/json",
    "pqopen_event_sag_closed.json": "dt/pqopen/pq/event/json",
    "pqopen_event_sag_closed.gjson": "dt/pqopen/pq/event/gjson",
    "pqopen_event_swell.json": "dt/pqopen/pq/event/json",
    "pqopen_agg_data.json": "dt/pqopen/pq/agg_data/json",
    "pqopen_bulk.cbor": "dt/pqopen/pq/mixed/cbor",
    "shelly_pro3em_status.json": "panel/status/em:0",
    "tasmota_1ph.json": "tele/plug/SENSOR",
    "tasmota_3ph.json": "tele/plug/SENSOR",
    "kron_ks3000.json": "kron/ks3000",
}
"""Where each reference sample is published, for `MAKERS_SITE`."""


def site_from(text):
    return Site.model_validate(tomllib.loads(text))


def instant(iso):
    """Microseconds since 1970 of an ISO time, in UTC unless it says otherwise."""
    moment = datetime.fromisoformat(iso)
    return from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
