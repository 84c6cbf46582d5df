"""Reduce one end's recording of a fault to phasors."""

from dataclasses import dataclass

import numpy as np

from analytics.errors import InputError
from analytics.instants import SECOND_US
from analytics.two_ended.inception import find_change, find_inception
from analytics.two_ended.line import LineEnd
from analytics.two_ended.reports import End, LineEndReport, Phasors
from analytics.waveforms.channels import choose_set
from analytics.waveforms.phasors import fit_phasors, measure_frequency
from analytics.waveforms.recording import Channel, Floats, Recording, waveform_stretches

WINDOW_CYCLES = (1.375, 1.625, 1.875, 2.25, 2.75, 3.5, 4.5, 6.0, 8.0)
"""How long after the inception each fault window ends."""
SKIPPED_SHARE = 0.2
"""Of each window, at its start, where the travelling waves are strongest."""
_PREFAULT_CYCLES = 6
_FOLLOWED_CYCLES = 600
_MOST_DISTORTION = 0.2


def end_channels(recording: Recording, end: End, settings: LineEnd) -> tuple[Channel, ...]:
    """Va, Vb, Vc, Ia, Ib and Ic."""
    voltages = choose_set(recording, "voltage", settings.voltage, f"voltage = [A, B, C] of end {end}")
    currents = choose_set(recording, "current", settings.current, f"current = [A, B, C] of end {end}")
    if voltages.line_to_line or len(voltages.channels + currents.channels) < 6:
        raise InputError(
            "location needs three voltages to ground and three currents, which channels "
            f"{voltages.numbers} and {currents.numbers} are not"
        )
    return voltages.channels + currents.channels


def measure_end(recording: Recording, line_id: str, end: End, settings: LineEnd) -> LineEndReport:
    """The first fault in the recording."""
    channels = end_channels(recording, end, settings)
    values = np.array([channel.values for channel in channels])
    nominal_hz = float(round(recording.frequency_hz))
    for stretch in waveform_stretches(recording, values):
        time_s, part = recording.time_s[stretch], values[:, stretch]
        # An end with no source behind it sees the fault in its voltage alone.
        inception_s = find_inception(time_s, part[3:], nominal_hz) or find_inception(
            time_s, part[:3], nominal_hz
        )
        if inception_s is not None:
            near = np.abs(time_s - inception_s) < _FOLLOWED_CYCLES / nominal_hz
            skews_s = np.array([channel.skew_s for channel in channels])
            waves = _Waves(time_s[near], part[:, near], skews_s, recording.start_us, nominal_hz)
            prefault, fault, duration_ms = _measure(waves, inception_s)
            start_us = recording.instant_us(inception_s)
            return LineEndReport(line_id, end, start_us, nominal_hz, prefault, fault, duration_ms)
    raise InputError(
        f"no fault was found in channels {','.join(str(channel.number) for channel in channels)}: it takes "
        "one steady cycle, and then a sudden change of current or voltage"
    )


@dataclass(frozen=True, slots=True, eq=False)
class _Waves:
    time_s: Floats
    values: Floats
    skews_s: Floats
    start_us: int
    nominal_hz: float

    def phasors(
        self, window_s: tuple[float, float], frequency_hz: float, cycles: float | None
    ) -> Phasors | None:
        """A fault window has `cycles`. None where neither the voltages nor the currents are a steady wave."""
        fit = fit_phasors(self.time_s, self.values, window_s, frequency_hz, decaying=bool(cycles))
        left, size = fit.left.reshape(2, 3).max(axis=1), np.abs(fit.phasors).reshape(2, 3).max(axis=1)
        if not np.any(left < _MOST_DISTORTION * size):
            return None
        centre_s = self.start_us % SECOND_US / SECOND_US + sum(window_s) / 2
        turned = fit.phasors * np.exp(-2j * np.pi * self.nominal_hz * (centre_s + self.skews_s))
        # Seven digits, so that one recording gives equal reports whichever library did the sums.
        rounded = [complex(f"{value:.7g}") for value in turned]
        errors = tuple(float(f"{error:.2g}") for error in fit.errors)
        return Phasors(tuple(rounded[:3]), tuple(rounded[3:]), cycles, errors)


def _measure(waves: _Waves, inception_s: float) -> tuple[Phasors | None, tuple[Phasors, ...], float | None]:
    time_s, cycle_s = waves.time_s, 1 / waves.nominal_hz
    last_s = max(inception_s - cycle_s / 4, time_s[0] + 0.95 * cycle_s)
    before_s = (max(time_s[0], last_s - _PREFAULT_CYCLES * cycle_s), last_s)
    frequency_hz = measure_frequency(time_s, waves.values[:3], before_s, waves.nominal_hz)
    change_s = find_change(time_s, waves.values[3:], inception_s, frequency_hz)
    lasted_s = (change_s or float(time_s[-1])) - inception_s
    windows = (
        waves.phasors(
            (inception_s + SKIPPED_SHARE * cycles * cycle_s, inception_s + cycles * cycle_s),
            frequency_hz,
            cycles,
        )
        for cycles in WINDOW_CYCLES
        if cycles * cycle_s <= lasted_s
    )
    fault = tuple(window for window in windows if window)
    if not fault:
        raise InputError(
            f"the fault at {inception_s * 1000:.0f} ms is not recorded as a steady wave for the "
            f"{WINDOW_CYCLES[0]:.1f} cycles that a phasor needs"
        )
    return waves.phasors(before_s, frequency_hz, None), fault, round(lasted_s * 1000, 1) if change_s else None
