"""Makers' messages and saved logs, through the whole service."""

import pytest

from tests.support.command import sagwatch_json
from tests.support.servers import wait_until
from tests.support.shared import shared
from tests.support.sites import MAKERS_SITE, MAKERS_TOPICS


def test_the_makers_samples_leave_one_sag_one_swell_and_their_readings_in_influxdb(
    tmp_path, mosquitto, influxdb, serve
):
    (tmp_path / "site.toml").write_text(MAKERS_SITE)
    service = serve(tmp_path / "site.toml", mqtt=mosquitto, influx=influxdb)
    for name, topic in MAKERS_TOPICS.items():
        mosquitto.publish(topic, shared(f"meters/{name}").read_bytes())

    def phase_a():
        rows = influxdb.query("SELECT * FROM reading WHERE phase = 'A'")
        return {row["meter"]: round(row["voltage_pu"], 3) for row in rows}

    wait_until(lambda: len(phase_a()) == 4 and len(influxdb.query("SELECT * FROM event")) >= 2)
    assert phase_a() == {"pq": 0.995, "panel": 1.006, "plug": 0.996, "ks": 1.001}
    events = influxdb.query("SELECT * FROM event")
    assert sorted((row["phase"], round(row["voltage_pu"], 3), row["duration_ms"]) for row in events) == [
        ("A", 0.646, 240),
        ("B", 1.137, 220),
    ]
    assert service.metric("sagwatch_rejected_total") == 0


def test_the_tutorials_spreadsheet_scores_0_737_with_no_option(tmp_path):
    site, log = shared("events/tutorial.toml"), shared("events/tutorial.csv")
    result = sagwatch_json("replay", site, log, "--data-dir", tmp_path)
    assert (len(result["aggregates"]), result["rejected"]) == (11, [])
    assert result["impact_factor"][0]["value"] == pytest.approx(0.737, abs=5e-4)


def test_importing_a_log_again_or_in_another_form_changes_nothing(tmp_path):
    site, data = tmp_path / "site.toml", ("--data-dir", tmp_path / "data")
    site.write_text('network.id = "n"\nmeters = [{id = "pcc", nominal_kv = 13.8}]')
    (tmp_path / "a.csv").write_text("T0;Duração;Nível;Fase\n04/03/2021 15:07:06,25;1,04;89,7;R", "cp1252")
    (tmp_path / "a.jsonl").write_text(
        '{"start": "2021-03-04T18:07:06.25Z", "duration_ms": 1040, "voltage_pu": {"A": 0.897}}'
    )
    options = "--column start=T0 --column voltage=Nível --date-order dmy --timezone=-03:00"
    options += " --voltage-unit percent --duration-unit s"
    sagwatch_json("import", site, tmp_path / "a.csv", *options.split(), *data)
    once = sagwatch_json("query", "events", *data)
    sagwatch_json("import", site, tmp_path / "a.csv", tmp_path / "a.jsonl", *options.split(), *data)
    assert len(once["items"]) == 1
    assert sagwatch_json("query", "events", *data) == once
