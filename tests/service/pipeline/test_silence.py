from analytics.events import Reading, Status
from analytics.instants import DAY_US
from tests.support.pipeline import NOON, Run, make_site, sag
from tests.support.words import said

BEATING = make_site(["a"], meter={"heartbeat_s": 60})


def states(run):
    return [(alert.subject, alert.active) for alert, _ in run.notices()]


def beat(run, online=True):
    return run.settle(1).feed(Status("a", run.now_us, online)).settle(1)


def test_three_missed_heartbeats_raise_the_alert_and_the_next_clears_it(tmp_path):
    with Run(tmp_path, BEATING, NOON) as run:
        assert states(beat(run).settle(175)) == []
        assert states(run.settle(10)) == [("a", True)]
        assert run.alerts()[0].start_us == run.now_us
        assert states(run.settle(600)) == []
        assert states(beat(run)) == [("a", False)]
        assert run.aggregates() == run.incidents() == []


def test_a_last_will_raises_it_at_once_and_an_event_shows_that_the_meter_is_back(tmp_path):
    with Run(tmp_path, make_site(), NOON) as run:
        assert states(beat(run, online=False)) == [("a", True)]
        assert "went offline at 2026-03-01 12:00:01 UTC" in said(run.alerts()[0].message)
        assert states(run.feed(sag(-7200)).settle(1)) == []
        assert states(run.feed(sag(2)).settle(1)) == [("a", False)]
        assert states(run.settle(86_400)) == []


def test_the_rhythm_of_readings_is_learnt(tmp_path):
    with Run(tmp_path, make_site(), NOON) as run:
        for _ in range(5):
            run.settle(100).feed(Reading("a", run.now_us, (1.0, None, None)))
        assert states(run.settle(290)) == []
        assert states(run.settle(20)) == [("a", True)]


def test_a_meter_that_only_reports_events_is_never_silent(tmp_path):
    with Run(tmp_path, make_site(), NOON) as run:
        assert states(run.feed(sag(0)).settle(90 * 86_400)) == []


def test_a_meter_that_should_beat_and_never_has_is_silent(tmp_path):
    with Run(tmp_path, BEATING, NOON) as run:
        assert states(run.settle().settle(181)) == [("a", True)]
        assert "nothing yet" in said(run.alerts()[0].message)


def test_our_own_outage_is_not_blamed_on_the_meter(tmp_path):
    with Run(tmp_path, BEATING, NOON) as run:
        beat(run).listening_since_us = None
        assert states(run.settle(3600)) == []
    with Run(tmp_path, BEATING, NOON + DAY_US) as run:
        run.settle().settle(20).feed(Status("a", NOON + DAY_US // 2, True))
        assert states(beat(run.settle(20))) == []


def test_a_restart_keeps_the_alert_and_announces_nothing(tmp_path):
    with Run(tmp_path, BEATING, NOON) as run:
        before = beat(run).settle(200).alerts()
    with Run(tmp_path, BEATING, NOON + DAY_US) as run:
        assert (states(run.settle().settle(600)), run.alerts()) == ([], before)
