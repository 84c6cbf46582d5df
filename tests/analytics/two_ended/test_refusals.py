from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.errors import InputError
from analytics.location.results import Unlocated
from analytics.two_ended.locator import TwoEndedMethod, locate_on_line
from analytics.two_ended.reports import LineEndReport, Phasors
from tests.support.comtrade_files import line_ends
from tests.support.line_faults import Fault
from tests.support.line_reports import LINE, drawn_faults, measured, reports, roughened, scaled
from tests.support.words import said

FAULT = Fault("AG", 50, 5)


def reason(s, r, method="adaptive", line=LINE):
    result = locate_on_line(line, s, r, method)
    assert isinstance(result, Unlocated), result
    return said(result.reason)


def with_r_changed(change):
    s, r = line_ends(FAULT)
    return measured([s, replace(r, values=change(r.values))])


@pytest.mark.parametrize("fault", drawn_faults(10), ids=lambda fault: fault.kind)
@pytest.mark.parametrize(("distance_km", "end"), [(-1, "S"), (201, "R")])
def test_a_fault_on_a_bus_is_outside_the_line_behind_that_end(fault, distance_km, end):
    files = roughened(line_ends(replace(fault, distance_km=distance_km), 0.0053), np.random.default_rng(1))
    text = reason(*measured(files), line=scaled(x1_ohm_per_km=1.2, b1_us_per_km=0.8))
    assert "outside the line" in text
    assert text.endswith(f"behind {end}")


@pytest.mark.parametrize("method", get_args(TwoEndedMethod))
def test_no_method_gives_a_distance_to_an_outside_fault_or_to_two_faults(method):
    assert "outside the line" in reason(*reports(replace(FAULT, distance_km=201)), method)
    assert "same fault" in reason(reports(FAULT)[0], reports(replace(FAULT, distance_km=150))[1], method)


def test_an_outside_fault_is_known_without_prefault_phasors():
    s, r = reports(replace(FAULT, distance_km=-1), 0.004)
    assert "outside the line" in reason(replace(s, prefault=None), r)


@pytest.mark.parametrize("distance_km", [0.3, 199.7])
def test_a_fault_just_inside_the_line_is_located(distance_km):
    found = locate_on_line(LINE, *reports(replace(FAULT, distance_km=distance_km)))
    assert found.distance_km == pytest.approx(distance_km, abs=0.1)


@pytest.mark.parametrize(
    "other",
    [
        {"kind": "BG"},
        {"kind": "ABG"},
        {"kind": "ABC"},
        {"distance_km": 80},
        {"distance_km": 20},
        {"resistance_ohm": 30},
        {"load_angle_deg": 5},
    ],
    ids=str,
)
def test_the_ends_of_two_faults_that_differ_in_one_thing_are_refused(other):
    assert "same fault" in reason(reports(FAULT)[0], reports(replace(FAULT, **other))[1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda values: values * np.c_[[1, 1, 1, -1, -1, -1]], "currents are reversed"),
        (lambda values: values[[0, 2, 1, 3, 5, 4]], "opposite orders"),
        (lambda values: values / np.c_[[4000, 4000, 4000, 1, 1, 1]], "check the voltage ratios"),
        (lambda values: values * np.c_[[1, 1, 1, 2, 2, 2]], "current channels and ratios"),
        (lambda values: values[[1, 2, 0, 4, 5, 3]], "check the channels"),
    ],
)
def test_a_wrongly_wired_end_is_refused_with_its_cause(change, cause):
    assert cause in reason(*with_r_changed(change))


def test_a_line_of_twice_the_true_length_is_refused():
    assert "line's parameters" in reason(*reports(FAULT), line=scaled(length_km=2))


def test_ends_at_different_frequencies_are_refused():
    s, r = reports(FAULT)
    assert "S is at 60 Hz and R at 50 Hz" in reason(s, replace(r, frequency_hz=50.0))


def test_phasors_of_load_alone_are_no_fault():
    assert "no fault current" in reason(*(replace(one, fault=(one.prefault,)) for one in reports(FAULT)))


@pytest.mark.parametrize(
    ("samples", "cause"), [(84, "no fault was found"), (95, "1.4 cycles"), (20, "no wave")]
)
def test_a_recording_that_ends_too_soon_is_refused(samples, cause):
    with pytest.raises(InputError, match=cause):
        with_r_changed(lambda values: values[:, :samples])


_THREE = st.tuples(*[st.complex_numbers(max_magnitude=1e7, allow_nan=False)] * 3)
_PHASORS = st.builds(Phasors, _THREE, _THREE)


@settings(max_examples=25)
@given(st.tuples(_PHASORS, _PHASORS), st.none() | st.tuples(_PHASORS, _PHASORS))
@pytest.mark.filterwarnings("error")
def test_any_phasors_give_a_reason_or_a_point_on_the_line(during, before):
    s, r = (
        LineEndReport("tie", end, 0, 60.0, before and before[n], (during[n],)) for n, end in enumerate("sr")
    )
    result = locate_on_line(LINE, s, r)
    assert isinstance(result, Unlocated) or 0 <= result.distance_km <= 200
    assert "nan" not in repr(result)
