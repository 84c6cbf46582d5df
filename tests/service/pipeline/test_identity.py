"""An id, and what people recorded under it, stay with their fault."""

from analytics.events import Switching
from analytics.instants import DAY_US, SECOND_US
from analytics.location.results import Candidate, Location
from service.core.pipeline.retention import expire
from service.core.store.records import Acknowledgement, Finding
from service.site.revisions import correct_past
from tests.support.pipeline import EVERYTHING, NOON, Run, make_site, sag, with_model

SITE = make_site("abc")


def locate(incident, *_):
    line = "".join(incident.meters)
    return Location("joint", "LG", "A", (Candidate(line, 0.8, 1.0, 0.5),), (line,))


def record(run, incident, line="found"):
    run.store.record_finding(Finding("net", incident.id, line, "a branch", "crew", run.now_us))
    run.store.acknowledge("net", f"{incident.id}-fault", Acknowledgement(run.now_us, "dispatch"))


def records(run):
    """By the start of each incident, in seconds: its finding's line, and whether its alert is
    acknowledged."""
    found = {finding.incident: finding.line for finding in run.store.findings("net")}
    acknowledged = {one.alert.incident for one in run.store.alerts(EVERYTHING, acknowledged=True)}
    return {
        (one.start_us - NOON) / SECOND_US: (found.get(one.id), one.id in acknowledged)
        for one in run.incidents()
    }


def corrected(run, meter, offset_ms):
    site = with_model(SITE, run.data_folder.data_dir)
    meters = tuple(
        one.model_copy(update={"clock_offset_ms": offset_ms * (one.id == meter)}) for one in site.meters
    )
    correct_past(
        run.data_folder.journal, site.model_copy(update={"meters": meters}), NOON - DAY_US, run.now_us
    )
    return run.settle(1)


def test_a_fault_that_arrives_late_just_before_another_takes_neither_its_id_nor_its_records(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        (known,) = run.feed(sag(3, A=0.5)).incidents()
        record(run, known)
        late, same = run.feed(sag(0, 90, B=0.3)).incidents()
        assert (same.id, same.start_us) == (known.id, known.start_us)
        assert late.id != known.id
        assert records(run) == {0: (None, False), 3: ("found", True)}


def test_a_late_message_that_moves_the_start_across_a_slot_keeps_the_id(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        (known,) = run.feed(sag(4.51)).incidents()
        record(run, known)
        assert [one.id for one in run.feed(sag(4.48, meter="b")).incidents()] == [known.id]
        assert records(run) == {4.48: ("found", True)}
        assert {alert.id for alert, _ in run.notices()} == {f"{known.id}-fault"}


def test_records_follow_a_fault_through_a_merge_and_the_split_that_undoes_it(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        first, second = run.feed(sag(0), sag(900, meter="b")).incidents()
        record(run, second)

        (merged,) = corrected(run, "b", 900_000).incidents()
        assert (merged.id, merged.meters) == (first.id, ("a", "b"))
        assert run.store.incident("net", second.id) == merged
        assert records(run) == {0: ("found", True)}
        assert [(one.alert.incident, one.alert.active) for one in run.store.alerts(EVERYTHING)] == [
            (first.id, True),
            (second.id, False),
        ]

        assert [one.id for one in corrected(run, "b", 0).incidents()] == [first.id, second.id]
        assert records(run) == {0: (None, False), 900: ("found", True)}


def test_in_a_split_the_id_stays_with_the_deepest_sag(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        (whole,) = run.feed(sag(0, A=0.8), sag(0, meter="b", A=0.2)).incidents()
        record(run, whole)
        moved, rest = corrected(run, "b", 900_000).incidents()
        assert (moved.id, moved.meters, rest.meters) == (whole.id, ("b",), ("a",))
        assert records(run) == {-900: ("found", True), 0: (None, False)}


def test_lost_results_come_back_under_the_ids_that_went_out(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        before = run.feed(sag(3, A=0.5)).feed(sag(0, 90, B=0.3)).incidents()
    (tmp_path / "results.sqlite").unlink()
    with Run(tmp_path, SITE, locate=locate) as run:
        assert run.settle().incidents() == before


def test_a_finding_outlasts_retention_and_stays_in_the_hit_rate_even_if_the_results_are_lost(tmp_path):
    with Run(tmp_path, SITE, locate=locate) as run:
        found, _ = run.feed(sag(0), sag(900)).incidents()
        record(run, found, "a")
        before = run.store.hit_rate("net")
        assert (before.findings, before.first) == (1, 1)
        expire(run.data_folder, "net", NOON + DAY_US, {})
        assert run.store.events(EVERYTHING) == []
        assert (run.feed(Switching("l1", NOON - 1, True)).incidents(), run.store.hit_rate("net")) == (
            [found],
            before,
        )
    (tmp_path / "results.sqlite").unlink()
    with Run(tmp_path, SITE, locate=locate) as run:
        assert run.settle().store.hit_rate("net") == before
