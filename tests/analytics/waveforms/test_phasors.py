import numpy as np
import pytest

from analytics.waveforms.phasors import fit_phasors, measure_frequency

TIME_S = np.arange(96) / 960
PHASOR = 100 * np.exp(0.7j)


def wave(centre_s, frequency_hz=60):
    return np.sqrt(2) * (PHASOR * np.exp(2j * np.pi * frequency_hz * (TIME_S - centre_s))).real


@pytest.mark.parametrize("time_constant_s", [0.01, 0.03, 0.2])
def test_a_full_decaying_offset_and_harmonics_leave_the_phasor(time_constant_s):
    values = wave(0.035) + 141 * np.exp(-TIME_S / time_constant_s) + 9 * np.sin(2 * np.pi * 300 * TIME_S)
    [found] = fit_phasors(TIME_S, values[None], (0.01, 0.06), 60, decaying=True).phasors
    assert found == pytest.approx(PHASOR, rel=3e-4)


def test_the_stated_error_is_the_scatter_that_noise_causes():
    values = wave(0.035) + np.random.default_rng(1).normal(0, 2, (2000, len(TIME_S)))
    fit = fit_phasors(TIME_S, values, (0.01, 0.06), 60, decaying=True)
    assert fit.errors.mean() == pytest.approx(fit.phasors.real.std(), rel=0.15)


def test_the_frequency_is_measured_to_a_millihertz():
    assert measure_frequency(TIME_S, wave(0, 59.43)[None], (0, 0.09), 60) == pytest.approx(59.43, abs=1e-3)
