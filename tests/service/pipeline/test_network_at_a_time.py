"""Which revision and switch states each fault is judged on."""

from dataclasses import replace

import pytest

from analytics.events import Switching
from analytics.instants import DAY_US, SECOND_US
from analytics.location.results import Candidate, Location
from service.core.pipeline.retention import expire
from service.site.revisions import correct_past, record_revision
from tests.support.networks import RADIAL, write_model
from tests.support.pipeline import NOON, Run, make_site, sag

HOUR_S = 3600
HEAD = {"id": "Head", "line": "a", "phase": {"curve": "IEC-VI", "pickup_a": 300, "tms": 0.1}}


def locate(*_):
    return Location("joint", "LG", "A", (Candidate("a", 0.8, 1.0, 0.5),), ("a",))


@pytest.fixture
def site(tmp_path):
    return make_site(network={"model": write_model(tmp_path, RADIAL)}, meter={"bus": "s"}, protection=[HEAD])


@pytest.fixture
def run(tmp_path, site):
    with Run(tmp_path, site, locate=locate) as run:
        yield run


def switch(name, second, closed):
    return Switching(name, NOON + second * SECOND_US, closed)


def judged_on(run):
    return [(one.revision, dict(one.switches)) for one in run.incidents()]


def edit(site):
    site.network.model.write_text(RADIAL.replace("length=5", "length=6"))


def test_an_edit_of_the_model_holds_from_then_on_and_touches_nothing_before(run, site):
    run.feed(sag(0)).notices()
    edit(site)
    assert record_revision(run.data_folder.journal, site, run.now_us) == 2
    assert run.settle(60).notices() == []
    run.feed(sag(HOUR_S + 30), sag(-900))
    assert judged_on(run) == [(1, {}), (1, {}), (2, {})]


def test_files_that_say_the_same_make_no_revision(run, site):
    site.network.model.write_text(f"! surveyed again\n{RADIAL}")
    assert record_revision(run.data_folder.journal, site, run.now_us) == 1


def test_a_correction_reaches_back_as_far_as_it_is_told_and_pages_nobody(run, site):
    run.feed(sag(0), sag(1800)).notices()
    edit(site)
    correct_past(run.data_folder.journal, site, NOON + 900 * SECOND_US, run.now_us)
    run._prepared = replace(
        run._prepared,
        locate=lambda *given: (replace(locate(), candidates=(Candidate("c", 0.9, 2.0, 0.5),)), given[2]),
    )
    assert [(alert.subject, live) for alert, live in run.settle().notices()] == [("c", False)]
    assert judged_on(run) == [(1, {}), (2, {})]


def test_the_journal_alone_gives_back_each_revisions_model(run, site):
    edit(site)
    record_revision(run.data_folder.journal, site, run.now_us)
    site.network.model.unlink()
    lengths = [run.store.site_revision("net", number).map.lines[2].length_km for number in (1, 2)]
    assert lengths == [5, 6]


def test_a_late_switch_message_revises_the_faults_of_its_span_alone(run):
    run.feed(sag(0), sag(1000), sag(2000), switch("c", 1500, True))
    untouched = [run.incidents()[0], run.incidents()[2]]
    run.feed(switch("c", 500, False))
    assert judged_on(run) == [(1, {}), (1, {"c": False}), (1, {})]
    assert [run.incidents()[0], run.incidents()[2]] == untouched


def test_a_device_stands_for_its_line_and_the_last_message_on_either_counts(run):
    run.feed(switch("head", -10, False), sag(0), switch("a", 500, True), sag(1000))
    assert judged_on(run) == [(1, {"a": False}), (1, {})]


def test_a_switch_stays_open_past_the_retention_of_its_message(run):
    run.feed(switch("c", -90 * 86_400, False))
    expire(run.data_folder, "net", NOON - 40 * DAY_US, {})
    assert run.store.network_at("net", NOON).switches == (("c", False),)


@pytest.mark.parametrize(("name", "taken"), [("C", True), ("HEAD", True), ("nowhere", False)])
def test_a_switch_is_any_line_or_device_in_any_letter_case(site, name, taken):
    payload = b'{"time": "2026-03-01T12:00:00Z", "closed": false}'
    (read,) = site.decoder.decode(f"sagwatch/net/{name}/switch", payload, NOON)
    assert read == Switching(name.lower(), NOON, False) if taken else "unknown switch" in read.reason


def test_a_revision_that_was_seen_on_a_clock_a_year_behind_does_not_rewrite_the_past(run, site):
    run.feed(sag(0))
    edit(site)
    record_revision(run.data_folder.journal, site, NOON - 365 * DAY_US)
    assert judged_on(run.feed(sag(0.01, meter="b"), sag(900))) == [(1, {}), (2, {})]


def test_a_revision_that_was_seen_on_a_clock_a_year_ahead_takes_effect_once_it_is_right(run, site):
    edit(site)
    record_revision(run.data_folder.journal, site, NOON + 365 * DAY_US)
    record_revision(run.data_folder.journal, site, NOON)
    assert judged_on(run.feed(sag(-900), sag(900))) == [(1, {}), (3, {})]
