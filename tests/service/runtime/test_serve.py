"""The service on quiet days, against real Mosquitto and InfluxDB."""

import json
import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta

from paho.mqtt import client as paho
from paho.mqtt import publish
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from tests.support.command import sagwatch, sagwatch_json
from tests.support.pipeline import at
from tests.support.servers import Client, free_port, wait_until
from tests.support.shared import shared
from tests.support.stored import (
    count,
    event,
    read_lines,
    received,
    replayed,
    stored,
    wait_idle,
    write_lines,
    write_site,
)

# Macedo's table 2.
TUTORIAL = [
    (1117, 0.75, "ABC", "AMT"), (4205, 0.81, "B", "ATT"), (565, 0.78, "BC", "AMT"), (428, 1.12, "A", "EMT"),
    (920, 0.65, "ABC", "AMT"), (109, 0.54, "AB", "AMT"), (705, 0.86, "AC", "AMT"), (836, 0.42, "ABC", "AMT"),
    (1580, 0.78, "AB", "AMT"), (595, 0.35, "AC", "AMT"), (735, 0.71, "C", "AMT"),
]  # fmt: skip


def test_the_tutorial_shuffled_and_twice_over_leaves_its_11_aggregates_and_0_737(
    mosquitto, influxdb, serve, tmp_path
):
    site, log = shared("events/tutorial.toml"), shared("events/tutorial.jsonl")
    events = read_lines(log) * 2
    random.Random(1).shuffle(events)
    service = serve(site, mqtt=mosquitto, influx=influxdb)
    for first in range(0, 66, 11):
        mosquitto.publish_events("tutorial", events[first : first + 11])
        received(service, first + 11)
    result = stored(influxdb, "tutorial", "2016-11-30", "-03:00")
    assert [(row[5], row[4], row[6], row[3]) for row in result["aggregates"]] == TUTORIAL
    assert result["impact_factor"] == {("pcc", "2016-11-30"): 0.737}
    assert result == replayed(site, log, tmp_path)
    assert count(influxdb, "event", "voltage_pu") == 33
    assert count(influxdb, "aggregate", "active", "active = 0") > 0
    (last,) = influxdb.query("SELECT last(value) FROM impact_factor")
    assert (last["time"], last["last"]) == (at("2016-12-30T00:00-03:00"), 0)


def test_reference_faults_come_out_as_alerts_and_rows_and_mostly_on_the_true_line(
    mosquitto, influxdb, serve, tmp_path
):
    site, log = shared("networks/rural/site.toml"), shared("cases/rural.events.jsonl")
    result = sagwatch_json("replay", site, log, "--data-dir", tmp_path / "data")
    scorer = [
        sys.executable,
        shared("tools/score_locations.py"),
        write_lines(tmp_path / "result.json", [result]),
    ]
    score = json.loads(subprocess.check_output([*scorer, shared("cases/rural.truth.jsonl")]))
    assert score["top1"] >= 0.70
    assert score["split_incidents"] == 0

    service = serve(site, mqtt=mosquitto, influx=influxdb)
    listener = mosquitto.subscribe("sagwatch/rural/alerts")
    mosquitto.publish_events("rural", read_lines(log))
    received(service, len(read_lines(log)))
    expected = {alert["id"]: alert for alert in result["alerts"] if alert["kind"] == "fault_located"}

    def announced():
        latest = {alert["id"]: alert for alert in listener.documents() if alert["kind"] == "fault_located"}
        return {name: alert for name, alert in latest.items() if alert["active"]} == expected

    wait_until(announced, "the alerts of the replay")
    assert count(influxdb, "incident", "id", "active = 1 AND located = 1") == len(expected) > 250


