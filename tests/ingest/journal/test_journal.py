import sqlite3
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.errors import InputError
from analytics.events import Event, Reading
from ingest.journal.bodies import event_from, reading_from, to_row
from ingest.journal.database import open_database
from ingest.journal.schema import JOURNAL
from ingest.journal.writing import Journal, Received
from ingest.meters.messages import Rejection
from tests.support.pipeline import NOON, sag

numbers = st.floats(-1e6, 1e6)
by_phase = st.tuples(*[st.none() | numbers] * 3)
events = st.builds(
    Event, st.just("a"), st.just(NOON), st.floats(0, 1e9), by_phase, by_phase, by_phase, by_phase
)


@given(events)
def test_an_event_reads_back_equal(event):
    assert event_from("a", NOON, to_row(event).body) == event


@given(st.builds(Reading, st.just("a"), st.just(NOON), by_phase, by_phase, by_phase, st.none() | numbers))
def test_a_reading_reads_back_equal(reading):
    assert reading_from("a", NOON, to_row(reading).body) == reading


def test_the_first_release_wrote_these_bodies_and_every_later_one_must():
    full = Event("a", NOON, 302.2, (0.25, None, 1.0), current_a=(790.0, None, -0.0))
    assert to_row(sag(0)).body == "[200.0,[0.5,null,null]]"
    assert to_row(full).body == "[302.2,[0.25,null,1.0],[null,null,null],[790.0,null,0.0]]"


def test_a_batch_is_stored_whole_or_not_at_all(tmp_path):
    def failing():
        yield from (Received("net", sag(second), NOON) for second in range(300))
        raise OSError

    with closing(Journal(tmp_path)) as journal:
        with pytest.raises(OSError):  # noqa: PT011
            journal.append(failing())
        tally = journal.append(Received("net", sag(second % 291), NOON) for second in range(300))
    assert (tally.added["net"], tally.duplicates["net"]) == (291, 9)


def test_a_retry_moves_what_now_decodes_and_keeps_the_rest_with_its_new_reason(tmp_path):
    def decode(rejection, arrival_us, _retained):
        assert arrival_us == NOON
        return [sag(0)] if rejection.payload == b"good" else [replace(rejection, reason="still bad")]

    decoder = SimpleNamespace(try_again=decode, offset_us=lambda _: 0)
    with closing(Journal(tmp_path)) as journal:
        bad = [Rejection("bad", "topic'; --\udcff", payload) for payload in (b"good", b"bad", b"bad")]
        journal.append(Received("net", one, NOON) for one in bad)
        assert journal.retry("other", decoder, NOON + 1).added.total() == 0
        assert journal.retry("net", decoder, NOON + 1).added.total() == 1
    with closing(open_database(tmp_path, JOURNAL)) as database:
        assert database.execute("SELECT reason, times FROM rejected").fetchall() == [("still bad", 2)]


def test_a_later_release_migrates_the_journal_and_an_earlier_one_refuses_it(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        journal.append([Received("net", sag(0), NOON)])
    added = "ALTER TABLE message ADD COLUMN note TEXT DEFAULT 'none'"
    with pytest.raises(InputError):
        open_database(tmp_path, replace(JOURNAL, migrations=(*JOURNAL.migrations, f"{added};\nnonsense")))
    Journal(tmp_path).close()
    with closing(open_database(tmp_path, replace(JOURNAL, migrations=(*JOURNAL.migrations, added)))) as later:
        assert later.execute("SELECT subject, note FROM message").fetchall() == [("a", "none")]
    with pytest.raises(InputError, match="upgrade Sagwatch"):
        Journal(tmp_path)


def test_a_file_that_is_no_journal_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "journal.sqlite"
    with closing(sqlite3.connect(path)) as foreign:
        foreign.execute("CREATE TABLE theirs (x)")
    for content, advice in ((path.read_bytes(), "another program"), (b"not a database" * 100, "backup")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=advice):
            Journal(tmp_path)
        assert path.read_bytes() == content
