import numpy as np
import pytest
from pydantic import ValidationError

from analytics.trv.rating import Rating
from analytics.trv.verdict import envelopes_for, judge
from analytics.trv.waveform import Stress, stress_of, thinned
from tests.support.words import said

ORDINARY = Rating(voltage_kv=15, interrupting_ka=16)
FOUR = {"u1_kv": 115, "t1_us": 58, "peak_kv": 215, "t2_us": 231}


def envelope_for(rating, fault, fault_ka):
    (envelope,) = envelopes_for(rating, fault, fault_ka)
    return envelope


@pytest.mark.parametrize(
    ("fault_ka", "duty"),
    [(0.1, "T10"), (1.6, "T10"), (1.61, "T30"), (4.8, "T30"), (9.6, "T60"), (9.61, "T100"), (20, "T100")],
)
def test_the_duty_is_the_next_at_or_above_the_share_of_the_rating(fault_ka, duty):
    assert envelope_for(ORDINARY, "terminal", fault_ka).duty == duty


@pytest.mark.parametrize(
    ("breaker_class", "voltage_kv", "fault_ka", "peak_kv", "t3_us"),
    [
        ("S1", 24, 10, 41.2, 86),
        ("S1", 36, 6, 66.1, 47.1),
        ("S1", 72.5, 1, 150.9, 36.1),
        ("S2", 38, 3, 81.0, 23.7),
        ("S2", 72.5, 10, 136.7, 93.3),
    ],
)
def test_other_classes_follow_the_formula(breaker_class, voltage_kv, fault_ka, peak_kv, t3_us):
    rating = Rating.model_validate({"voltage_kv": voltage_kv, "interrupting_ka": 10, "class": breaker_class})
    envelope = envelope_for(rating, "terminal", fault_ka)
    assert (envelope.peak_kv, envelope.t1_us) == pytest.approx((peak_kv, t3_us), abs=0.06)


def test_a_current_past_the_rating_supersedes_by_itself():
    verdict = judge(ORDINARY, "terminal", 20, Stress(20, 0.5))
    assert (verdict.causes, verdict.current_margin_pct) == (("current",), -25)


def test_a_value_at_its_limit_is_within_it():
    rating = Rating(interrupting_ka=16, envelope={"peak_kv": 30, "t3_us": 25})
    assert judge(rating, "terminal", 16, Stress(30, 1.2)).margins_pct == {"peak": 0, "rate": 0, "current": 0}


@pytest.mark.parametrize("fault", ["terminal", "short-line"])
def test_the_makers_envelope_replaces_every_standard_one(fault):
    rating = Rating(voltage_kv=27, interrupting_ka=16, envelope={"peak_kv": 30, "t3_us": 25})
    envelope = envelope_for(rating, fault, 1)
    assert (envelope.duty, envelope.peak_kv, envelope.rrrv_kv_per_us) == ("maker", 30, 1.2)


def test_a_rating_without_a_current_says_that_the_current_is_not_assessed():
    verdict = judge(Rating(envelope={"peak_kv": 30, "t3_us": 25}), "terminal", 99, Stress(20, 1))
    assert verdict.current_margin_pct is None
    assert "not assessed" in said(verdict.notes[0])


@pytest.mark.parametrize("voltage_kv", [100, 123, 145, 170, 245])
@pytest.mark.parametrize(
    ("fault", "fault_ka", "pole_factor", "amplitude_factor", "rate"),
    [
        ("terminal", 40, 1.3, 1.4, 2),
        ("terminal", 24, 1.3, 1.5, 3),
        ("terminal", 12, 1.3, 1.54, 5),
        ("terminal", 4, 1.5, 0.9 * 1.7, 7),
        ("short-line", 40, 1, 1.4, 2),
    ],
)
def test_each_duty_from_100_kv_has_the_standards_factors_and_rate(
    voltage_kv, fault, fault_ka, pole_factor, amplitude_factor, rate
):
    rating = Rating(voltage_kv=voltage_kv, interrupting_ka=40, short_line="oliveira")
    envelope = envelope_for(rating, fault, fault_ka)
    assert envelope.peak_kv == pytest.approx(
        pole_factor * amplitude_factor * voltage_kv * (2 / 3) ** 0.5, abs=0.6
    )
    assert envelope.rrrv_kv_per_us == pytest.approx(rate, rel=0.02)
    has_a_source = (fault, fault_ka) == ("terminal", 40) and voltage_kv in (145, 245)
    assert any("unconfirmed" in said(one) for one in envelope.notes) != has_a_source


@pytest.mark.parametrize("rating", [Rating(voltage_kv=145, interrupting_ka=40), Rating(envelope=FOUR)])
def test_a_waveform_across_the_second_segment_is_superseded_within_peak_and_rate(rating):
    time_us, voltage_kv = np.array([0, 100.0, 400]), np.array([0, 180.0, 180])
    stress = stress_of(time_us, voltage_kv, envelopes_for(rating, "terminal", 40))
    verdict = judge(rating, "terminal", 40, stress)
    assert verdict.causes == ("peak",)
    assert verdict.peak_margin_pct == pytest.approx(100 * (1 - 180 / (115 + 100 * 42 / 173)))
    assert "second segment" in said(judge(rating, "terminal", 40, Stress(180, 1.8)).notes[-1])


def test_the_rate_of_rise_is_the_tangent_from_the_origin():
    time_us = np.linspace(0, 100, 20_001)
    voltage_kv = -10 * (1 - np.cos(0.1 * time_us))
    stress = stress_of(time_us, voltage_kv)
    # (1 − cos x)/x is greatest, 0.72461, where tan(x/2) = x.
    assert (stress.peak_kv, stress.rrrv_kv_per_us) == pytest.approx((20, 0.72461), rel=1e-4)
    kept = thinned(time_us, voltage_kv)
    again = stress_of(np.array(kept.time_us), np.array(kept.voltage_kv))
    assert again == stress
    assert len(kept.time_us) < 610


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"voltage_kv": 27, "interrupting_ka": 16}, "no TRV table for a rated voltage of 27 kV"),
        ({"voltage_kv": 15}, "give voltage_kv and interrupting_ka"),
        ({"envelope": {"peak_kv": 30}}, "either t3_us"),
        ({"envelope": FOUR | {"t3_us": 20}}, "either t3_us"),
        ({"envelope": FOUR | {"t2_us": 58}}, "before t2_us"),
        ({"envelope": FOUR | {"u1_kv": 10}}, "steeper"),
    ],
)
def test_an_unusable_rating_names_its_cause(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Rating.model_validate(keys)
