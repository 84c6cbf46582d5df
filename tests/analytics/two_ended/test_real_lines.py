"""Lines with shunt reactors, a series capacitor and field instruments, simulated in the time domain."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from analytics.location.results import Unlocated
from analytics.two_ended.line import LineEnd, SeriesCapacitor, TwoEndedLine
from analytics.two_ended.locator import locate_on_line
from tests.support.command import sagwatch_json
from tests.support.line_faults import PAPER_LINE, Fault
from tests.support.line_reports import LINE, drawn_faults, error_pct, on_a_real_line, reports
from tests.support.shared import shared
from tests.support.words import said


def test_nine_in_ten_lie_within_an_uncertainty_of_under_8_percent():
    rng, held = np.random.default_rng(15), []
    for fault, place in zip(drawn_faults(20, seed=15), [(201, False), (0, "fully")] * 10, strict=True):
        found = locate_on_line(*on_a_real_line(fault, *place, rng))
        assert found.uncertainty_km < 0.08 * LINE.length_km
        held.append(abs(found.distance_km - fault.distance_km) <= found.uncertainty_km)
    assert np.mean(held) >= 0.9


@pytest.mark.parametrize("capacitor_km", [0, 100, 201])
def test_a_fault_on_either_bus_is_still_refused(capacitor_km):
    rng = np.random.default_rng(capacitor_km)
    for number, fault in enumerate(drawn_faults(6, seed=capacitor_km)):
        outside = replace(fault, distance_km=201 if number % 2 else -1)
        assert "outside the line" in said(
            locate_on_line(*on_a_real_line(outside, capacitor_km, False, rng)).reason
        )


def test_an_outside_fault_is_refused_though_one_ends_current_reads_a_third_low():
    s, r = reports(Fault("AG", 201, 1))
    low = tuple(replace(one, current_a=(0.67 * one.current_a[0], *one.current_a[1:])) for one in r.fault)
    assert isinstance(locate_on_line(LINE, s, replace(r, fault=low)), Unlocated)


def test_a_capacitor_behind_r_that_turns_its_current_round_does_not_put_the_fault_outside():
    fault = Fault("ABC", 170, 1, capacitor_ohm=90, capacitor_km=201)
    s, r = reports(fault)
    assert (s.fault[-1].current_a[0] / r.fault[-1].current_a[0]).real < 0
    assert error_pct(locate_on_line(LINE, s, r), fault) < 0.5


def test_reactors_are_estimated_with_a_note_unless_they_are_described():
    fault, end = Fault("BG", 60, 10, reactor_ohm=2800), LineEnd(reactor_ohm=2800)
    estimated = locate_on_line(LINE, *reports(fault))
    described = locate_on_line(LINE.model_copy(update={"s": end, "r": end}), *reports(fault))
    assert (error_pct(estimated, fault) < 0.3, error_pct(described, fault) < 0.05) == (True, True)
    (remark,) = estimated.notes
    assert remark.fields["share"] == pytest.approx(2 / 2800 / (200 * 5.153e-6), abs=0.1)
    assert described.notes == ()


@pytest.mark.parametrize("distance_km", [60, 150])
def test_a_fault_is_found_on_either_side_of_a_capacitor_whose_varistor_conducts(distance_km):
    fault = Fault("AG", distance_km, 2, capacitor_ohm=25, capacitor_km=100, varistor_v=70e3)
    line = LINE.model_copy(update={"capacitors": (SeriesCapacitor(at_km=100, x_ohm=25, protective_kv=70),)})
    assert error_pct(locate_on_line(line, *reports(fault)), fault) < 1


def test_a_capacitor_that_the_file_lacks_is_found_and_named():
    fault = Fault("AG", 120, 2, capacitor_ohm=28, capacitor_km=0)
    found = locate_on_line(LINE, *reports(fault))
    assert error_pct(found, fault) < 2
    (remark,) = (one for one in found.notes if one.kind == "line_capacitor_estimated")
    assert remark.fields == {"x_ohm": pytest.approx(28, abs=3), "at_km": 0}


def test_phasors_that_agree_perfectly_still_allow_for_the_instruments_and_a_dividers_transient():
    def stated_km(cycles, **keys):
        return locate_on_line(
            LINE.model_copy(update=keys), *reports(Fault("AG", 50, 5), cycles=cycles)
        ).uncertainty_km

    inductive = LineEnd(voltage_transformer="inductive")
    assert stated_km(2.0) > 1.1 * stated_km(2.0, s=inductive, r=inductive)
    assert stated_km(5.0) > max(2 * stated_km(5.0, instrument_error_pct=0.2), 1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"capacitors": [{"at_km": 201, "x_ohm": 20}]}, "beyond the line's 200 km"),
        ({"s": {"neutral_reactor_ohm": 500}}, "needs reactor_ohm"),
    ],
)
def test_equipment_that_cannot_be_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        TwoEndedLine(**PAPER_LINE, **keys)


@pytest.mark.parametrize(("name", "distance_km"), [("capacitor", 221), ("reactors", 44)])
def test_the_500_kv_recordings(name, distance_km):
    files = (shared(f"inputs/two-ended/{file}") for file in ("line.toml", f"{name}_s.cfg", f"{name}_r.cfg"))
    assert sagwatch_json("two-ended", *files)["distance_km"] == pytest.approx(distance_km, abs=0.5)
