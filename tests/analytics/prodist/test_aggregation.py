from dataclasses import replace

import pytest
from pydantic import ValidationError

from analytics.prodist.aggregation import aggregate
from analytics.prodist.rules import ProdistRules
from tests.support.pipeline import NOON, sag

# Three overlapping phases: A is the first, B the longest, C the deepest.
STAGGERED = [sag(0, 400, A=0.8), sag(0.2, 700, B=0.7), sag(0.3, 250, C=0.3)]


def found(events, frequency_hz=60, **rules):
    return [
        ((one.start_us - NOON) / 1e6, one.event_class, one.voltage_pu, one.duration_ms, one.phases)
        for one in aggregate(events, ProdistRules(**rules), frequency_hz)
    ]


@pytest.mark.parametrize(
    ("rule", "duration_ms"), [("union", 900), ("critical_parameters", 700), ("critical_phase", 250)]
)
def test_each_phase_rule_takes_the_worst_voltage_and_its_own_duration(rule, duration_ms):
    assert found(STAGGERED, phase_aggregation=rule) == [(0, "AMT", 0.3, duration_ms, "ABC")]


def test_a_sag_and_the_interruption_that_follows_are_one_stretch_of_their_phase():
    events = [sag(0, 300, A=0.5), sag(0.3, 2000, A=0.01), sag(0, 400, B=0.8)]
    assert found(events, phase_aggregation="critical_phase") == [(0, "IMT", 0.01, 2300, "AB")]


def test_events_that_touch_add_up_and_those_apart_keep_the_longest():
    assert found([sag(0, 100), sag(0.1, 150)])[0][3] == 250
    assert found([sag(0, 100), sag(0.101, 150)])[0][3] == 150


def test_the_window_opens_at_an_event_and_does_not_slide():
    starts = [row[0] for row in found([sag(0), sag(170), sag(180), sag(181), sag(350), sag(362)])]
    assert starts == [0, 181, 362]


def test_one_message_can_be_a_sag_and_a_swell_and_a_normal_phase_is_neither():
    assert found([sag(0, A=0.4, B=1.3, C=0.9)]) == [(0, "AMT", 0.4, 200, "A"), (0, "EMT", 1.3, 200, "B")]
    assert found([sag(0, A=1.1, B=0.9)]) == []


@pytest.mark.parametrize(
    ("voltage_pu", "duration_ms", "expected"),
    [
        (0.0, 16.67, "IMT"),
        (0.099, 3000, "IMT"),
        (0.099, 3000.1, "ITT"),
        (0.1, 3000, "AMT"),
        (0.899, 179_999, "ATT"),
        (1.101, 100, "EMT"),
        (1.5, 60_000, "ETT"),
        (0.5, 16, None),
        (0.5, 180_000, None),
    ],
)
def test_classes_follow_module_8_at_their_edges(voltage_pu, duration_ms, expected):
    assert [row[1] for row in found([sag(0, duration_ms, A=voltage_pu)])] == ([expected] if expected else [])


def test_a_cycle_is_longer_at_50_hz():
    assert found([sag(0, 18)], frequency_hz=50) == []


def test_a_sag_that_runs_into_a_long_outage_counts_only_if_the_site_says_so():
    events = [sag(0, 300), sag(0.3, 3_600_000, A=0.0)]
    assert found(events) == []
    assert found(events, duration_limits="before_phases") == [(0, "AMT", 0.5, 300, "A")]


BLOWN_FUSE = sag(0, 20 * 86_400_000, A=0.0)


@pytest.mark.parametrize("limits", ["after_phases", "before_phases"])
@pytest.mark.parametrize("rule", ["union", "critical_parameters", "critical_phase"])
def test_a_phase_that_is_dead_for_20_days_neither_hides_nor_deepens_the_sags_of_the_others(rule, limits):
    events = [BLOWN_FUSE, sag(181, B=0.5), sag(86_400, A=0.0, C=0.6), sag(90_000, A=0.0)]
    assert found(events, phase_aggregation=rule, duration_limits=limits) == [
        (181, "AMT", 0.5, 200, "B"),
        (86_400, "AMT", 0.6, 200, "C"),
    ]


def test_what_begins_in_a_long_events_first_three_minutes_or_on_its_own_phase_belongs_to_it():
    assert found([sag(0, 600_000, A=0.0), sag(179, B=0.5), sag(600, A=0.5)]) == []
    assert found([BLOWN_FUSE, sag(3600, 300, B=0.5), sag(3600.3, 7_200_000, B=0.0, C=0.0)]) == []


def test_an_event_with_only_its_worst_phase_names_no_phase():
    worst = [
        replace(event, worst_only=True)
        for event in (sag(0), sag(1000), sag(2000, 600_000), sag(2300), sag(2600))
    ]
    assert [(row[0], row[-1]) for row in found([*worst, sag(1001, C=0.8)])] == [
        (0, ""),
        (1000, "C"),
        (2300, ""),
    ]


def test_an_event_that_is_not_counted_opens_no_window():
    assert [row[0] for row in found([sag(0, 5), sag(100), sag(250)])] == [100]


@pytest.mark.parametrize(
    ("voltage_pu", "row"),
    [
        (1.11, "HHHIIII"),
        (0.89, "AAAAAAA"),
        (0.85, "AAAGGGG"),
        (0.80, "BDDGGGG"),
        (0.70, "BDDFFFF"),
        (0.60, "CDDFFFF"),
        (0.40, "EEEFFFF"),
        (0.0, "EEEFFFF"),
    ],
)
def test_regions_include_their_upper_edges(voltage_pu, row):
    durations_ms = (100, 300, 600, 1000, 3000, 60_000, 179_999)
    assert "".join(ProdistRules().region(voltage_pu, duration) for duration in durations_ms) == row


def test_a_site_can_replace_a_row_of_the_grid():
    rules = ProdistRules(regions={"0.85-0.90": "AAAAGGG"})
    assert (rules.region(0.87, 2000), rules.region(0.87, 900), rules.region(0.5, 2000)) == ("G", "A", "F")
    with pytest.raises(ValidationError, match="seven letters"):
        ProdistRules(regions={"swell": "HHZ"})