def test_awkward_values_all_reach_influxdb(mosquitto, influxdb, serve, tmp_path):
    service = serve(write_site(tmp_path), mqtt=mosquitto, influx=influxdb)
    mosquitto.publish_events("net", [event(0, voltage_pu=1, duration_ms=100), event(5, voltage_pu=0)])
    received(service, 2)
    mosquitto.publish_events("net", [event(10, voltage_pu=0.5, duration_ms=99.5), event(5, voltage_pu=-0.0)])
    mosquitto.publish_events("net", [event(10, voltage_pu=0.6), event(0, voltage_pu=1.0, duration_ms=100.0)])
    reading = {"time": "2020-03-01T00:00:00Z", "voltage_pu": {"A": 1, "B": 0.98}, "thd_pct": {"A": 2}}
    mosquitto.publish("sagwatch/net/a/reading", reading)
    received(service, 7)
    rows = influxdb.query("SELECT * FROM event")
    assert sorted((row["time"], row["voltage_pu"]) for row in rows) == [
        (at(event(minute)["start"]), voltage_pu)
        for minute, voltage_pu in ((0, 1), (5, 0), (10, 0.5), (10, 0.6))
    ]
    readings = influxdb.query("SELECT * FROM reading")
    assert [(row["phase"], row["voltage_pu"], row["thd_pct"]) for row in readings] == [
        ("A", 1, 2),
        ("B", 0.98, None),
    ]
    assert {row["fieldType"] for row in influxdb.query("SHOW FIELD KEYS")} == {"float", "string"}


def test_a_thousand_bad_messages_are_set_aside_with_reasons_and_the_stream_goes_on(
    mosquitto, serve, tmp_path
):
    site = write_site(tmp_path)
    service = serve(site, mqtt=mosquitto)
    next_year = (datetime.now(UTC) + timedelta(days=365)).date().isoformat()
    mosquitto.publish_all(
        ("sagwatch/net/a/event", b"\xff{%d\nERROR forged" % number) for number in range(2500)
    )
    mosquitto.publish_events(
        "net", [event(0, day="1970-01-01"), event(0, day=next_year), event(0, "c"), event(9)]
    )
    mosquitto.publish("sagwatch/net/b/event", event(0, meter="a"))
    received(service, 2505)
    assert (service.metric("sagwatch_rejected_total"), service.metric("sagwatch_messages_total")) == (2504, 1)
    listed = sagwatch_json("rejected", "--limit", 4, "--data-dir", service.data_dir)
    assert listed["total"] == 2504
    for entry, word in zip(listed["rejected"], ("topic", 'unknown meter "c"', "clock", "clock"), strict=True):
        assert word in entry["reason"]
    assert "forged" not in service.log

    write_site(tmp_path, meters="abc")
    service.restart()
    retried = sagwatch_json("rejected", site, "--retry", "--data-dir", service.data_dir)
    assert (retried["recovered"], retried["total"]) == (1, 2503)
    assert [row["meter"] for row in service.http.get("/api/aggregates").json()["items"]] == ["c", "a"]


def test_retained_messages_count_once_however_often_they_come(mosquitto, serve, tmp_path):
    for topic, payload in (("a/event", event(0)), ("a/status", {"online": True}), ("b/event", "bad")):
        mosquitto.publish(f"sagwatch/net/{topic}", payload, retain=True)
    service = serve(write_site(tmp_path), mqtt=mosquitto)
    received(service, 3)
    mosquitto.restart()
    received(service, 6)
    assert service.metric("sagwatch_messages_total") == 2
    assert [
        one["times"] for one in sagwatch_json("rejected", "--data-dir", service.data_dir)["rejected"]
    ] == [1]


def test_a_message_with_mqtt_5_properties_or_no_acknowledgement_is_read_like_any_other(
    mosquitto, serve, tmp_path
):
    service = serve(write_site(tmp_path), mqtt=mosquitto)
    publish.single(
        "sagwatch/net/a/event", json.dumps(event(0)), qos=0, hostname="127.0.0.1", port=mosquitto.port
    )
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("note", "x" * 300)
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
    client.connect("127.0.0.1", mosquitto.port)
    client.loop_start()
    large = json.dumps(event(10) | {"ignored": "y" * 40_000})
    client.publish("sagwatch/net/a/event", large, qos=2, properties=properties).wait_for_publish(60)
    client.disconnect()
    client.loop_stop()
    received(service, 2)
    assert service.metric("sagwatch_messages_total") == 2


