"""Reduce one end's recording of a fault to phasors."""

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
            waves = _Waves(time_s[near], part[:, near], channels, recording, inception_s)
            return waves.report(line_id, end)
    raise InputError(
        f"no fault was found in channels {','.join(str(channel.number) for channel in channels)}: it takes "
        "one steady cycle, and then a sudden change of current or voltage"
    )


class _Waves:
    """The six channels around a fault."""

    def __init__(
        self,
        time_s: Floats,
        values: Floats,
        channels: tuple[Channel, ...],
        recording: Recording,
        inception_s: float,
    ) -> None:
        self._time_s = time_s - inception_s
        self._values = values
        self._skews_s = np.array([channel.skew_s for channel in channels])
        self._start_us = recording.instant_us(inception_s)
        self._past_second_s = recording.start_us % SECOND_US / SECOND_US + inception_s
        self._nominal_hz = float(round(recording.frequency_hz))
        cycle_s = 1 / self._nominal_hz
        last_s = max(-cycle_s / 4, self._time_s[0] + 0.95 * cycle_s)
        self._before_s = (max(self._time_s[0], last_s - _PREFAULT_CYCLES * cycle_s), last_s)
        self._frequency_hz = measure_frequency(self._time_s, values[:3], self._before_s, self._nominal_hz)

    def report(self, line_id: str, end: End) -> LineEndReport:
        change_s = find_change(self._time_s, self._values[3:], self._frequency_hz)
        lasted_cycles = (change_s or self._time_s[-1]) * self._nominal_hz
        windows = (
            self._phasors((SKIPPED_SHARE * cycles / self._nominal_hz, cycles / self._nominal_hz), cycles)
            for cycles in WINDOW_CYCLES
            if cycles <= lasted_cycles
        )
        fault = tuple(window for window in windows if window)
        if not fault:
            raise InputError(
                f"the fault is not recorded as a steady wave for the {WINDOW_CYCLES[0]:.1f} cycles that a "
                "phasor needs"
            )
        return LineEndReport(
            line=line_id,
            end=end,
            start_us=self._start_us,
            frequency_hz=self._nominal_hz,
            prefault=self._phasors(self._before_s, None),
            fault=fault,
            duration_ms=change_s and round(change_s * 1000, 1),
            deviation_hz=round(float(self._frequency_hz) - self._nominal_hz, 4) + 0.0,
        )

    def _phasors(self, window_s: tuple[float, float], cycles: float | None) -> Phasors | None:
        """A fault window has `cycles`. None where neither the voltages nor the currents are a steady wave."""
        fit = fit_phasors(self._time_s, self._values, window_s, self._frequency_hz, decaying=bool(cycles))
        left, size = fit.left.reshape(2, 3).max(axis=1), np.abs(fit.phasors).reshape(2, 3).max(axis=1)
        if not np.any(left < _MOST_DISTORTION * size):
            return None
        centre_s = float(sum(window_s) / 2)
        angles = 2 * np.pi * self._nominal_hz * (self._past_second_s + centre_s + self._skews_s)
        # Rounded, so that one recording gives equal reports whichever library did the sums.
        values = tuple(complex(f"{value:.7g}") for value in fit.phasors * np.exp(-1j * angles))
        errors = tuple(float(f"{error:.2g}") for error in fit.errors)
        return Phasors(values[:3], values[3:], cycles, errors, round(centre_s, 6))
