"""The 200 km line of Castro (2016) at 960 Hz, against faults solved in the time domain."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from analytics.two_ended.locator import locate_on_line
from analytics.two_ended.published import girgis, girgis_unsynchronised
from tests.support.comtrade_files import line_ends
from tests.support.line_faults import INCEPTION_S, PAPER_LINE, Fault
from tests.support.line_reports import (
    LINE,
    PARAMETERS,
    drawn_faults,
    error_pct,
    measured,
    reports,
    roughened,
    scaled,
)
from tests.support.words import said

each_kind = pytest.mark.parametrize("fault", drawn_faults(10), ids=lambda fault: fault.kind)
FOUR_TYPES = [Fault("AG", 150, 0.1), Fault("BC", 10, 5), Fault("ABG", 60, 50), Fault("ABC", 180, 0.1)]
each_type = pytest.mark.parametrize("fault", FOUR_TYPES, ids=lambda fault: fault.kind)


@each_kind
@pytest.mark.parametrize("method", ["adaptive", "johns-jamali"])
def test_every_kind_of_fault_is_within_five_hundredths_of_a_percent(fault, method):
    assert error_pct(locate_on_line(LINE, *reports(fault), method), fault) < 0.05


@each_kind
def test_the_type_phases_and_resistance_are_those_simulated(fault):
    found = locate_on_line(LINE, *reports(fault))
    assert found.fault_type == "".join("G" if letter == "G" else "L" for letter in fault.kind)
    assert found.phases == fault.kind.removesuffix("G")
    assert found.resistance_ohm == pytest.approx(fault.resistance_ohm, rel=0.01, abs=0.02)
    assert (found.corrections, found.notes) == ((), ())


@pytest.mark.parametrize("fault", [*FOUR_TYPES, Fault("ABC", 36, 100)], ids=lambda fault: fault.kind)
@pytest.mark.parametrize("method", ["girgis", "girgis-unsynchronised"])
def test_girgis_is_within_the_papers_worst_error(fault, method):
    assert error_pct(locate_on_line(LINE, *reports(fault), method), fault) < 1.05


@pytest.mark.parametrize("factor", [0.8, 1.2])
@pytest.mark.parametrize("keys", [*([key] for key in PARAMETERS), PARAMETERS], ids=[*PARAMETERS, "all"])
def test_wrong_parameters_and_a_wrong_clock_cost_under_three_tenths_of_a_percent(keys, factor):
    line = scaled(**dict.fromkeys(keys, factor))
    for fault, offset_s in zip(FOUR_TYPES, (0.0042, -0.0083, 7.0071, -3600.013), strict=True):
        assert error_pct(locate_on_line(line, *reports(fault, offset_s)), fault) < 0.3


@each_type
def test_wrong_parameters_are_overcome_on_a_line_with_no_load(fault):
    fault = replace(fault, load_angle_deg=0.0)
    line = scaled(**dict(zip(PARAMETERS, (1.2, 0.8, 1.2, 0.8, 1.2, 0.8), strict=True)))
    assert error_pct(locate_on_line(line, *reports(fault, 0.31)), fault) < 0.3


def test_prefault_cycles_that_cannot_measure_the_reactance_do_not_veto_its_correction():
    fault = Fault("AC", 165.87, 0.1, inception_deg=16.13, load_angle_deg=10.54)
    assert error_pct(locate_on_line(scaled(x1_ohm_per_km=0.8), *reports(fault)), fault) < 0.3


def test_girgis_unsynchronised_finds_the_clock_angle_itself():
    fault = FOUR_TYPES[0]
    windows = [report.fault[-1] for report in reports(fault, 0.002)]
    phasors = np.array([(one.voltage_v, one.current_a) for one in windows])
    assert girgis_unsynchronised(LINE, phasors) == pytest.approx(150, abs=2.1)
    assert girgis(LINE, phasors) != pytest.approx(150, abs=2.1)


def test_the_corrected_parameters_are_the_true_ones():
    found = locate_on_line(scaled(x1_ohm_per_km=1.2, b1_us_per_km=0.8), *reports(FOUR_TYPES[0]))
    assert {one.parameter: one.estimated for one in found.corrections} == pytest.approx(
        {key: PAPER_LINE[key] for key in ("x1_ohm_per_km", "b1_us_per_km")}, rel=0.002
    )


@each_type
def test_the_susceptances_may_be_left_out(fault):
    line = LINE.model_copy(update={"b1_us_per_km": None, "b0_us_per_km": None})
    assert error_pct(locate_on_line(line, *reports(fault, 0.004)), fault) < 0.05


@pytest.mark.parametrize("offset_s", [0, 0.000_25, -1 / 120, 7.0, -86_400.012])
def test_the_clock_offset_is_found_to_ten_microseconds(offset_s):
    found = locate_on_line(LINE, *reports(FOUR_TYPES[0], offset_s))
    assert found.clock_offset_ms == pytest.approx(1000 * offset_s, abs=0.01)


def test_a_synchronised_method_is_given_aligned_clocks_and_says_so():
    found = locate_on_line(LINE, *reports(FOUR_TYPES[0], 0.005), "johns-jamali")
    assert error_pct(found, FOUR_TYPES[0]) < 0.05
    assert list(map(said, found.notes)) == [
        "johns-jamali needs one clock, so R's was first moved by -5.000 ms"
    ]


def test_johns_jamali_keeps_a_wrong_reactance_and_points_to_the_better_answer():
    found = locate_on_line(scaled(x1_ohm_per_km=1.2), *reports(FOUR_TYPES[0]), "johns-jamali")
    assert 1 < error_pct(found, FOUR_TYPES[0]) < found.uncertainty_km / 2 + 0.01
    assert "gives 150.00 km" in said(found.notes[0])


@each_type
@pytest.mark.parametrize("change", [{"frequency_hz": 59.7}, {"filter_hz": None}], ids=str)
def test_neither_a_low_frequency_nor_a_missing_filter_costs_the_accuracy(fault, change):
    assert error_pct(locate_on_line(LINE, *reports(replace(fault, **change), 1.0)), fault) < 0.05


@each_type
def test_ratio_errors_and_noise_stay_within_the_stated_uncertainty(fault):
    found = locate_on_line(LINE, *measured(roughened(line_ends(fault, 2.0), np.random.default_rng(3))))
    assert abs(found.distance_km - fault.distance_km) < found.uncertainty_km < 3


@each_type
def test_the_window_stops_where_the_first_breaker_opens(fault):
    s, r = line_ends(fault)
    values = s.values.copy()
    opens = round(960 * (INCEPTION_S + 2.2 / 60))
    for current in values[3:]:
        current[opens + 1 + np.argmax(current[opens:-1] * current[opens + 1 :] < 0) :] = 0
    found = locate_on_line(LINE, *measured([replace(s, values=values), r]))
    assert found.window_cycles <= 2.75
    assert error_pct(found, fault) < 0.05


def test_one_cycle_before_the_fault_and_two_in_it_are_enough():
    fault = FOUR_TYPES[0]
    s, r = line_ends(fault, cycles=2.0)
    late = replace(s, values=s.values[:, 78:], start=s.start + timedelta(seconds=78 / 960))
    assert error_pct(locate_on_line(LINE, *measured([late, r])), fault) < 0.05


@each_type
def test_without_prefault_phasors_the_fault_alone_aligns_the_clocks(fault):
    s, r = reports(fault, 0.006)
    found = locate_on_line(LINE, replace(s, prefault=None), r)
    assert error_pct(found, fault) < 0.05
    assert "aligned on the fault alone" in said(found.notes[0])


@pytest.mark.parametrize("method", ["adaptive", "johns-jamali"])
def test_phases_that_turn_the_other_way_give_the_same_distance(method):
    fault = FOUR_TYPES[3]
    files = [replace(one, values=one.values[[0, 2, 1, 3, 5, 4]]) for one in line_ends(fault)]
    assert error_pct(locate_on_line(LINE, *measured(files), method), fault) < 0.05
