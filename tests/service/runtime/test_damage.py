"""Files of the data folder that a disk has damaged."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.command import sagwatch, sagwatch_json
from tests.support.processes import DEADLINE_S
from tests.support.servers import wait_until
from tests.support.stored import event, received, write_lines, write_site


@pytest.fixture
def site(tmp_path):
    """With 100 sags in the data folder."""
    path = write_site(tmp_path)
    log = write_lines(tmp_path / "log.jsonl", [event(10 * number) for number in range(100)])
    sagwatch_json("import", path, log, "--data-dir", tmp_path / "data")
    return path


def overwrite(path, table=None):
    """The first page of a table, or else that of the file."""
    page = 1
    if table:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            (page,) = database.execute(
                "SELECT rootpage FROM sqlite_master WHERE name = ?", (table,)
            ).fetchone()
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xa5" * 4096)


def aggregates(service):
    answer = service.http.get("/api/aggregates", params={"limit": 1000}) if service.ready() else None
    return len(answer.json()["items"]) if answer and answer.is_success else None


@pytest.mark.parametrize("table", [None, "aggregate"])
def test_damaged_results_are_worked_out_again_at_the_start(site, mosquitto, serve, tmp_path, table):
    overwrite(tmp_path / "data" / "results.sqlite", table)
    service = serve(site, mqtt=mosquitto)
    wait_until(lambda: aggregates(service) == 100)
    assert "will be worked out again" in service.log
    assert "Traceback" not in service.log


def test_an_import_works_damaged_results_out_again(site, tmp_path):
    overwrite(tmp_path / "data" / "results.sqlite")
    sagwatch_json(
        "import", site, write_lines(tmp_path / "new.jsonl", [event(1200)]), "--data-dir", tmp_path / "data"
    )
    assert (
        len(sagwatch_json("query", "aggregates", "--limit", 1000, "--data-dir", tmp_path / "data")["items"])
        == 101
    )


def test_results_that_are_damaged_under_the_running_service_are_too(site, mosquitto, serve, tmp_path):
    service = serve(site, mqtt=mosquitto)
    received(service, 0)
    overwrite(service.data_dir / "results.sqlite", "aggregate_by_time")
    mosquitto.publish_events("net", [event(1200)])
    wait_until(lambda: "will be worked out again" in service.log)
    wait_until(lambda: aggregates(service) == 101)


@pytest.mark.parametrize("table", [None, "message"])
def test_a_damaged_journal_stops_the_service_with_the_way_to_restore_it(site, mosquitto, tmp_path, table):
    journal = tmp_path / "data" / "journal.sqlite"
    overwrite(journal, table)
    damaged = journal.read_bytes()
    options = ("--mqtt", mosquitto.url, "--http", "127.0.0.1:0", "--data-dir", journal.parent)
    done = sagwatch("serve", site, *options, timeout=DEADLINE_S)
    assert done.returncode == 2
    assert all(words in done.stderr for words in ("journal.sqlite is damaged", "backup"))
    assert journal.read_bytes() == damaged


def test_a_journal_damaged_under_the_service_stops_it_and_the_restored_backup_gets_what_waited(
    site, mosquitto, serve, tmp_path
):
    service = serve(site, mqtt=mosquitto)
    sagwatch_json("backup", tmp_path / "backup", "--data-dir", service.data_dir)
    overwrite(service.data_dir / "journal.sqlite", "long_event")
    mosquitto.publish_events("net", [event(1200, duration_ms=600_000), event(1300)])
    assert service.process.wait(DEADLINE_S) == 2
    assert "journal.sqlite is damaged" in service.log
    service.data_dir.rename(tmp_path / "damaged")
    (tmp_path / "backup").rename(service.data_dir)
    service.start()
    wait_until(lambda: aggregates(service) == 101)