def test_two_instances_share_one_broker_and_one_database(mosquitto, influxdb, serve, tmp_path):
    services = {
        name: serve(write_site(tmp_path, name), mqtt=mosquitto, influx=influxdb, data_dir=tmp_path / name)
        for name in ("north", "south")
    }
    for number, (name, service) in enumerate(services.items(), 1):
        mosquitto.publish_events(name, [event(10 * minute) for minute in range(number)])
        received(service, number)
    assert [count(influxdb, "aggregate", "active", f"network = '{name}'") for name in services] == [1, 2]
    assert [service.metric("sagwatch_rejected_total") for service in services.values()] == [0, 0]


def test_an_import_beside_the_service_reaches_the_topic_and_influxdb(mosquitto, influxdb, serve, tmp_path):
    site = write_site(tmp_path)
    service = serve(site, mqtt=mosquitto, influx=influxdb)
    listener = mosquitto.subscribe("sagwatch/net/alerts")
    log = write_lines(tmp_path / "log.jsonl", [event(10 * number, duration_ms=900) for number in range(6)])
    assert sagwatch_json("import", site, log, "--data-dir", service.data_dir)["added"] == 6
    assert len(service.http.get("/api/aggregates").json()["items"]) == 6
    again = sagwatch_json("import", site, log, "--data-dir", service.data_dir)
    assert (again["added"], again["duplicates"]) == (0, 6)
    wait_idle(service)
    assert stored(influxdb, "net", "2020-02-29", "-03:00") == replayed(site, log, tmp_path)
    (expected,) = sagwatch_json("replay", site, log)["alerts"]
    assert wait_until(listener.documents)[0] == expected


def test_with_no_server_at_all_the_embedded_broker_and_the_journal_serve(serve, tmp_path):
    port = free_port()
    service = serve(env={"SAGWATCH_SITES": str(write_site(tmp_path)), "SAGWATCH_BROKER": f"127.0.0.1:{port}"})
    with Client(port).subscribe("sagwatch/net/alerts") as meter:
        meter.publish_all([("sagwatch/net/a/event", event(0)), ("sagwatch/net/b/status", {"online": False})])
        assert wait_until(meter.documents)[0]["kind"] == "meter_silent"
    received(service, 2)
    assert len(service.http.get("/api/aggregates").json()["items"]) == 1
    assert "not durable" in service.log

    # The same broker stands in for one that speaks only MQTT 3.1.1.
    other = serve(write_site(tmp_path, "other"), mqtt=f"mqtt://127.0.0.1:{port}", data_dir=tmp_path / "other")
    assert (other.stop(), service.stop()) == (0, 0)
    assert "Traceback" not in service.log + other.log


def test_a_retention_empties_the_data_folder_of_old_events_once_influxdb_has_them(
    mosquitto, influxdb, serve, tmp_path
):
    site, yesterday = write_site(tmp_path), (datetime.now(UTC) - timedelta(days=1)).date().isoformat()
    service = serve(site, "--retention-days", 40, mqtt=mosquitto, influx=influxdb)
    mosquitto.publish_events("net", [event(0), event(0, day=yesterday)])
    received(service, 2)
    service.restart()
    wait_until(lambda: len(service.http.get("/api/events").json()["items"]) == 1)
    assert count(influxdb, "event", "voltage_pu") == count(influxdb, "aggregate", "active") == 2


def test_a_model_that_does_not_compile_stops_the_service_with_its_message(mosquitto, tmp_path):
    (tmp_path / "broken.dss").write_text("new nonsense.x\n")
    site = tmp_path / "site.toml"
    site.write_text(
        'network = {id = "n", model = "broken.dss"}\nmeters = [{id = "a", bus = "b", nominal_kv = 13.8}]'
    )
    done = sagwatch(
        "serve", site, "--mqtt", mosquitto.url, "--http", "127.0.0.1:0", cwd=tmp_path, timeout=200
    )
    assert done.returncode == 2
    assert "broken.dss" in done.stderr
    assert "Traceback" not in done.stderr
