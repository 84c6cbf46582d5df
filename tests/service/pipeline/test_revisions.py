import shutil

import pytest

from analytics.instants import DAY_US, SECOND_US
from ingest.journal.database import last_seq
from service.core.pipeline.retention import expire
from tests.support.pipeline import EVERYTHING, NOON, Run, at, make_site, sag
from tests.support.words import said

DAY_S = 86_400
DEEP = [sag(600 * number, 900, A=0.3) for number in range(6)]
"""Each is in region F, so the sixth takes the impact factor to 6 · 0.36 / 2.13 = 1.014."""


def values(run):
    return [day.value for day in run.store.impact_history(EVERYTHING)]


def test_a_late_event_moves_the_windows_after_it_and_rewrites_nothing_else(tmp_path):
    with Run(tmp_path, make_site()) as run:
        run.feed(sag(-5000), sag(100), sag(250), sag(400), sag(5000), sag(100, meter="b"))
        before_seq = last_seq(run.data_folder.results, "aggregate")
        run.feed(sag(0))
        rewritten = run.data_folder.results.execute(
            "SELECT start_us, active FROM aggregate WHERE seq > ?", (before_seq,)
        )
        assert {((start_us - NOON) // SECOND_US, active) for start_us, active in rewritten} == {
            (0, 1), (100, 0), (250, 1), (400, 0),
        }  # fmt: skip


def test_a_long_outage_that_is_reported_later_takes_its_sag_out_of_the_count(tmp_path):
    with Run(tmp_path, make_site()) as run:
        assert values(run.feed(sag(0, 300))) == [0.07]
        run.feed(sag(0.3, 3_000_000, A=0.0))
        assert (run.aggregates(), values(run)) == ([], [])


def test_the_impact_alert_starts_with_the_event_that_passed_the_limit_and_clears_by_itself(tmp_path):
    with Run(tmp_path, make_site()) as run:
        assert run.feed(*DEEP[:5]).notices() == []
        ((alert, live),) = run.feed(DEEP[5]).notices()
        assert (alert.kind, alert.subject, alert.start_us) == ("impact_factor", "a", DEEP[5].start_us)
        assert (alert.active, live) == (True, True)
        assert "1.014" in said(alert.message)
        assert run.feed(sag(3300, 900, A=0.3)).settle(29 * DAY_S).notices() == []
        ((cleared, _),) = run.settle(DAY_S).notices()
        assert (cleared.id, cleared.active) == (alert.id, False)
        assert values(run.settle(10 * DAY_S)) == [1.183] * 30 + [0.0]


def test_a_limit_passed_years_ago_gives_the_messages_that_it_would_have_given_then(tmp_path):
    with (
        Run(tmp_path / "then", make_site()) as then,
        Run(tmp_path / "now", make_site(), NOON + 900 * DAY_US) as now,
    ):
        assert now.feed(*DEEP).notices() == then.feed(*DEEP).settle(40 * DAY_S).notices()


def test_an_imported_event_raises_its_alert_without_paging(tmp_path):
    with Run(tmp_path, make_site()) as run:
        assert [live for _, live in run.feed(*DEEP, live=False).notices()] == [False]


def test_a_restart_and_a_repeated_message_announce_nothing_anew(tmp_path):
    with Run(tmp_path, make_site()) as run:
        before = run.feed(*DEEP).results()
    with Run(tmp_path, make_site()) as run:
        assert run.feed(*DEEP).results() == before
        assert run.notices() == []


@pytest.mark.parametrize(
    "change",
    [
        {"prodist": {"phase_aggregation": "critical_phase"}},
        {"prodist": {"regions": {"0-0.40": "EEEEEEE"}}},
        {"meter": {"nominal_kv": 138}},
        {"meter": {"nominal_kv": 0.38}},
        {"network": {"timezone": "Pacific/Auckland"}},
    ],
)
def test_a_changed_site_file_gives_the_results_of_a_fresh_start(tmp_path, change):
    events = [*DEEP, sag(0.5, 2800, B=0.8), sag(-3 * DAY_S, meter="b")]
    with Run(tmp_path / "old", make_site()) as run:
        before = run.feed(*events).results()
    with Run(tmp_path / "old", make_site(**change)) as old, Run(tmp_path / "new", make_site(**change)) as new:
        assert old.settle().results() == new.feed(*events).results() != before


def test_days_follow_the_sites_clock_where_it_skips_midnight(tmp_path):
    site = make_site(network={"timezone": "America/Sao_Paulo"})
    with Run(tmp_path, site, at("2017-10-16T12:00Z")) as run:
        run.feed(sag((at("2017-10-14T23:59-03:00") - NOON) / SECOND_US))
        assert [day.start_us for day in run.store.impact_history(EVERYTHING)] == [
            at("2017-10-14T00:00-03:00"), at("2017-10-15T01:00-02:00"), at("2017-10-16T00:00-02:00"),
        ]  # fmt: skip


def test_the_alert_of_a_meter_that_left_the_site_file_clears_and_its_history_stays(tmp_path):
    with Run(tmp_path, make_site()) as run:
        run.feed(*DEEP)
    with Run(tmp_path, make_site(["b"])) as run:
        assert [alert.active for alert in run.settle().alerts()] == [False]
        assert len(run.aggregates()) == 6


def test_lost_results_are_worked_out_again_from_the_journal(tmp_path):
    with Run(tmp_path, make_site()) as run:
        before = run.feed(*DEEP).results()
    (tmp_path / "results.sqlite").unlink()
    with Run(tmp_path, make_site()) as run:
        assert run.settle().results() == before


def test_results_that_are_ahead_of_a_restored_journal_are_dropped(tmp_path):
    with Run(tmp_path, make_site()) as run:
        before = run.feed(*DEEP[:2]).results()
    shutil.copy(tmp_path / "journal.sqlite", tmp_path / "copy")
    with Run(tmp_path, make_site()) as run:
        run.feed(*DEEP)
    shutil.copy(tmp_path / "copy", tmp_path / "journal.sqlite")
    with Run(tmp_path, make_site()) as run:
        assert run.settle().results() == before


def test_retention_deletes_only_what_is_old_analysed_and_exported(tmp_path):
    cutoff_us = NOON - 40 * DAY_US
    with Run(tmp_path, make_site()) as run:
        run.feed(sag(-90 * DAY_S), sag(0))
        run.receive(sag(-80 * DAY_S))
        tables = ("message", "aggregate", "impact_factor", "incident", "duty", "alert")
        assert (
            expire(run.data_folder, "net", cutoff_us, dict.fromkeys(tables, "an export that is behind")) == 0
        )
        assert expire(run.data_folder, "net", cutoff_us, {}) > 0
        assert [stored.item for stored in run.store.events(EVERYTHING)] == [sag(-80 * DAY_S), sag(0)]
        expire(run.settle().data_folder, "net", cutoff_us, {})
        assert ([one.start_us for one in run.aggregates() + run.incidents()], values(run)) == (
            [NOON, NOON],
            [0.07],
        )
