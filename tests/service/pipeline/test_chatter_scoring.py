"""A chattering meter is scored from a shortened tail. The pure function, on all its events, is the oracle."""

import random

import pytest

from analytics.prodist.aggregation import aggregate
from ingest.journal.history import History
from tests.support.pipeline import Run, make_site, sag


def chatter(draw, count, gap_s, durations_ms):
    second = 0
    for _ in range(count):
        second += draw.expovariate(1 / gap_s)
        voltages = {phase: draw.choice([draw.uniform(0.3, 0.9), 1.2]) for phase in draw.sample("AAABC", 2)}
        late_s = draw.choice([0] * 60 + [gap_s, 5 * gap_s, 100 * gap_s])
        yield sag(second - late_s, draw.choice(durations_ms) * draw.uniform(0.5, 1.5), **voltages)


@pytest.mark.parametrize(
    ("gap_s", "durations_ms"), [(1.5, [10, 50, 400]), (1, [3000]), (2, [100] * 150 + [250_000]), (1, [9000])]
)
@pytest.mark.parametrize(
    ("phases", "limits"),
    [("union", "after_phases"), ("critical_phase", "after_phases"), ("critical_parameters", "before_phases")],
)
def test_the_aggregates_are_those_of_all_the_events(tmp_path, gap_s, durations_ms, phases, limits):
    draw = random.Random(f"{gap_s} {durations_ms} {phases}")
    events = list(chatter(draw, 400, gap_s, durations_ms))
    site = make_site(prodist={"phase_aggregation": phases, "duration_limits": limits})
    with Run(tmp_path, site) as run:
        for count in range(5, len(events) + 1, 5):
            run.receive(*events[count - 5 : count])
            run.pipeline._scoring.step()
            if count % 50 == 0:
                assert run.aggregates() == aggregate(events[:count], site.prodist)


@pytest.mark.parametrize("duration_ms", [30, 300])
def test_one_more_event_in_time_order_reads_none_of_the_earlier_ones(tmp_path, monkeypatch, duration_ms):
    events = [sag(number / 10, duration_ms) for number in range(600)]
    with Run(tmp_path, make_site()) as run:
        for batch in (events[:500], events[500:501]):
            run.receive(*batch)
            run.pipeline._scoring.step()
        monkeypatch.delattr(History, "events_reaching")
        for event in events[501:]:
            run.receive(event)
            run.pipeline._scoring.step()
        assert run.aggregates() == aggregate(events, run.site.prodist)
