import math

import numpy as np
import pytest

from analytics.trv.explanation import describe_doubt, describe_remedies
from analytics.trv.impedance import Impedance
from analytics.trv.rating import Rating
from precompute.trv.circuits import fault_circuit
from precompute.trv.duties import duties_of
from precompute.trv.feeders import Feeder, Stretch
from precompute.trv.study import study_device
from precompute.trv.transient import recovery_voltage
from tests.support.words import said

PER_KM = Impedance(0.2 + 0.4j, 0.4 + 1.9j)


def feeder(source_ohm=0.1 + 1.5j, phase_kv=8.0, nominal_kv=13.8, phases="ABC", length_km=8.0):
    line = Stretch("l1", 0.0, length_km, Impedance(0j, 0j), PER_KM * length_km)
    return Feeder(phases, nominal_kv, 60, phase_kv, Impedance(source_ohm, source_ohm), (line,))


def rating(**keys):
    return Rating(**{"voltage_kv": 15, "interrupting_ka": 16} | keys)


def strict(**keys):
    return rating(short_line="oliveira", **keys)


def passes(device, where):
    return not any(duty.verdict.superseded for duty in duties_of(device, where))


@pytest.mark.parametrize("line_surge_nf", [0, 150])
def test_the_search_over_distance_finds_what_a_dense_sweep_finds(line_surge_nf):
    device, where = strict(line_surge_nf=line_surge_nf), feeder()
    peaks_kv, rates = [], []
    for distance_km in np.geomspace(0.01, 8, 300):
        line_ohm = PER_KM.self_ohm * distance_km
        circuit = fault_circuit(device, "LG", where.source, line_ohm, 60)
        time_us, voltage_kv = recovery_voltage(circuit, 8 / abs(0.1 + 1.5j + line_ohm))
        peaks_kv.append(voltage_kv.max())
        rates.append(np.max(voltage_kv[1:] / time_us[1:]))
    verdict = duties_of(device, where)[1].verdict
    assert (verdict.peak_kv, verdict.rrrv_kv_per_us) == pytest.approx((max(peaks_kv), max(rates)), rel=0.005)


def test_the_short_line_waveform_is_the_one_that_fails():
    duty = duties_of(strict(), feeder())[1]
    time_us, voltage_kv = np.array(duty.waveform.time_us), np.array(duty.waveform.voltage_kv)
    assert duty.verdict.causes == ("rate",)
    assert np.max(voltage_kv[1:] / time_us[1:]) == duty.verdict.rrrv_kv_per_us
    assert (duty.line, 0.05 < duty.distance_km < 1) == ("l1", True)


def test_a_resistive_source_still_reaches_the_power_frequency_crest():
    terminal, _ = duties_of(rating(), feeder(source_ohm=10 + 2j))
    assert terminal.verdict.peak_kv == pytest.approx(1.5 * math.sqrt(2) * 8)


def test_a_verdict_names_the_defaults_on_which_it_rests_and_no_others():
    terminal, short_line = duties_of(rating(source_capacitance_nf=20, line_capacitance_nf=1), feeder())
    assert terminal.assumed == ("class = S2", "amplitude_factor = 1.6")
    assert short_line.assumed == (*terminal.assumed, "line_peak_factor = 1.6", "surge_impedance_ohm = 450")


def test_the_class_offered_is_the_lowest_that_passes():
    # A peak of 1.9 times the crest is past both 15 kV envelopes, and 17.5 kV has 17% more room.
    device, where = strict(amplitude_factor=1.9), feeder(source_ohm=0.3 + 8j)
    remedies = study_device("d", device, where).remedies
    assert (remedies.voltage_class.voltage_kv, remedies.capacitors) == (17.5, None)
    short_line_limit_kv = 1.54 * 17.5 * math.sqrt(2 / 3)
    expected_pct = 100 * (1 - 1.9 * 8 * math.sqrt(2) / short_line_limit_kv)
    assert remedies.voltage_class.peak_margin_pct == pytest.approx(expected_pct, abs=0.5)


def test_the_cells_offered_are_the_fewest_that_pass():
    device, where = strict(cell_nf=20), feeder()
    cells = study_device("d", device, where).remedies.capacitors

    def fitted(source, line):
        return strict(source_surge_nf=20 * source, line_surge_nf=20 * line)

    fewer = cells.source_cells + cells.line_cells - 1
    assert fewer >= 1
    assert passes(fitted(cells.source_cells, cells.line_cells), where)
    assert not any(passes(fitted(source, fewer - source), where) for source in range(fewer + 1))


