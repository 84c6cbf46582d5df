import numpy as np
import pytest

from precompute.simulation.class_a import Supply, logged_events, one_cycle_rms

CYCLE_S = 1 / 60
NORMAL = np.exp(2j * np.pi * np.array([0, -1, 1]) / 3)
ON_A = NORMAL * np.array([0.4 * np.exp(-0.3j), 1.15, 1])


def events(log, steps_s, *states, seed=0):
    supply = Supply(steps_s, np.array([NORMAL, *states]))
    return logged_events("m", log, supply, 0, CYCLE_S, 0.7, np.random.default_rng(seed))


def test_the_closed_form_is_the_rms_of_the_sampled_wave():
    time_s = (np.arange(-20_000, 60_000) + 0.5) * CYCLE_S / 10_000
    phasors = np.where(((time_s > 0) & (time_s < 0.021))[:, None], ON_A, NORMAL)
    wave = np.sqrt(2) * (phasors * np.exp(1j * (2 * np.pi * time_s[:, None] / CYCLE_S + 0.7))).real
    ends_s = np.arange(8) * CYCLE_S / 2 + CYCLE_S / 10
    sampled = [np.sqrt((wave[(time_s > s - CYCLE_S) & (time_s < s)] ** 2).mean(axis=0)) for s in ends_s]
    supply = Supply([0, 0.021], np.array([NORMAL, ON_A, NORMAL]))
    assert one_cycle_rms(supply, ends_s, CYCLE_S, 0.7) == pytest.approx(np.array(sampled), abs=1e-4)


def test_a_fault_of_half_a_cycle_reads_shallow_and_long():
    (event,) = events("class-a", [0, CYCLE_S / 2], ON_A, NORMAL)
    assert event.voltage_pu[0] == pytest.approx(np.sqrt((1 + 0.4**2) / 2), abs=0.005)
    assert event.duration_ms > 1000 * CYCLE_S / 2


def test_a_dip_runs_into_the_outage_and_only_the_trend_shows_the_fault():
    (event,) = events("trend", [0, 0.2, 3], ON_A, 0 * NORMAL, NORMAL)
    assert max(event.voltage_pu) < 0.01
    assert event.duration_ms == pytest.approx(3000, abs=25)
    at_100_ms = round((100 - event.rms.offset_ms) / event.rms.step_ms)
    assert [series[at_100_ms] for series in event.rms.voltage_pu] == pytest.approx([0.4, 1.15, 1], abs=0.005)


def test_simpler_logs_leave_out_the_healthy_phase_or_all_but_the_worst():
    by_phase = events("per-phase", [0, 0.2], ON_A, NORMAL)
    assert [[pu and round(pu, 1) for pu in one.voltage_pu] for one in by_phase] == [
        [0.4, None, None],
        [None, 1.2, None],
    ]
    (worst,) = events("worst-phase", [0, 0.2], ON_A, NORMAL)
    assert worst.worst_only
    assert worst.voltage_pu == (pytest.approx(0.4, abs=0.005), None, None)
