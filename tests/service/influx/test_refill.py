"""A real InfluxDB that is replaced, or whose retention passes."""

import json
import shutil
from pathlib import Path

from tests.support.servers import wait_until
from tests.support.stored import count, event, received, write_site

SHIPPED = Path(__file__).resolve().parents[3] / "deploy" / "grafana"


def silent_by_grafanas_rule(influxdb):
    rules = json.loads((SHIPPED / "alerting/sagwatch.json").read_bytes())["groups"][0]["rules"]
    (step,) = (rule["data"][0] for rule in rules if rule["labels"]["kind"] == "meter_silent")
    window = f"time >= now() - {step['relativeTimeRange']['from']}s AND time <= now()"
    rows = influxdb.query(step["model"]["query"].replace("$timeFilter", window))
    return [row["subject"] for row in rows if row["last"]]


def test_a_new_server_whose_database_already_exists_is_filled_again(mosquitto, influxdb, serve, tmp_path):
    influxdb.create()
    service = serve(write_site(tmp_path), mqtt=mosquitto, influx=influxdb)
    mosquitto.publish_events("net", [event(10 * number) for number in range(101)])
    received(service, 101)
    service.restart()
    mosquitto.publish_events("net", [event(1100)])
    received(service, 1)
    assert "filling it again" not in service.log

    service.pause()  # So that it never sees the database missing.
    influxdb.kill()
    for name in ("meta", "data", "wal"):
        shutil.rmtree(influxdb.folder / name)
    influxdb.start().create()
    service.resume()
    wait_until(
        lambda: count(influxdb, "event", "voltage_pu") == count(influxdb, "aggregate", "active") == 102
    )
    assert service.log.count("filling it again") == 1


def test_an_alert_whose_row_expired_fires_until_it_clears_and_quiet_meters_stay_selectable(
    mosquitto, influxdb, serve, tmp_path
):
    influxdb.series('CREATE DATABASE "sagwatch" WITH DURATION 1h')
    service = serve(write_site(tmp_path), mqtt=mosquitto, influx=influxdb)
    mosquitto.publish("sagwatch/net/a/status", {"online": False})
    wait_until(lambda: silent_by_grafanas_rule(influxdb) == ["a"], "the rule to fire")

    service.stop()
    for measurement in ("alert", "current_alert", "current_meter"):  # As the retention would, an hour later.
        influxdb.series(f'DROP MEASUREMENT "{measurement}"')
    service.start()
    wait_until(lambda: silent_by_grafanas_rule(influxdb) == ["a"], "the alert to be written again")
    assert count(influxdb, "alert", "active") == 0
    # InfluxDB 3 adds this condition to the selector's query.
    offered = influxdb.query('SELECT * FROM "current_meter" WHERE time > now() - 24h')
    assert {row["meter"] for row in offered} == {"a", "b"}

    mosquitto.publish("sagwatch/net/a/status", {"online": True})
    wait_until(lambda: not silent_by_grafanas_rule(influxdb), "the rule to resolve")