def test_cells_go_on_the_line_side_for_a_short_line_fault_and_the_source_side_for_a_terminal_one():
    # Oliveira (2022), section 4.4.2.
    sawtooth = study_device("d", strict(source_capacitance_nf=200), feeder()).remedies.capacitors
    assert (sawtooth.source_cells, sawtooth.line_cells) == (0, 1)
    terminal = study_device("d", rating(interrupting_ka=6), feeder(length_km=0.001)).remedies.capacitors
    assert (terminal.source_cells, terminal.line_cells) == (1, 0)


def test_class_and_cells_are_combined_where_neither_passes_alone():
    study = study_device("d", strict(amplitude_factor=1.8), feeder())
    assert (study.remedies.voltage_class, study.remedies.capacitors) == (None, None)
    assert study.remedies.combined.voltage_kv == 17.5
    assert said(describe_remedies(study)[-1]).startswith("Class 17.5 kV passes with")


def test_too_low_a_current_rating_is_remedied_by_the_next_standard_one():
    study = study_device("d", rating(interrupting_ka=0.5), feeder(source_ohm=1 + 8j))
    assert [duty.verdict.causes for duty in study.duties] == [("current",), ("current",)]
    assert said(describe_remedies(study)[0]).startswith("A device rated 6.3 kA passes")


def test_a_weak_makers_envelope_is_remedied_by_a_standard_device():
    study = study_device("d", Rating(envelope={"peak_kv": 10, "t3_us": 200}), feeder(source_ohm=1 + 8j))
    assert study.remedies.voltage_class.voltage_kv == 15


def test_a_145_kv_breaker_is_judged_by_four_parameters():
    where = feeder(source_ohm=1 + 20j, phase_kv=79.7, nominal_kv=138)
    terminal, short_line = duties_of(strict(voltage_kv=145, interrupting_ka=4), where)
    assert terminal.verdict.peak_kv == pytest.approx(1.5 * 1.6 * 79.7 * math.sqrt(2), rel=0.01)
    assert terminal.verdict.peak_margin_pct < 100 * (1 - terminal.verdict.peak_kv / 215)
    assert short_line.verdict.envelope.peak_kv == 166


def test_an_infinite_bus_is_pointed_out():
    assert "check the source impedance" in said(
        study_device("d", rating(), feeder(source_ohm=0.001j)).notes[0]
    )


def test_a_device_that_no_fault_applies_to_is_not_assessed():
    assert "only phase A" in said(study_device("d", rating(), feeder(phases="A", length_km=0.001)).reason)


def test_a_25_ka_breaker_on_a_3_ka_bus_is_sound_though_oliveiras_comparison_fails_it():
    where = feeder(source_ohm=0.18 + 2.65j)
    assert passes(rating(interrupting_ka=25), where)
    assert not passes(strict(interrupting_ka=25), where)


def test_near_its_rated_current_a_breaker_passes_on_the_standards_line_and_fails_on_a_steeper_one():
    where, slow_supply = (
        feeder(source_ohm=0.02 + 0.6j),
        {"source_capacitance_nf": 400, "line_capacitance_nf": 0},
    )
    assert passes(rating(interrupting_ka=18, **slow_supply), where)
    terminal, short_line = duties_of(
        rating(interrupting_ka=18, surge_impedance_ohm=700, **slow_supply), where
    )
    assert (terminal.verdict.superseded, short_line.verdict.superseded) == (False, True)


def test_a_verdict_on_the_peak_flips_where_the_factor_times_the_crest_meets_the_envelope():
    # With no resistance the peak is kaf · 1.5 · √2 · 8 kV, and T100 allows 28.29 kV.
    where, keys = feeder(source_ohm=1.5j), {"interrupting_ka": 8, "source_capacitance_nf": 200}
    assumed, given = (
        study_device("d", rating(**keys, **own), where) for own in ({}, {"amplitude_factor": 1.8})
    )
    expected = pytest.approx(28.29 / (1.5 * math.sqrt(2) * 8), abs=0.01)
    assert (assumed.superseded, assumed.flips_at_factor, assumed.needs_study) == (False, expected, True)
    assert (given.superseded, given.flips_at_factor, given.needs_study) == (True, expected, False)
    assert "above 1.67 the device would be superseded" in said(describe_doubt(assumed))


def test_no_factor_flips_a_verdict_on_the_current():
    study = study_device("d", rating(interrupting_ka=0.5), feeder(source_ohm=1 + 8j))
    assert (study.superseded, study.flips_at_factor, study.needs_study) == (True, None, False)
