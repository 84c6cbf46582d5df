"""Records here are made sample by sample, from a voltage that steps between known phasors."""

import numpy as np
import pytest

from analytics.events import Event, RmsTrend, Waveform
from analytics.location.meter_reports import read_reports
from analytics.location.rms_window import window_for
from analytics.location.steady_part import steady_part
from tests.support.locating import NOW_US, coverage, incident_of, located_in_turn, seen_faults
from tests.support.networks import demo_simulator, demo_site, demo_tables

SAMPLES = 128
CYCLE_MS = 1000 / 60
NORMAL = np.exp(-2j * np.pi / 3 * np.arange(3))
JUMPS_DEG = np.array([-20, -9, 11])
FAULTED = NORMAL * [0.5, 1.2, 0.97] * np.exp(1j * np.radians(JUMPS_DEG))


def wave(begins, cycles, before, during, after, angle=0.7):
    time = np.arange(16 * SAMPLES) / SAMPLES
    phasor = np.select(
        [time < begins, time < begins + cycles], [before[:, None], during[:, None]], after[:, None]
    )
    return np.sqrt(2) * (phasor * np.exp(1j * (2 * np.pi * time + angle))).real


def rms(samples):
    starts = range(0, samples.shape[1] - SAMPLES + 1, SAMPLES // 2)
    return np.array([np.sqrt(np.mean(samples[:, at : at + SAMPLES] ** 2, axis=1)) for at in starts]).T


def series(rows):
    return tuple(map(tuple, rows.tolist()))


@pytest.mark.parametrize("cycles", [0.8, 1.0, 1.25, 4.0])
def test_a_short_fault_reads_as_shallow_as_a_sampled_meter_logs_it(cycles):
    draws = np.random.default_rng(1).random((200, 2))
    logged = [
        rms(wave(4 + at / 2, cycles, NORMAL, NORMAL / 2, NORMAL, 7 * angle))[0].min() for at, angle in draws
    ]
    assert window_for(cycles, 0.02).mean[-1] == pytest.approx(np.mean(1 - np.square(logged)) / 0.75, abs=0.02)


@pytest.mark.parametrize("begins", [4.05, 4.2, 4.4])
@pytest.mark.parametrize(
    ("cycles", "after"), [(1.05, NORMAL), (1.4, NORMAL), (6.3, NORMAL), (6.3, 0 * NORMAL)]
)
def test_a_trend_gives_the_faults_own_voltages_and_duration(begins, cycles, after):
    trend = RmsTrend(-3.5 * CYCLE_MS, CYCLE_MS / 2, series(rms(wave(begins, cycles, NORMAL, FAULTED, after))))
    part = steady_part(Event("m", NOW_US, 3000, (0, 0, 0), rms=trend), 60)
    assert part.voltage_pu == pytest.approx(np.abs(FAULTED), abs=0.004)
    assert part.cycles == pytest.approx(cycles, abs=0.5)


@pytest.mark.parametrize("cycles", [1.0, 5.3])
def test_a_waveform_gives_magnitudes_and_angle_jumps_before_the_outage(cycles):
    volts = wave(4.2, cycles, NORMAL, FAULTED, 0 * NORMAL)
    amperes = wave(4.2, cycles, 50 * NORMAL, NORMAL * [900, 50, 50], 0 * NORMAL)
    amperes[0, 538:] += 600 * np.exp(-np.arange(16 * SAMPLES - 538) / SAMPLES)
    waveform = Waveform(-4.5 * CYCLE_MS, CYCLE_MS / SAMPLES, 60, series(volts), series(amperes))
    part = steady_part(Event("m", NOW_US, 3000, (0, 0, 0), waveform=waveform), 60)
    assert part.voltage_pu == pytest.approx(np.abs(FAULTED), abs=0.003)
    assert part.angle_jump_deg == pytest.approx(JUMPS_DEG, abs=0.3)
    assert part.cycles == pytest.approx(cycles, abs=0.3)
    assert part.current_a == (pytest.approx((900, 50, 50), rel=0.02) if cycles > 2 else (None,) * 3)


@pytest.mark.parametrize("rows", [np.ones((3, 2000)), np.zeros((3, 2000)), np.ones((3, 2)), np.ones((3, 0))])
def test_a_record_that_shows_no_fault_is_not_used(rows):
    trend, waveform = RmsTrend(-50, 8.33, series(rows)), Waveform(-50, 0.13, 60, series(rows))
    assert steady_part(Event("m", NOW_US, 100, (0.5, 1, 1), rms=trend, waveform=waveform), 60) is None


def test_a_separately_logged_interruption_gives_the_faults_duration():
    # The RMS falls under 0.9 pu half a cycle into the fault, and under 0.1 pu 1.25 cycles after its end.
    dip, interruption = (
        Event("m", NOW_US + 8_000, 4000, (0, 0, 0)),
        Event("m", NOW_US + 421_000, 3580, (0, 0, 0)),
    )
    assert read_reports(incident_of([dip, interruption]), {"m"}, 60, {}).first_shot.ms == pytest.approx(
        400, abs=8
    )


@pytest.mark.parametrize("log", ["class-a", "trend", "per-phase", "worst-phase"])
def test_the_zone_holds_whatever_a_class_a_meter_logs(log):
    faults = seen_faults(demo_simulator(21, logs={meter.id: log for meter in demo_site().meters}), 60)
    assert coverage(faults, located_in_turn(demo_tables(), faults)[0]) >= 0.88
