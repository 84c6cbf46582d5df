import pytest

from analytics.errors import InputError
from analytics.events import Reading
from service.core.store import messages
from service.core.store.reading import Store
from service.core.store.records import Acknowledgement, Finding, Selection
from tests.support.pipeline import EVERYTHING, NOON, Run, make_site, sag


@pytest.fixture
def run(tmp_path):
    with Run(tmp_path, make_site()) as started:
        yield started.feed(*(sag(600 * number, 900, A=0.3) for number in range(6)), sag(0, meter="b", B=1.2))


def test_lists_filter_and_page(run):
    store = run.store
    assert [one.item.meter for one in store.events(Selection(kind="swell"))] == ["b"]
    assert (
        store.count("aggregates", Selection(meter="a", since_us=NOON + 1, until_us=sag(1800).start_us)) == 2
    )
    page = store.aggregates(Selection(limit=2, offset=1, newest_first=True))
    assert [one.item.start_us for one in page] == [sag(2400).start_us, sag(1800).start_us]
    assert [one.meters for one in store.incidents(Selection(meter="b"))] == [("a", "b")]
    assert len(store.incident_events("net", run.incidents()[0].id)) == 2


def test_a_name_stays_a_name(run):
    for name in ("a' OR '1'='1", "%", "_"):
        for what in ("events", "aggregates", "incidents", "alerts", "rejected"):
            assert run.store.count(what, Selection(meter=name)) == run.store.count(what, Selection(name)) == 0


def test_what_people_record_outlives_the_results(run, tmp_path):
    (alert,) = run.alerts()
    revision = run.store.revision()
    run.store.acknowledge("net", alert.id, Acknowledgement(NOON, "night shift"))
    run.store.record_finding(finding := Finding("net", "x", "l3", "a branch", "crew 2", NOON))
    assert run.store.revision() != revision
    run.__exit__()
    (tmp_path / "results.sqlite").unlink()
    with Run(tmp_path, make_site()) as again:
        store = again.settle().store
        assert store.alert("net", alert.id).acknowledgement.by == "night shift"
        assert store.count("alerts", EVERYTHING, active=True, acknowledged=False) == 0
        assert store.findings("net") == [finding]


def test_readings_come_once_each_where_a_page_ends_inside_an_instant(run, monkeypatch):
    monkeypatch.setattr(messages, "_READINGS_A_PAGE", 2)
    readings = [Reading("a", NOON + step // 5, (0.9 + step / 1024, None, None)) for step in range(12)]
    assert list(run.feed(*readings).store.each_reading(EVERYTHING)) == readings


def test_a_folder_with_no_journal_is_named_and_not_created(tmp_path):
    with pytest.raises(InputError, match="has no journal"):
        Store(tmp_path / "typo")
    assert list(tmp_path.iterdir()) == []
