"""A 15 kV, 25 kA breaker's own short-line test at 75% of its current, built from its circuit's values."""

import math

import numpy as np
import pytest

from analytics.trv.explanation import describe_verdict
from analytics.trv.rating import Rating
from analytics.trv.short_line import short_line_test
from analytics.trv.verdict import envelopes_for, judge
from analytics.trv.waveform import Stress, stress_of
from tests.support.words import said

BREAKER = Rating(voltage_kv=15, interrupting_ka=25)
CREST_KV = 15 * math.sqrt(2 / 3)
TIME_US = np.arange(0, 120, 0.005)


def sawtooth_kv(fault_ka=18.75, surge_ohm=450):
    """It rises at Z · di/dt to 1.6 times the line's voltage drop, and swings about that drop as it dies."""
    drop_kv, rate = (1 - fault_ka / 25) * CREST_KV, surge_ohm * math.sqrt(2) * fault_ka * 2 * math.pi * 60e-6
    swings = np.arange(400)
    return np.interp(TIME_US, swings * 1.6 * drop_kv / rate, drop_kv * (1 - (-0.6) ** swings))


SUPPLIES_KV = {
    "ringing": 0.75 * 1.54 * CREST_KV * (1 - np.cos(np.pi * np.minimum(TIME_US / 35, 1))) / 2,
    "the printed envelope": np.minimum(0.61 * TIME_US, 18.9),
}


def whole(voltage_kv, fault_ka=18.75, rating=BREAKER):
    stress = stress_of(TIME_US, voltage_kv, envelopes_for(rating, "short-line", fault_ka))
    return judge(rating, "short-line", fault_ka, stress)


def by_sides(supply_kv, line_kv, fault_ka):
    total = stress_of(
        TIME_US, supply_kv + line_kv, envelopes_for(BREAKER, "short-line", fault_ka, sides_known=True)
    )
    sides = stress_of(TIME_US, supply_kv), stress_of(TIME_US, line_kv)
    return judge(
        BREAKER,
        "short-line",
        fault_ka,
        Stress(total.peak_kv, total.rrrv_kv_per_us, total.scaled_peaks_kv, sides),
    )


@pytest.mark.parametrize("supply", SUPPLIES_KV)
def test_its_own_test_wave_passes_and_a_steeper_line_side_fails(supply):
    assert not whole(SUPPLIES_KV[supply] + sawtooth_kv()).superseded
    assert "rate" in whole(SUPPLIES_KV[supply] + sawtooth_kv(surge_ohm=540)).causes


def test_oliveiras_comparison_fails_even_the_test_wave():
    strict = BREAKER.model_copy(update={"short_line": "oliveira"})
    assert "rate" in whole(SUPPLIES_KV["ringing"] + sawtooth_kv(), rating=strict).causes


@pytest.mark.parametrize(
    ("voltage_kv", "frequency_hz", "rate"), [(15, 60, 4.5), (15, 50, 3.75), (38, 60, 4.5), (72.5, 60, 5.4)]
)
def test_the_line_is_tested_at_75_percent_and_from_48_kv_at_90(voltage_kv, frequency_hz, rate):
    test = short_line_test(Rating(voltage_kv=voltage_kv, interrupting_ka=25), frequency_hz)
    assert test.line.rrrv_kv_per_us == pytest.approx(rate)


def test_the_same_line_at_a_lower_current_passes_though_its_peak_is_higher():
    supply_kv, line_kv = SUPPLIES_KV["ringing"] * 0.8, 0.98 * sawtooth_kv(fault_ka=15)
    assert line_kv.max() > 1.5 * sawtooth_kv().max()
    assert not whole(supply_kv + line_kv, 15).superseded
    verdict = by_sides(supply_kv, line_kv, 15)
    assert (verdict.superseded, [side.side for side in verdict.sides]) == (False, ["supply", "line"])


def test_a_supply_side_that_is_too_steep_cannot_hide_behind_the_lines_allowance():
    verdict = by_sides(np.minimum(0.7 * TIME_US, 14), 0.98 * sawtooth_kv(fault_ka=15), 15)
    assert said(describe_verdict(verdict)).startswith("on the supply side, rate of rise 0.700")


def test_a_wave_inside_a_terminal_tests_envelope_passes_at_that_current_or_less():
    voltage_kv = np.minimum(2.4 * TIME_US, 30)
    assert (whole(voltage_kv, 7.5).superseded, whole(voltage_kv, 7.5).envelope.duty) == (False, "T30")
    assert whole(voltage_kv, 7.6).superseded


def test_class_s1_has_no_short_line_rating():
    cable = Rating.model_validate({"voltage_kv": 15, "interrupting_ka": 25, "class": "S1"})
    verdict = whole(SUPPLIES_KV["ringing"] + sawtooth_kv(), rating=cable)
    assert (verdict.superseded, verdict.envelope.duty) == (True, "T100")
    assert "no short-line rating" in said(verdict.notes[-1])
