import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from ingest.journal.writing import Journal
from ingest.watching.watcher import Watcher
from tests.support.comtrade_files import Comtrade, three_phase
from tests.support.sites import site_from

HEADER = "Start,Phase,Duration (ms),Voltage (V)\n"
ROWS = [f"2024-05-20 08:0{minute}:00,A,100,4000.5\n" for minute in range(4)]


class Watched:
    """A watcher on a clock that the test moves."""

    def __init__(self, tmp_path):
        self.root, self.data_dir, self.now_s = tmp_path / "drop", tmp_path / "data", 0
        self.folder = self.root / "N" / "pcc"
        self.folder.mkdir(parents=True)
        self.journal, self.watcher = Journal(self.data_dir), None
        self.edit_site()
        self.restart()

    def edit_site(self, keys="nominal_kv = 13.8"):
        text = f'network = {{id = "n", timezone = "UTC"}}\nmeters = [{{id = "PCC", {keys}}}]'
        self.decoder = site_from(text).decoder

    def restart(self):
        if self.watcher:
            self.watcher.close()
        self.watcher = Watcher(self.root, self.data_dir, self.journal.append, lambda: self.now_s)

    def append(self, name, content):
        with (self.folder / name).open("ab") as file:
            file.write(content if isinstance(content, bytes) else content.encode())

    def wait(self, seconds=3):
        """Returns the number of events, and the reasons for what is set aside."""
        for step_s in (0, seconds):
            self.now_s += step_s
            self.watcher.look({"n": self.decoder})
        return len(self.select("1 FROM message")), self.select("reason FROM rejected")

    def select(self, query):
        with closing(sqlite3.connect(self.data_dir / "journal.sqlite")) as db:
            return [row[0] for row in db.execute(f"SELECT {query}")]


@pytest.fixture
def watched(tmp_path):
    one = Watched(tmp_path)
    yield one
    one.watcher.close()
    one.journal.close()


def test_a_file_is_taken_once_it_has_stopped_changing(watched):
    watched.append("log.csv", HEADER + ROWS[0])
    assert watched.wait(1) == (0, [])
    assert watched.wait() == (1, [])


def test_a_log_that_grows_gives_only_its_new_rows_though_the_site_has_changed(watched):
    watched.append("log.csv", HEADER + ROWS[0])
    watched.wait()
    watched.edit_site('nominal_kv = 13.2, clock_offset_ms = 900, timezone = "America/Recife"')
    watched.restart()
    assert watched.wait() == (1, [])
    watched.append("log.csv", ROWS[1] + ROWS[1].replace(",A,", ",B,"))
    assert watched.wait() == (3, [])


def test_half_a_row_waits_for_its_other_half(watched):
    watched.append("log.csv", HEADER + ROWS[0] + ROWS[1][:-5])
    assert watched.wait(600) == (1, [])
    watched.append("log.csv", ROWS[1][-5:])
    assert watched.wait() == (2, [])
    assert len(set(watched.select("body FROM message"))) == 1


def test_a_whole_last_row_needs_no_line_end(watched):
    watched.append("log.csv", HEADER + ROWS[0] + ROWS[1].strip())
    assert watched.wait() == (1, [])
    assert watched.wait(10) == (2, [])


def test_a_configuration_waits_for_its_data_and_what_was_said_of_it_is_withdrawn(watched):
    recording = Comtrade(three_phase([("A", 0.1, 0.3, 0.5)]), 1920)
    watched.append("F1.CFG", recording.cfg())
    watched.append("F1.hdr", "A note")
    assert watched.wait(30) == (0, [])
    assert "its other half" in watched.wait(60)[1][0]
    watched.append("f1.dat", recording.dat()[:999])
    [reason] = watched.wait(10)[1]
    assert "truncated" in reason
    watched.append("f1.dat", recording.dat()[999:])
    assert watched.wait() == (1, [])


def test_a_file_that_is_asked_about_is_read_once_the_site_file_answers(watched):
    watched.append("log.csv", (HEADER + ROWS[0]).replace("Phase,", "").replace("A,", ""))
    assert "--phase worst" in watched.wait(10)[1][0]
    watched.edit_site('nominal_kv = 13.8, files = {phase = "worst"}')
    assert watched.wait(0) == (1, [])


def test_a_bad_row_is_set_aside_once_and_costs_no_other(watched):
    watched.append("log.csv", HEADER + ROWS[0].replace("100", "x") + ROWS[1])
    watched.wait()
    watched.restart()
    watched.append("log.csv", ROWS[2])
    assert watched.wait() == (2, ['"Duration (ms)": "x" is not a number'])


def test_misnamed_folders_are_named(watched):
    watched.folder = watched.folder.rename(watched.folder.with_name("pcx"))
    watched.append("log.csv", HEADER + ROWS[0])
    (watched.root / "other").mkdir()
    assert 'unknown meter "pcx"' in watched.wait(10)[1][0]
    assert "no network that is served" in watched.watcher.problems[0]


def test_a_share_that_goes_away_is_a_problem_until_it_is_back(watched):
    watched.append("log.csv", HEADER + ROWS[0])
    away = watched.root.rename(watched.root.with_name("away"))
    assert watched.wait() == (0, [])
    assert "cannot be watched" in watched.watcher.problems[0]
    away.rename(watched.root)
    assert (watched.wait(), watched.watcher.problems) == ((1, []), [])


def test_fresh_events_may_page_and_old_ones_may_not(watched):
    recent = datetime.now(UTC) - timedelta(hours=2)
    watched.append("log.csv", f"{HEADER}{recent:%Y-%m-%d %H:%M:%S},A,100,4000\n{ROWS[0]}")
    watched.wait()
    assert watched.select("live FROM message ORDER BY seq") == [0, 1]
