import numpy as np
import pytest

from analytics.tolerance_curves import ITIC, SEMI_F47, custom_curve, outline


@pytest.mark.parametrize(
    ("curve", "duration_ms", "lowest_pu"),
    [
        (ITIC, 20.1, 0.7),
        (ITIC, 500, 0.7),
        (ITIC, 501, 0.8),
        (ITIC, 10_000, 0.8),
        (ITIC, 10_001, 0.9),
        (SEMI_F47, 200, 0.5),
        (SEMI_F47, 201, 0.7),
        (SEMI_F47, 500, 0.7),
        (SEMI_F47, 1_000, 0.8),
        (SEMI_F47, 1_001, 0.9),
    ],
)
def test_a_sag_on_the_limit_is_tolerated_and_one_below_it_trips(curve, duration_ms, lowest_pu):
    assert curve.trips([lowest_pu, lowest_pu - 0.001], duration_ms).tolist() == [False, True]


def test_itic_rides_through_an_interruption_of_20_ms():
    assert not ITIC.trips(0.0, 20)


def test_itic_limits_swells_and_semi_f47_does_not():
    voltages_pu, durations_ms = [1.2, 1.21, 1.1, 1.11], [500, 500, 501, 501]
    assert ITIC.trips(voltages_pu, durations_ms).tolist() == [False, True, False, True]
    assert not SEMI_F47.trips(voltages_pu, durations_ms).any()


def test_a_missing_phase_trips_nothing():
    assert not ITIC.trips(np.nan, 100)


def test_an_outline_is_cut_to_the_axis():
    assert outline(ITIC.lower, 100, 5_000) == [(100, 0.7), (500, 0.7), (500, 0.8), (5_000, 0.8)]


def test_a_custom_curve_takes_its_points_in_any_order():
    curve = custom_curve("drive", ((300, 0.85), (40, 0.3)))
    assert curve.trips([0.3, 0.3, 0.86, 0.86], [40, 41, 300, 301]).tolist() == [False, True, False, True]


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ((), "at least one point"),
        (((100, 70),), "0 to 3 pu"),
        (((0, 0.5),), "duration over 0"),
        (((100, float("nan")),), "0 to 3 pu"),
        (((100, 0.7), (200, 0.5)), "contradicts"),
        (((100, 1.2), (200, 1.3)), "contradicts"),
    ],
)
def test_an_impossible_curve_is_refused_with_its_cause(points, cause):
    with pytest.raises(ValueError, match=cause):
        custom_curve("drive", points)
