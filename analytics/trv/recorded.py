"""The recovery voltage inside a simulated or recorded waveform, which seldom starts at current zero."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.errors import InputError

_RISEN_SHARE = 0.1
_FLAT_SHARE = 1e-6
_LONGEST_DELAY_SHARE = 0.25
"""Of the rise. IEC 62271-100 allows a recovery voltage a delay of 0.15 · t3."""
_FEWEST_RISING_SAMPLES = 5
_LATEST_PEAK_US = 50_000
_EARLIEST_PEAK_US = 0.01


@dataclass(frozen=True, slots=True)
class Recovery:
    time_us: NDArray[np.float64]
    """From current zero, starting with 0."""
    voltage_kv: NDArray[np.float64]
    zero_us: float
    """Current zero, on the waveform's own clock."""
    notes: tuple[str, ...]


def find_recovery(
    time_us: NDArray[np.float64], voltage_kv: NDArray[np.float64], zero_us: float | None = None
) -> Recovery:
    """The part after current zero, which is found if it is not given. Arrays are (n,), and times rise."""
    if not np.any(voltage_kv[time_us > (-np.inf if zero_us is None else zero_us)]):
        after = "" if zero_us is None else f" after --zero-us {zero_us:g}"
        raise InputError(
            f"there is no voltage{after}; the times run from {time_us[0]:g} to {time_us[-1]:g} µs"
        )
    notes = []
    if zero_us is None:
        zero_us = _current_zero_us(time_us, voltage_kv)
        notes.append(f"Current zero is taken at {zero_us:.10g} µs of the file; --zero-us sets another.")
    after_zero = time_us > zero_us
    noise_kv = _noise_kv(voltage_kv[~after_zero], float(np.abs(voltage_kv[after_zero]).max()))
    time_us, voltage_kv = np.r_[0.0, time_us[after_zero] - zero_us], np.r_[0.0, voltage_kv[after_zero]]
    if noise_kv:
        # Divided by a time near zero, any noise would be the steepest tangent.
        voltage_kv[: np.argmax(np.abs(voltage_kv) > noise_kv)] = 0
        notes.append(
            f"The first {noise_kv:.3g} kV are within the noise before current zero, and are left out."
        )
    return Recovery(time_us, voltage_kv, zero_us, (*notes, *_sampling_notes(time_us, voltage_kv)))


def _current_zero_us(time_us: NDArray[np.float64], voltage_kv: NDArray[np.float64]) -> float:
    """Time 0 if the rise follows soon after it; otherwise the last sample before the voltage leaves zero."""
    size_kv = np.abs(voltage_kv)
    peak_kv = float(size_kv.max())
    risen = int(np.argmax(size_kv > _RISEN_SHARE * peak_kv))
    if risen == 0:
        if 0 < time_us[0] <= 2 * (time_us[1] - time_us[0]):
            return 0.0
        raise InputError(
            f"the voltage starts at {voltage_kv[0]:.4g} kV, not near 0, so current zero cannot be found; "
            "give --zero-us, or --minus if this is one terminal's voltage to ground"
        )
    rising_kv = voltage_kv[:risen] * np.sign(voltage_kv[risen])
    at_rest = rising_kv <= max(rising_kv[0], 0) + _FLAT_SHARE * peak_kv
    onset_us = float(time_us[np.flatnonzero(at_rest)[-1]])
    rise_us = float(time_us[np.argmax(size_kv > (1 - _RISEN_SHARE) * peak_kv)]) - onset_us
    return 0.0 if 0 <= onset_us <= _LONGEST_DELAY_SHARE * rise_us else onset_us


def _noise_kv(before_kv: NDArray[np.float64], peak_kv: float) -> float:
    """Five standard deviations, by the median step between samples, which an arc voltage does not move."""
    if len(before_kv) < _FEWEST_RISING_SAMPLES:
        return 0.0
    noise_kv = 5 * 1.05 * float(np.median(np.abs(np.diff(before_kv))))
    return min(noise_kv, _RISEN_SHARE * peak_kv) if noise_kv > _FLAT_SHARE * peak_kv else 0.0


def _sampling_notes(time_us: NDArray[np.float64], voltage_kv: NDArray[np.float64]) -> list[str]:
    size_kv = np.abs(voltage_kv)
    near_peak = int(np.argmax(size_kv > (1 - _RISEN_SHARE) * size_kv.max()))
    if not _EARLIEST_PEAK_US <= time_us[near_peak] <= _LATEST_PEAK_US:
        raise InputError(
            f"the voltage takes {time_us[near_peak]:.3g} µs to rise, which no recovery voltage does; "
            "check the unit of time, and give --time-unit"
        )
    notes = []
    if near_peak < _FEWEST_RISING_SAMPLES:
        notes.append("The rise has very few samples, so its true rate may be higher.")
    if size_kv.argmax() == len(size_kv) - 1:
        notes.append("The voltage is still rising where the file ends, so its true peak may be higher.")
    return notes
