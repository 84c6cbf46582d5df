"""Readings and heartbeats come back from their compact tables as they were said."""

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.events import Reading, Status
from analytics.instants import MINUTE_US
from analytics.liveness import SignOfLife
from ingest.journal.database import open_database
from ingest.journal.history import History
from ingest.journal.schema import JOURNAL
from ingest.journal.writing import Journal, Received
from service.core.store.reading import Store
from service.core.store.records import Selection
from tests.support.pipeline import NOON, Run, make_site

numbers = st.none() | st.floats(0, 1e9) | st.sampled_from([0.0, 1.0, 1e-7, 0.9912])
phases = st.tuples(numbers, numbers, numbers)


@settings(max_examples=25)
@given(
    st.lists(
        st.builds(Reading, st.sampled_from("ab"), st.just(NOON), phases, phases, phases, numbers), max_size=20
    )
)
def test_every_reading_is_stored_once_and_exactly(readings):
    with TemporaryDirectory() as name, closing(Journal(Path(name))) as journal:
        batch = [Received("net", one, NOON + 1) for one in readings * 2]
        assert [journal.append(batch).added["net"] for _ in range(2)] == [len(set(readings)), 0]
        with Store(Path(name)) as store:
            stored = [one.item for one in store.readings(Selection(network="net"))]
    assert (set(stored), len(stored)) == (set(readings), len(set(readings)))


def test_heartbeats_and_wills_are_read_as_one_series(tmp_path):
    said = [Status("a", NOON + minute * MINUTE_US, minute not in (15, 19)) for minute in range(30)]
    with closing(Journal(tmp_path)) as journal, closing(open_database(tmp_path, JOURNAL)) as database:
        assert journal.append(Received("net", one, NOON, live=False) for one in said * 2).added["net"] == 30
        history = History(database, "net")
        assert history.signs("a", said[20].time_us) == [
            SignOfLife(one.time_us, one.online) for one in said[12:21]
        ]
        assert history.extent("status") == (NOON, said[-1].time_us)


def test_heartbeats_that_come_one_by_one_leave_few_rows_among_the_other_messages(tmp_path):
    with Run(tmp_path, make_site()) as run:
        for _ in range(200):
            run.feed(Status("a", run.now_us, True)).settle(after_s=60)
        assert run.data_folder.journal.execute("SELECT count(*) FROM message").fetchone()[0] < 60
