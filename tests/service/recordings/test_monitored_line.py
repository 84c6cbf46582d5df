"""A line in the site file, from its ends' messages to an alert."""

import cmath
import json
import math
import re

import pytest

from analytics.instants import to_iso
from tests.support.command import sagwatch_json
from tests.support.comtrade_files import line_ends, line_toml
from tests.support.line_faults import Fault
from tests.support.line_reports import reports
from tests.support.servers import wait_until

FAULT = Fault("BG", 137.5, 15)


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.toml"
    ends = 's = { id = "north" }\nr = { id = "south" }\n'
    path.write_text(f'[network]\nid = "grid"\ntimezone = "UTC"\n[[lines]]\nid = "tie"\n{line_toml()}{ends}')
    return path


def phasors_message(report, turned_deg):
    """As a relay sends them: rounded, and against a reference of its own."""

    def three(values, scale):
        return {
            phase: [round(abs(value) / scale, 2), round(math.degrees(cmath.phase(value)) + turned_deg, 2)]
            for phase, value in zip("ABC", values, strict=True)
        }

    states = {"prefault": report.prefault, "fault": report.fault[-1]}
    return {"start": to_iso(report.start_us)} | {
        key: {"voltage_kv": three(one.voltage_v, 1000), "current_a": three(one.current_a, 1)}
        for key, one in states.items()
    }


def test_a_recording_and_phasors_become_one_incident_and_one_alert_across_a_crash(
    site, mosquitto, influxdb, serve
):
    alerts = mosquitto.subscribe("sagwatch/grid/alerts")
    service = serve(site, mqtt=mosquitto, influx=influxdb)
    south = phasors_message(reports(FAULT, 7.0)[1], turned_deg=123)
    mosquitto.publish("sagwatch/grid/south/phasors", south)
    mosquitto.publish("sagwatch/grid/north/recording", line_ends(FAULT)[0].cff()[:-500])
    [waiting] = wait_until(lambda: influxdb.query("SELECT * FROM incident"))
    assert "only south has reported" in waiting["reason"]

    service.kill()
    mosquitto.publish("sagwatch/grid/north/recording", line_ends(FAULT)[0].zipped())
    mosquitto.publish("sagwatch/grid/south/phasors", south)
    service.start()

    [alert] = wait_until(alerts.documents)
    assert (alert["kind"], alert["subject"]) == ("fault_located", "tie")
    assert re.search(r"137\.[45]\d ± [\d.]+ km from north", alert["message"])
    wait_until(lambda: influxdb.query("SELECT * FROM incident WHERE active = 0"))
    [incident] = wait_until(lambda: influxdb.query("SELECT * FROM incident WHERE active = 1"))
    assert (incident["line"], incident["distance_km"]) == ("tie", pytest.approx(137.5, abs=0.1))
    assert "truncated" in json.dumps(sagwatch_json("rejected", "--data-dir", service.data_dir))


def test_replay_locates_from_files_of_either_kind(site, tmp_path):
    north = line_ends(FAULT)[0].write(tmp_path / "north.cfg")
    south = tmp_path / "phasors.jsonl"
    south.write_text(json.dumps(phasors_message(reports(FAULT, -3.0)[1], -40) | {"meter": "south"}))
    replayed = sagwatch_json("replay", site, south, north, "--data-dir", tmp_path / "data")
    [incident] = replayed["incidents"]
    assert incident["location"]["candidates"][0]["distance_km"] == pytest.approx(137.5, abs=0.1)
    assert [alert["kind"] for alert in replayed["alerts"]] == ["fault_located"]
