"""Crashes, outages and a full disk, against real Mosquitto and InfluxDB."""

import sqlite3
from contextlib import closing, suppress

import psutil
import pytest

from tests.support.command import sagwatch, sagwatch_json
from tests.support.pipeline import at
from tests.support.servers import unavailable, wait_until
from tests.support.stored import (
    count,
    event,
    received,
    stored,
    wait_idle,
    write_site,
)


def journalled(service):
    with closing(sqlite3.connect(service.data_dir / "journal.sqlite", timeout=60)) as journal:
        return journal.execute("SELECT count(*) FROM message WHERE kind = 'event'").fetchone()[0]


def problems(service):
    return " ".join(service.http.get("/healthz").json()["problems"])


def test_sigterm_with_work_pending_loses_nothing_and_announces_nothing_twice(
    mosquitto, influxdb, serve, tmp_path
):
    service = serve(write_site(tmp_path), mqtt=mosquitto, influx=influxdb)
    listener = mosquitto.subscribe("sagwatch/net/alerts")
    mosquitto.publish("sagwatch/net/b/status", {"online": False})
    wait_until(listener.documents)
    wait_idle(service)
    influxdb.pause()
    month = [
        event(minute, day=f"2020-03-{day:02}", voltage_pu=0.89)
        for day in range(1, 31)
        for minute in range(0, 1440, 10)
    ]
    mosquitto.publish_events("net", month)
    wait_until(lambda: service.metric("sagwatch_outbox_depth", sink="influx") > 0)
    assert service.stop() == 0
    influxdb.resume()
    service.start()
    wait_until(
        lambda: count(influxdb, "aggregate", "active") == count(influxdb, "event", "voltage_pu") == len(month)
    )
    wait_idle(service)
    assert len(listener.documents()) == 1


def test_a_slow_influxdb_delays_neither_intake_nor_alerts(mosquitto, influxdb, serve, tmp_path):
    service = serve(write_site(tmp_path), mqtt=mosquitto, influx=influxdb)
    listener = mosquitto.subscribe("sagwatch/net/alerts")
    influxdb.pause()
    mosquitto.publish_events("net", [event(10 * number, duration_ms=900) for number in range(6)])
    assert wait_until(listener.documents)[0]["kind"] == "impact_factor"
    assert service.http.get("/healthz").status_code == 200
    influxdb.resume()
    wait_until(lambda: count(influxdb, "aggregate", "active") == 6)


def test_lines_that_influxdb_refuses_are_set_aside_and_a_rebuild_writes_them(
    mosquitto, influxdb, serve, tmp_path
):
    influxdb.create()
    influxdb.write(f'reading,network=other voltage_pu="text" {at("2020-03-01T00:00Z")}000')
    service = serve(write_site(tmp_path), mqtt=mosquitto, influx=influxdb)
    reading = ("sagwatch/net/a/reading", {"time": "2020-03-01T01:00:00Z", "voltage_pu": {"A": 0.99}})
    sags = [("sagwatch/net/a/event", event(10 * number)) for number in range(20)]
    mosquitto.publish_all([*sags[:10], reading, *sags[10:]])
    received(service, 21)
    assert (count(influxdb, "event", "voltage_pu"), service.metric("sagwatch_influx_refused_total")) == (
        20,
        1,
    )
    (refused,) = sagwatch_json("rejected", "--data-dir", service.data_dir)["refused_by_influxdb"]
    assert "field type conflict" in refused["reason"]

    before = stored(influxdb, "net", "2020-03-01", "-03:00")
    service.stop()
    influxdb.series('DROP DATABASE "sagwatch"')
    assert sagwatch_json("rebuild", "--influx", influxdb.url, "--data-dir", service.data_dir)["refused"] == 0
    assert stored(influxdb, "net", "2020-03-01", "-03:00") == before
    assert (count(influxdb, "event", "voltage_pu"), count(influxdb, "reading", "voltage_pu")) == (20, 1)
    assert [row["schema_version"] for row in influxdb.query('SELECT "schema_version" FROM "service"')] == [2]
    assert sagwatch_json("rejected", "--data-dir", service.data_dir)["refused_by_influxdb"] == []


def test_a_database_that_is_lost_fills_again_by_itself(mosquitto, influxdb, serve, tmp_path):
    service = serve(write_site(tmp_path), mqtt=mosquitto, influx=influxdb)
    mosquitto.publish_events("net", [event(0)])
    received(service, 1)
    influxdb.series('DROP DATABASE "sagwatch"')
    mosquitto.publish_events("net", [event(10)])
    wait_until(lambda: count(influxdb, "aggregate", "active") == 2)


@pytest.mark.parametrize("killed", [False, True])
def test_a_full_disk_stops_acknowledgements_shows_on_healthz_and_loses_nothing(
    mosquitto, serve, tmp_path, killed
):
    """A limit of one byte on the size of its files makes every write of the service fail."""
    resource = pytest.importorskip("resource")
    if not hasattr(resource, "prlimit"):
        unavailable("this system cannot limit the files of a running process")
    service = serve(write_site(tmp_path), mqtt=mosquitto)
    limits = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    for process in service.processes():
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1, limits[1]))
    mosquitto.publish_events(
        "net", [event(number % 1440, duration_ms=100 + number) for number in range(3000)]
    )
    wait_until(lambda: "cannot write the journal" in problems(service))
    assert (service.http.get("/healthz").status_code, service.metric("sagwatch_journal_writable")) == (503, 0)
    assert service.metric("sagwatch_messages_total") == 0
    if killed:
        service.kill()
        service.start()
    else:
        for process in service.processes():
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, limits)
    received(service, 3000)
    assert journalled(service) == 3000


def test_no_process_outlives_a_service_that_is_killed(mosquitto, serve, tmp_path):
    service = serve(write_site(tmp_path), mqtt=mosquitto)
    _, *started = service.processes()
    assert started
    service.kill()

    def has_ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    wait_until(lambda: all(map(has_ended, started)), "the analysis to end")


def test_the_service_stops_and_says_why_when_its_analysis_is_killed(mosquitto, serve, tmp_path):
    service = serve(write_site(tmp_path), mqtt=mosquitto)
    max(service.processes()[1:], key=lambda process: process.memory_info().rss).kill()
    wait_until(service.process.poll, "the service to fail")
    assert "the analysis process has ended" in service.log


def test_it_waits_for_a_broker_that_is_not_up_yet_and_says_so(mosquitto, serve, tmp_path):
    mosquitto.stop()
    service = serve(write_site(tmp_path), mqtt=mosquitto, wait=False)
    wait_until(lambda: "the console is at" in service.log)
    assert service.http.get("/healthz").status_code == 503
    assert "cannot reach the broker" in problems(service)
    mosquitto.start()
    service.wait_ready()


def test_a_second_instance_on_the_folder_is_refused_and_so_is_a_backup_over_another(
    mosquitto, serve, tmp_path
):
    site = write_site(tmp_path)
    service = serve(site, mqtt=mosquitto)
    second = sagwatch("serve", site, "--mqtt", mosquitto.url, "--data-dir", service.data_dir, timeout=200)
    assert second.returncode == 2
    assert "in use by another" in second.stderr
    sagwatch_json("backup", tmp_path / "copy", "--data-dir", service.data_dir)
    assert sagwatch("backup", tmp_path / "copy", "--data-dir", service.data_dir).returncode == 2
