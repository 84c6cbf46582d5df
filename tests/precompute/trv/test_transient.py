"""The circuits against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.trv.impedance import Impedance
from analytics.trv.rating import Rating
from precompute.trv.circuits import Circuit, fault_circuit
from precompute.trv.transient import recovery_voltage

SOURCE = Impedance(1.5j, 1.5j)


def rating(**keys):
    return Rating(voltage_kv=15, interrupting_ka=16, **keys)


@pytest.mark.parametrize("amplitude_factor", [1.2, 1.54, 1.9])
def test_a_terminal_fault_peaks_at_kpp_times_kaf_times_the_crest(amplitude_factor):
    circuit = fault_circuit(rating(amplitude_factor=amplitude_factor), "LLL", SOURCE, 0j, 60)
    _, voltage_kv = recovery_voltage(circuit, 8 / 1.5)
    assert voltage_kv.max() == pytest.approx(1.5 * amplitude_factor * 8 * math.sqrt(2), rel=0.002)


@pytest.mark.parametrize("frequency_hz", [50, 60])
def test_the_bare_line_is_the_standards_sawtooth(frequency_hz):
    _, line = fault_circuit(rating(line_capacitance_nf=0), "LG", SOURCE, 0.9j, frequency_hz).sections
    time_us, voltage_kv = recovery_voltage(Circuit((line,), frequency_hz), 1.0)
    # IEC 62271-100's s factor: 0.2 kV/µs for each kA at 50 Hz, and 0.24 at 60 Hz.
    assert np.max(voltage_kv[1:] / time_us[1:]) == pytest.approx(0.004 * frequency_hz, rel=0.002)
    assert voltage_kv.max() == pytest.approx(1.6 * math.sqrt(2) * 0.9, rel=0.002)


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(max_examples=60)
@given(
    fault_type=st.sampled_from(["LG", "LL", "LLG", "LLL"]),
    source_ohm=powers_of_ten(-2, 2),
    line_ohm=powers_of_ten(-3, 1),
    source_nf=powers_of_ten(-2, 3),
    line_nf=st.just(0) | powers_of_ten(-2, 3),
    surge_ohm=st.floats(30, 1000),
    factor=st.floats(1.05, 1.95),
)
def test_no_circuit_overshoots_more_than_twice(
    fault_type, source_ohm, line_ohm, source_nf, line_nf, surge_ohm, factor
):
    keys = {
        "source_capacitance_nf": source_nf,
        "line_capacitance_nf": line_nf,
        "surge_impedance_ohm": surge_ohm,
    }
    source = Impedance(source_ohm * (0.1 + 1j), source_ohm * (0.3 + 2j))
    device = rating(amplitude_factor=factor, line_peak_factor=factor, **keys)
    circuit = fault_circuit(device, fault_type, source, line_ohm * (0.3 + 1j), 60)
    time_us, voltage_kv = recovery_voltage(circuit, 1.0)
    crest_kv = math.sqrt(2) * abs(source.across_pole_ohm(fault_type) + line_ohm * (0.3 + 1j))
    assert len(time_us) < 50_000
    assert 0.8 * crest_kv < voltage_kv.max() < 2.02 * crest_kv
