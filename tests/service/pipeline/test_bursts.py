"""The stages after scoring wait out a burst, which changes when results come and never what they are."""

import random
from contextlib import closing

import pytest

from analytics.instants import DAY_US, SECOND_US
from analytics.location.incidents import find_incidents
from analytics.location.results import Unlocated
from analytics.prodist.aggregation import aggregate
from analytics.trv.study import Study
from ingest.mqtt.intake import IntakeState
from service.core.pipeline.preparation import Prepared
from service.entry.runtime import analysis
from service.entry.runtime.settings import AnalysisSettings
from tests.support.pipeline import EVERYTHING, NOON, Run, make_site, sag

METERS = [f"m{number}" for number in range(50)]
BATCH = 250
NOW_US = NOON + 2 * DAY_US


def backlog(in_order):
    """A day of unrelated events, in four batches that each count as a burst."""
    draw = random.Random(1)
    events = [
        sag(80 * number + draw.uniform(0, 60), meter=draw.choice(METERS), A=round(draw.uniform(0.2, 0.8), 3))
        for number in range(4 * BATCH)
    ]
    if not in_order:
        draw.shuffle(events)
    return [events[first : first + BATCH] for first in range(0, len(events), BATCH)]


@pytest.mark.parametrize("in_order", [True, False])
def test_a_backlog_gives_the_results_of_all_its_events_taken_at_once(tmp_path, in_order):
    batches, site = backlog(in_order), make_site(METERS)
    with Run(tmp_path, site, NOW_US) as run:
        for batch in batches:
            run.receive(*batch)
            run.step(has_backlog=True)
            run.step(has_backlog=True)
        run.settle()
        events = [event for batch in batches for event in batch]
        assert set(run.aggregates()) == set(aggregate(events, site.prodist, site.network.frequency_hz))
        assert sorted((one.start_us, one.meters) for one in run.incidents()) == [
            (one.start_us, one.meters) for one in find_incidents("net", events)
        ]


def test_a_pause_between_the_batches_of_a_backlog_does_not_end_the_wait(tmp_path):
    with Run(tmp_path, make_site(METERS), NOW_US) as run:
        run.receive(*backlog(in_order=False)[0])
        run.step(has_backlog=True)
        run.step(has_backlog=True)
        assert run.aggregates()
        assert not run.incidents()
        assert not run.store.impact_history(EVERYTHING)
        run.step(has_backlog=False)
        assert run.incidents()
        assert run.store.impact_history(EVERYTHING)


def test_a_backlog_that_goes_on_holds_up_a_present_fault_for_three_seconds_at_most(tmp_path):
    fault = sag((NOW_US - NOON) / SECOND_US - 1, meter="m0")
    with Run(tmp_path, make_site(METERS), NOW_US, locate=lambda *_: Unlocated("no fit")) as run:
        run.receive(*backlog(in_order=False)[0], fault)
        run.step(has_backlog=True)
        assert not run.incidents()
        run.now_us += 3 * SECOND_US
        run.step(has_backlog=True)
        assert fault.start_us in [one.start_us for one in run.incidents()]


def test_the_rest_after_a_trickle_ends_when_a_backlog_comes(tmp_path, monkeypatch):
    monkeypatch.setattr(analysis, "_UNHURRIED_SHARE", 1e-9)
    monkeypatch.setattr(analysis, "_SLOWEST_PACE_S", 3600)
    intake = IntakeState()
    settings = AnalysisSettings(tmp_path, ("net",), 0, None, {})
    prepared = Prepared(Study("net", (), ()), None)
    with (
        Run(tmp_path, make_site(METERS)) as run,
        closing(analysis.Analysis(["net"], settings, lambda _: prepared, lambda: intake)) as job,
    ):
        job.turn()
        run.receive(sag(0, meter="m0"))
        job.turn()
        run.receive(sag(0, meter="m1"))
        job.turn()
        assert [one.meter for one in run.aggregates()] == ["m0"]
        intake = IntakeState(has_backlog=True)
        job.turn()
        assert sorted(one.meter for one in run.aggregates()) == ["m0", "m1"]
