"""What is learned, when it takes effect, and that the journal alone gives the same results again."""

from dataclasses import replace

import pytest

from analytics.events import Event, Indication, SupplyReport
from analytics.instants import SECOND_US
from analytics.location.model_learning import PRIOR
from analytics.location.results import Candidate, Location
from analytics.trv.study import Study
from service.core.calibration import read_calibration
from service.core.pipeline.preparation import Prepared
from service.core.store.records import Finding
from service.site.revisions import correct_past, record_revision
from tests.support.pipeline import NOON, Run, make_site, with_model

HOUR_S = 3600
SITE = make_site(meters="abcd")


def fault(second, ahead_s=None, meters="abcd"):
    starts_us = {m: NOON + round((second + (ahead_s or {}).get(m, 0)) * SECOND_US) for m in meters}
    return [Event(meter, start_us, 200.0, (0.5, 1.0, 1.0)) for meter, start_us in starts_us.items()]


def locate_and_learn(incident, alive, belief):
    """Names a line after how many faults and findings it has learned from."""
    line = f"after-{belief.faults}" + "-found" * belief.findings
    location = Location("joint", "LG", "A", (Candidate(line, 1.0, 1.0, 0.5),), (line,))
    return location, replace(belief, faults=belief.faults + 1, mean=(0.2,) * len(belief.mean))


def learn_from_finding(incident, alive, belief, line, fraction):
    return replace(belief, findings=belief.findings + 1)


class Learner(Run):
    def __init__(self, folder, site=SITE, now_s=0):
        super().__init__(folder, site, NOON + now_s * SECOND_US, locate=locate_and_learn)
        self._prepared = Prepared(Study("net", (), ()), locate_and_learn, None, learn_from_finding)

    def at(self, second, *messages):
        self.now_us = NOON + second * SECOND_US
        return self.feed(*messages)

    def hours(self, hours, ahead_s=None):
        for hour in hours:
            self.at(hour * HOUR_S + 1, *fault(hour * HOUR_S, ahead_s))
        return self

    def oldest_first(self):
        return sorted(self.incidents(), key=lambda one: one.start_us)

    def lines(self):
        return [one.location.candidates[0].line for one in self.oldest_first()]


def worked_out_again(folder, now_s):
    for path in folder.glob("results.sqlite*"):
        path.unlink()
    with Learner(folder, now_s=now_s) as run:
        return run.settle().oldest_first()


def test_each_fault_has_the_lessons_of_those_before_it_one_by_one_or_in_a_batch(tmp_path):
    with Learner(tmp_path / "live") as live, Learner(tmp_path / "batch") as batch:
        live.hours(range(4), {"d": 40}).settle(600)
        batch.at(9 * HOUR_S, *(event for hour in range(4) for event in fault(hour * HOUR_S, {"d": 40})))
        assert live.lines() == ["after-0", "after-1", "after-2", "after-3"]
        assert batch.settle(600).oldest_first() == live.oldest_first()
        assert [len(run.store.incident_events("net", run.incidents()[0].id)) for run in (live, batch)] == [
            4,
            4,
        ]
    for name in ("live", "batch"):
        learned = read_calibration(tmp_path / name, SITE)
        assert (learned.model.faults, learned.clocks["d"].offset_us(NOON)) == (4, 40 * SECOND_US)


def test_a_late_fault_reopens_nothing_and_the_journal_gives_the_same_results_again(tmp_path):
    with Learner(tmp_path) as run:
        run.hours([0, 2, 3], {"d": -90}).settle(600)
        run.at(4 * HOUR_S, *fault(HOUR_S, {"d": -90})).hours([5], {"d": -90}).settle(600)
        assert run.lines() == ["after-0", "after-1", "after-1", "after-2", "after-3"]
        before = run.oldest_first()
    assert worked_out_again(tmp_path, 6 * HOUR_S) == before


def test_a_fault_that_goes_ahead_of_a_backlog_is_judged_again_with_its_lessons(tmp_path):
    with Learner(tmp_path) as run:
        run.at(3 * HOUR_S + 1, *(event for hour in range(4) for event in fault(hour * HOUR_S)))
        assert run.settle(600).lines() == ["after-0", "after-1", "after-2", "after-3"]


def test_a_finding_counts_for_the_faults_after_it_and_can_be_taken_back(tmp_path):
    with Learner(tmp_path) as run:
        first, _ = run.hours([0, 1]).settle(600).oldest_first()
        run.store.record_finding(Finding("net", first.id, "l1", "", "crew", run.now_us))
        run.settle(5).hours([2]).settle(600)
        run.store.remove_finding("net", first.id)
        run.settle(5).hours([3]).settle(600)
        assert run.lines() == ["after-0", "after-1", "after-2-found", "after-3"]
        before = run.oldest_first()
    assert worked_out_again(tmp_path, 4 * HOUR_S) == before


@pytest.mark.parametrize("for_the_past", [False, True])
def test_a_clock_that_the_site_file_corrects_is_not_corrected_twice(tmp_path, for_the_past):
    meters = (*SITE.meters[:3], SITE.meters[3].model_copy(update={"clock_offset_ms": 40_000}))
    corrected = with_model(SITE.model_copy(update={"meters": meters}), tmp_path)
    with Learner(tmp_path) as run:
        run.hours(range(3), {"d": 40}).settle(600)
        if for_the_past:
            correct_past(run.data_folder.journal, corrected, NOON - SECOND_US, run.now_us)
        else:
            record_revision(run.data_folder.journal, corrected, run.now_us)
        run.settle(5)
        assert read_calibration(tmp_path, SITE).clocks["d"].in_step
        run.hours([3]).settle(600)
        assert [one.meters for one in run.incidents()] == [tuple("abcd")] * 4
        assert run.lines() == ["after-0", "after-1", "after-2", "after-3"]


@pytest.mark.parametrize(
    ("old", "new", "forgotten"),
    [
        ("length=1", "length=1.2", {"line_z0", "line_impedance"}),
        ("basekv=13.8", "basekv=13.8 mvasc3=300 mvasc1=250", {"source_impedance", "transformer_impedance"}),
        ("set voltagebases", "new load.shop bus1=b kv=13.8 kw=5\nset voltagebases", set()),
    ],
)
def test_a_revision_of_the_model_forgets_only_what_it_touches(tmp_path, old, new, forgotten):
    with Learner(tmp_path) as run:
        run.hours(range(2)).settle(600)
        site = with_model(SITE, tmp_path)
        site.network.model.write_text(site.network.model.read_text().replace(old, new))
        record_revision(run.data_folder.journal, site, run.now_us)
        assert run.settle(5).lines() == ["after-0", "after-1"]
    estimates = read_calibration(tmp_path, SITE).model.parameters
    assert {one.name for one in estimates if one.value == PRIOR.mean[0]} == forgotten


def test_last_gasps_and_an_indicator_open_an_incident_that_a_meters_late_event_then_joins(tmp_path):
    with Learner(tmp_path) as run:
        run.at(5, Indication("i1", NOON + SECOND_US), SupplyReport("ami", NOON + 2 * SECOND_US, "c1"))
        (unseen,) = run.incidents()
        (seen,) = run.at(60, *fault(0, meters="a")).incidents()
        assert (unseen.meters, seen.meters, seen.id) == ((), ("a",), unseen.id)
        assert [(alert.incident, alert.active) for alert in run.alerts("fault_located")] == [(seen.id, True)]
