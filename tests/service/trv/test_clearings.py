"""Real faults, looked up in a site's study."""

import math

import numpy as np
import pytest

from analytics.location.results import Clearing
from analytics.trv.alerts import incident_alerts, standing_alerts
from analytics.trv.clearings import assess_clearings, judge_clearing
from precompute.trv.circuits import fault_circuit
from precompute.trv.transient import recovery_voltage
from service.site.loading import load_site
from service.site.trv_studies import solve_study
from tests.support.rated_feeder import AMPLE, JUDGED_STRICTLY, ORDINARY, write_site
from tests.support.words import said


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return solve_study(
        load_site(write_site(tmp_path_factory.mktemp("site"), breaker=JUDGED_STRICTLY, recloser=AMPLE))
    )


def near(probability):
    return Clearing("breaker", "l1", "LG", probability, 5000, 0.3, 0.1)


def far(probability, device="breaker"):
    return Clearing(device, "l2", "LG", probability, 600, 3.0, 12.0)


@pytest.mark.parametrize("distance_km", [0.1, 0.7, 3.3])
@pytest.mark.parametrize("fault_type", ["LG", "LL", "LLG", "LLL"])
def test_the_look_up_agrees_with_solving_the_circuit(study, fault_type, distance_km):
    breaker = study.devices[0]
    source, line = breaker.table.source, "l1" if distance_km < 1.5 else "l2"
    loop = source + breaker.table.per_km[line] * distance_km
    fault_ka = loop.bolted_ka(fault_type, breaker.table.phase_kv)
    line_ohm = loop.across_pole_ohm(fault_type) - source.across_pole_ohm(fault_type)
    time_us, voltage_kv = recovery_voltage(
        fault_circuit(breaker.rating, fault_type, source, line_ohm, 60), fault_ka
    )
    verdict = judge_clearing(
        breaker, Clearing("breaker", line, fault_type, 1, 1000 * fault_ka, distance_km, 0)
    )
    solved = (voltage_kv.max(), np.max(voltage_kv[1:] / time_us[1:]))
    assert (verdict.peak_kv, verdict.rrrv_kv_per_us) == pytest.approx(solved, rel=0.02)
    assert verdict.fault == ("short-line" if fault_type == "LG" else "terminal")


def test_a_three_phase_fault_at_the_terminals_is_the_studys_terminal_fault(study):
    breaker = study.devices[0]
    terminal = breaker.duties[0].verdict
    verdict = judge_clearing(breaker, Clearing("breaker", "l1", "LLL", 1, 1000 * terminal.fault_ka, 0, 0))
    assert verdict.margins_pct == pytest.approx(terminal.margins_pct)


def test_a_resistive_fault_recovers_slowly_to_the_power_frequency_crest(study):
    verdict = judge_clearing(study.devices[0], far(1))
    assert verdict.peak_kv == pytest.approx(math.sqrt(2) * study.devices[0].table.phase_kv)
    assert not verdict.superseded


def test_load_current_does_not_raise_the_peak_past_a_bolted_faults(study):
    verdict = judge_clearing(study.devices[1], Clearing("recloser", "l4", "LG", 1, 3000, 4.0, 0))
    assert verdict.peak_kv < 1.6 * math.sqrt(2) * study.devices[1].table.phase_kv
    assert verdict.fault_ka == 3


def test_a_fault_behind_a_transformer_is_taken_as_limited_by_reactance(study):
    behind = judge_clearing(study.devices[1], Clearing("recloser", "drop", "LLL", 1, 600, 5.0, 0))
    before = judge_clearing(study.devices[1], Clearing("recloser", "l4", "LLL", 1, 600, 5.0, 10))
    assert behind.peak_kv > 1.2 * before.peak_kv


def test_the_alerts_probability_is_that_of_the_places_past_the_envelope(study):
    duties = assess_clearings(study, "i1", 7, [far(0.65), near(0.2), near(0.1), far(0.05, "recloser")])
    (duty,), (alert,) = duties, incident_alerts("small", duties)
    assert (duty.clearing_probability, duty.probability) == pytest.approx((0.95, 0.3))
    assert (duty.fields()["superseded"], duty.fields()["fault_ka"]) == (0, 0.6)  # the median place passes
    assert (alert.kind, alert.subject, alert.incident, alert.start_us) == (
        "trv_superseded",
        "breaker",
        "i1",
        7,
    )
    assert alert.probability == pytest.approx(0.3)
    assert all(
        words in said(alert.message)
        for words in ("30%", "past its TRV rating", "5.00 kA", "rate of rise", "assumed defaults")
    )


def test_a_remote_chance_is_stored_and_raises_no_alert(study):
    duties = assess_clearings(study, "i1", 7, [far(0.95), near(0.05)])
    assert (duties[0].fields()["probability"], incident_alerts("small", duties)) == (0.05, [])


def test_a_device_without_a_rating_is_stored_as_not_assessed(study):
    (duty,) = assess_clearings(study, "i1", 7, [Clearing("fuse", "tap", "LG", 0.9, 2000, 0.5, 1)])
    assert duty.fields() == {
        "incident": "i1",
        "fault_type": "LG",
        "fault_ka": 2,
        "clearing_probability": 0.9,
        "assessed": 0,
    }


def test_only_a_device_that_the_study_fails_has_a_standing_alert(study):
    (alert,) = standing_alerts(study, 5)
    assert (alert.id, alert.subject, alert.incident) == ("small-trv-breaker", "breaker", None)
    assert all(
        words in said(alert.message) for words in ("short-line", "surge cell", "source_capacitance_nf = 20")
    )


def test_the_ground_fault_that_oliveiras_comparison_fails_is_within_the_type_tests(tmp_path):
    study = solve_study(load_site(write_site(tmp_path, breaker=ORDINARY)))
    (duty,) = assess_clearings(study, "i1", 7, [near(1)])
    assert (duty.verdict.superseded, incident_alerts("small", [duty])) == (False, [])


def test_a_real_fault_at_the_terminals_flips_where_the_study_does_and_its_alert_says_so(tmp_path):
    weak = "interrupting_ka = 16, envelope = { peak_kv = 26, t3_us = 10 }"
    study = solve_study(load_site(write_site(tmp_path, breaker=weak)))
    solved = study.devices[0].duties[0].verdict
    (duty,) = assess_clearings(
        study, "i1", 7, [Clearing("breaker", "l1", "LLL", 1, 1000 * solved.fault_ka, 0, 0)]
    )
    assert duty.fields()["flips_at_factor"] == pytest.approx(solved.flips_at_factor, abs=0.01)
    assert (duty.fields()["superseded"], duty.fields()["needs_study"]) == (1, 1)
    for alert in (*incident_alerts("small", [duty]), *standing_alerts(study, 5)):
        assert "hangs on the assumed amplitude factor: below 1.5" in said(alert.message)
