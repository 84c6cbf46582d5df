"""A data folder and an InfluxDB that the first release itself wrote: see `make_release_1.py`."""

import json
import zipfile
from pathlib import Path

import pytest

from tests.support.command import sagwatch_json
from tests.support.receivers import Webhook
from tests.support.servers import wait_until
from tests.support.stored import count, read_lines, received, wait_idle

ARCHIVE = Path(__file__).with_name("release_1.zip")


@pytest.fixture
def old(tmp_path):
    with zipfile.ZipFile(ARCHIVE) as archive:
        archive.extractall(tmp_path)
    return json.loads((tmp_path / "answers.json").read_text())


def within(old, new):
    """Whether today's answer says all that the old one did. Keys may have been added."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and within(old[key], new[key]) for key in old)
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(within, old, new))
    return old == new


def lasting(alerts):
    """Those that do not belong to a fault are worded afresh."""
    return [{**alert, "message": alert["message"] if alert["incident"] else ""} for alert in alerts]


def test_it_opens_with_no_service_and_no_site_file(tmp_path, old):
    for what in ("events", "incidents", "alerts"):
        assert within(old[what], sagwatch_json("query", what, "--data-dir", tmp_path / "data")["items"]), what


def test_the_service_keeps_every_record_and_id_and_sends_no_alert_again(
    tmp_path, old, mosquitto, influxdb, serve
):
    def listed(what):
        return service.http.get(f"/api/{what}", params={"limit": 1000}).json()["items"]

    def points():
        kept = {
            "event": "voltage_pu",
            "reading": "voltage_pu",
            "aggregate": "active",
            "incident": "active",
            "alert": "active",
        }
        return {name: count(influxdb, name, field) for name, field in kept.items()}

    influxdb.create()
    influxdb.write((tmp_path / "influx.lp").read_text())
    before, incidents = points(), influxdb.query("SELECT id, line, probability, active FROM incident")
    topic = mosquitto.subscribe("sagwatch/old/alerts")
    with Webhook() as hook:
        service = serve(
            tmp_path / "site.toml", mqtt=mosquitto, influx=influxdb, env={"DISPATCH_URL": hook.url}
        )
        wait_until(lambda: not service.http.get("/healthz").json()["problems"], "the new tables")
        events = read_lines(tmp_path / "events.jsonl")
        # A heartbeat from before the faults makes the pipeline look at each of them again.
        mosquitto.publish("sagwatch/old/end/status", {"time": "2026-03-01T11:58:00Z", "online": True})
        mosquitto.publish_events("old", events)
        received(service, len(events) + 1)
        wait_idle(service)

        for what in ("events", "readings", "aggregates", "incidents", "rejected"):
            assert within(old[what], listed(what)), what
        assert within(lasting(old["alerts"]), lasting(listed("alerts")))
        assert within(old["hit_rate"], service.http.get("/api/networks/old/hit-rate").json())
        first = old["incidents"][0]
        opened = service.http.get(f"/api/networks/old/incidents/{first['id']}").json()
        assert opened["finding"]["note"] == "Galho na rede"
        assert {event["meter"] for event in opened["events"]} == set(first["meters"])
        assert (hook.received, topic.messages) == ([], [])
    assert points() == before
    assert influxdb.query("SELECT id, line, probability, active FROM incident") == incidents
    assert not (tmp_path / "data" / "tables" / "old").exists()


def test_the_offsets_of_the_upgrades_day_count_as_those_that_were_applied(tmp_path, old):
    site, data = tmp_path / "site.toml", ("--data-dir", tmp_path / "data")
    assert sagwatch_json("import", site, tmp_path / "events.jsonl", *data)["added"] == 0
    site.write_text(site.read_text().replace("clock_offset_ms = 7000", "clock_offset_ms = 6990"))
    assert sagwatch_json("import", site, tmp_path / "events.jsonl", *data)["added"] == 0

    revised = sagwatch_json("revise", site, "--since", "2026-03-01", *data)
    sent = sum(event["meter"] == "mid" for event in old["events"])
    assert revised["retimed"] == {"mid": sent + 1}  # and one reading
    incidents = sagwatch_json("query", "incidents", *data)["items"]
    assert [(one["id"], bool(one["finding"])) for one in incidents] == [
        (one["id"], bool(one["finding"])) for one in old["incidents"]
    ]
    assert len(sagwatch_json("query", "events", *data)["items"]) == len(old["events"])
