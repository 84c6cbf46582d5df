"""Meters' clocks, and this machine's own."""

import json

import pytest

from analytics.events import Status
from analytics.host_clock import HostClock
from analytics.instants import DAY_US, MINUTE_US, SECOND_US, to_iso
from analytics.location.results import Candidate, Location
from ingest.journal.writing import Received
from service.core.pipeline.retention import expire
from service.site.revisions import correct_past
from tests.support.pipeline import EVERYTHING, NOON, Run, make_site, sag

YEAR_US = 365 * DAY_US
BEATING = make_site("ab", meter={"heartbeat_s": 60})


def silent(run):
    return {alert.subject for alert in run.alerts("meter_silent") if alert.active}


def beat_for(run, minutes, ahead_us):
    """Meter a's clock is off by so much, and b's is right."""
    for _ in range(minutes):
        run.settle(60).feed(
            Status("a", run.now_us + ahead_us - 5000, True), Status("b", run.now_us - 5000, True)
        )
    return run.settle(2)


def test_a_corrected_offset_counts_no_event_twice_and_revise_moves_them(tmp_path):
    with Run(tmp_path, make_site()) as run:
        before = run.feed(sag(0), sag(900)).results()
    site = make_site(meter={"clock_offset_ms": 600_000})
    with Run(tmp_path, site) as run:
        assert run.receive(sag(-600), sag(300)).added.total() == 0
        assert run.settle().results() == before
        assert correct_past(run.data_folder.journal, site, NOON - DAY_US, run.now_us).retimed == {"a": 2}
        assert [one.start_us for one in run.settle().aggregates()] == [sag(-600).start_us, sag(300).start_us]
        assert run.store.impact_history(EVERYTHING) == before[1]
        assert run.receive(sag(-600)).added.total() == 0
    with Run(tmp_path, make_site()) as run:
        assert run.receive(sag(0)).added.total() == 0


@pytest.mark.parametrize("ahead_min", [-240, -10, 10, 240])
def test_a_meter_with_a_wrong_clock_is_alive_while_it_beats_and_gone_at_its_last_will(tmp_path, ahead_min):
    with Run(tmp_path, BEATING, NOON) as run:
        assert beat_for(run, 15, ahead_min * MINUTE_US).notices() == []
        assert silent(run.feed(Status("a", run.now_us, False)).settle(2)) == {"a"}
        assert silent(beat_for(run, 2, ahead_min * MINUTE_US)) == set()


@pytest.mark.parametrize("ahead_min", [-10, 10])
def test_its_silence_at_a_fault_is_evidence_until_it_really_stops(tmp_path, ahead_min):
    seen = []

    def locate(incident, alive, *_):
        seen.append(alive)
        return Location("joint", "LG", "A", (Candidate("l1", 1.0, 1.0, 0.5),), ("l1",))

    with Run(tmp_path, BEATING, NOON, locate) as run:
        beat_for(run, 15, ahead_min * MINUTE_US).feed(sag(901, meter="b"))
        assert seen[-1] == {"a", "b"}
        run.settle(300).feed(sag(1200, meter="b", B=0.3))
        assert seen[-1] == {"b"}


def test_a_backlog_of_heartbeats_does_not_bring_a_dead_meter_back(tmp_path):
    with Run(tmp_path, BEATING, NOON) as run:
        run.settle().settle(1200)
        run.feed(*(Status("a", NOON + minute * MINUTE_US, True) for minute in range(10)))
        assert "a" in silent(run.settle(2))


def test_a_few_seconds_on_a_clock_a_year_ahead_leave_no_mark(tmp_path):
    deep = [sag(600 * number - 7200, 900, A=0.3) for number in range(6)]
    with Run(tmp_path, BEATING, NOON) as run:
        before = beat_for(run.feed(*deep), 3, 0).results()
        run.now_us = run.listening_since_us = run.now_us + YEAR_US
        run.feed(Status("a", run.now_us, True)).settle(4)
        run.now_us = run.listening_since_us = run.now_us - YEAR_US
        assert run.settle(2).results() == before
        assert silent(run.settle(200)) == {"a", "b"}


def test_retention_believes_a_step_of_the_clock_only_after_a_day():
    clock = HostClock(NOON, 0, NOON)
    assert clock.observe(NOON + YEAR_US, SECOND_US)
    assert clock.surely_reached_us(4 * SECOND_US) == NOON + 4 * SECOND_US
    assert not clock.observe(NOON + YEAR_US + DAY_US, SECOND_US + DAY_US)
    assert clock.surely_reached_us(SECOND_US + DAY_US) == NOON + YEAR_US + DAY_US


def test_a_start_on_a_clock_a_year_ahead_believes_the_journal_or_nothing():
    assert HostClock(NOON + YEAR_US, 0, NOON).surely_reached_us(0) == NOON
    assert HostClock(NOON + YEAR_US, 0, None).surely_reached_us(0) is None


def test_an_event_set_aside_while_our_clock_ran_behind_outlasts_retention_and_can_be_retried(tmp_path):
    site = make_site()
    payload = json.dumps({"start": to_iso(NOON), "duration_ms": 200, "voltage_pu": {"A": 0.5}}).encode()
    (rejection,) = site.decoder.decode("sagwatch/net/a/event", payload, NOON - YEAR_US)
    with Run(tmp_path, site) as run:
        run.journal.append([Received("net", rejection, NOON - YEAR_US)])
        expire(run.data_folder, "net", NOON - 40 * DAY_US, {})
        assert run.journal.retry("net", site.decoder, run.now_us).added.total() == 1
        assert [stored.item for stored in run.store.events(EVERYTHING)] == [sag(0)]
