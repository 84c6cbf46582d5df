"""A ground fault past the recloser, as OpenDSS solves it, from the meters' messages to the alerts."""

import json

import pytest

from tests.support.command import sagwatch_json
from tests.support.rated_feeder import AMPLE, ORDINARY, largest_current_ka, opendss, write_site
from tests.support.servers import wait_until

START, LATER = "2026-03-01T10:00:00.000+00:00", "2026-03-01T11:00:00.000+00:00"
TOO_SLOW = f"{ORDINARY}, envelope = {{ peak_kv = 28, t3_us = 140 }}"


def voltages_pu(engine, bus):
    engine.Circuit.SetActiveBus(bus)
    return dict(zip("ABC", engine.Bus.puVmagAngle()[::2], strict=True))


def fault(site, start=START):
    """The meters' events, and the recloser's current in kA."""
    model = site.with_name("small.dss")
    before, during = opendss(model), opendss(model, "new fault.f phases=1 bus1=b3.1 r=0.5")
    fault_ka = largest_current_ka(during, "line.l3")
    duration_ms = 1000 * 0.1 * 13.5 / (1000 * fault_ka / 150 - 1) + 72
    events = [
        {
            "meter": bus,
            "start": start,
            "duration_ms": duration_ms,
            "voltage_pu": voltages_pu(during, bus),
            "prefault_pu": voltages_pu(before, bus),
        }
        for bus in ("mv", "b2")
    ]
    return events, fault_ka


def of_kind(alerts, kind):
    return [alert for alert in alerts if alert["kind"] == kind]


def test_an_under_rated_recloser_alerts_until_its_rating_is_corrected(tmp_path, serve, mosquitto, influxdb):
    site = write_site(tmp_path / "site", recloser=TOO_SLOW)
    events, fault_ka = fault(site)
    topic = mosquitto.subscribe("sagwatch/small/alerts")
    service = serve(site, mqtt=mosquitto, influx=influxdb)
    mosquitto.publish_events("small", events)

    def published():
        return {alert["id"]: alert for alert in of_kind(topic.documents(), "trv_superseded")}

    def stored(active):
        query = f"SELECT * FROM alert WHERE kind = 'trv_superseded' AND active = {active}"
        return {(row["id"], row["subject"]) for row in influxdb.query(query)}

    def studied():
        return [row["superseded"] for row in influxdb.query("SELECT * FROM trv_study WHERE active = 1")]

    wait_until(lambda: studied() == [1, 1], "the study's two faults in InfluxDB")
    wait_until(lambda: len(published()) == 2, "the standing alert and the incident's")
    (alert,) = (alert for alert in published().values() if alert["start"] == START)
    assert (alert["subject"], alert["probability"] > 0.8) == ("recloser", True)
    assert "rate of rise" in alert["message"]
    both = {("small-trv-recloser", "recloser"), (alert["id"], "recloser")}
    wait_until(lambda: stored(active=1) == both, "both alerts in InfluxDB")
    (row,) = wait_until(lambda: influxdb.query("SELECT * FROM trv_duty WHERE device = 'recloser'"))
    assert row["fault_ka"] == pytest.approx(fault_ka, rel=0.05)
    assert (row["superseded"], row["rrrv_margin_pct"] < 0 < row["peak_margin_pct"]) == (1, True)

    service.stop()
    serve(write_site(tmp_path / "site", recloser=AMPLE), mqtt=mosquitto, influx=influxdb)
    wait_until(lambda: studied() == [0, 0], "the study to be revised")
    wait_until(lambda: stored(active=1) == {(alert["id"], "recloser")}, "only the past fault's alert to stay")
    sagwatch_json("revise", site, "--since", "2020-01-01T00:00Z", "--data-dir", service.data_dir)
    wait_until(lambda: stored(active=0) == both, "both alerts to be retired in InfluxDB")
    wait_until(lambda: not any(alert["active"] for alert in published().values()), "and on the topic")


def test_the_same_fault_with_an_ample_rating_gives_no_alert(tmp_path, serve, mosquitto, influxdb):
    site = write_site(tmp_path / "site", recloser=AMPLE)
    topic = mosquitto.subscribe("sagwatch/small/alerts")
    serve(site, mqtt=mosquitto, influx=influxdb)
    # Once a second fault has come through, all that the first gave has too.
    for count, start in enumerate((START, LATER), start=1):
        mosquitto.publish_events("small", fault(site, start)[0])
        wait_until(
            lambda start=start: start in [a["start"] for a in of_kind(topic.documents(), "fault_located")]
        )
        wait_until(lambda count=count: len(influxdb.query("SELECT * FROM alert WHERE active = 1")) >= count)
    rows = wait_until(
        lambda: influxdb.query("SELECT * FROM trv_duty WHERE device = 'recloser' AND active = 1")
    )
    assert (rows[0]["margin_pct"] > 0, rows[0]["probability"]) == (True, 0)
    assert of_kind(topic.documents(), "trv_superseded") == []
    assert influxdb.query("SELECT * FROM alert WHERE kind = 'trv_superseded'") == []


def test_replay_gives_both_alerts_for_a_current_past_the_rating(tmp_path):
    site = write_site(tmp_path, recloser="voltage_kv = 15, interrupting_ka = 0.5")
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, fault(site)[0])))
    alerts = of_kind(sagwatch_json("replay", site, "events.jsonl", cwd=tmp_path)["alerts"], "trv_superseded")
    assert [(alert["subject"], alert["start"]) for alert in alerts] == [("recloser", START)] * 2
    assert all("is past its 0.5 kA" in alert["message"] for alert in alerts)
