"""A dead phase, as behind a blown VT fuse, in the stored scores."""

from dataclasses import replace
from random import Random

import pytest

from analytics.instants import DAY_US
from analytics.prodist.aggregation import aggregate
from service.core.pipeline import scoring
from tests.support.pipeline import NOON, Run, make_site, sag

DEAD = sag(0, 20 * 86_400_000, A=0.0)
SAGS = [sag(3600 * hour, 700, B=0.3) for hour in range(1, 8)]
NOW_US = NOON + 21 * DAY_US


def test_the_sags_of_other_phases_and_their_alert_outlive_the_dead_phases_report(tmp_path):
    with Run(tmp_path, make_site(), NOW_US) as run:
        before = run.feed(*SAGS).aggregates(), run.alerts("impact_factor")
        assert (len(before[0]), before[1][0].active) == (7, True)
        assert (run.feed(DEAD).aggregates(), run.alerts("impact_factor")) == before


@pytest.mark.parametrize("seed", range(12))
def test_long_and_short_events_one_at_a_time_score_as_they_do_together(tmp_path, seed):
    draw, phases = Random(seed), ["A"] if seed % 4 == 3 else ["A", "A", "B", "AC"]
    events = [
        replace(
            sag(
                draw.randrange(0, 1500, 30),
                draw.choice([200, 200, 200, 30_000, 120_000, 600_000]),
                **{phase: draw.choice([0.0, 0.5]) for phase in draw.choice(phases)},
            ),
            worst_only=phases == ["A"],
        )
        for _ in range(16)
    ]
    site = make_site(prodist={"duration_limits": "before_phases" if seed % 3 == 2 else "after_phases"})
    with Run(tmp_path, site, NOW_US) as run:
        for count, event in enumerate(events, start=1):
            assert run.feed(event).aggregates() == aggregate(events[:count], site.prodist)


def test_a_new_method_scores_stored_events_again_and_repeats_no_alert(tmp_path, monkeypatch):
    others = [replace(event, meter="b") for event in SAGS]
    with monkeypatch.context() as earlier:
        earlier.setattr(scoring, "METHOD_VERSION", 1)
        earlier.setattr("analytics.prodist.aggregation._cut_long_events", lambda stream: stream)
        with Run(tmp_path, make_site(), NOW_US) as run:
            assert {one.meter for one in run.feed(DEAD, *SAGS, *others).aggregates()} == {"b"}
    with Run(tmp_path, make_site(), NOW_US) as run:
        assert len(run.settle().aggregates()) == 14
        announced = [(alert.subject, live) for alert, live in run.notices() if alert.kind == "impact_factor"]
        assert announced == [("a", False)]
