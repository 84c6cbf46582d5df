"""A recovery voltage in time, and the few numbers by which it is judged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.trv.envelope import Envelope

_POINTS = 600
_PEAK_TIMES_KEPT = 20


@dataclass(frozen=True, slots=True)
class Waveform:
    """The voltage across a pole, from current zero, with few enough points to store and draw."""

    time_us: tuple[float, ...]
    voltage_kv: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Stress:
    peak_kv: float
    rrrv_kv_per_us: float
    scaled_peak_kv: float | None = None
    """Under four parameters: the envelope's peak, were it scaled until it touched the waveform past its
    first segment. None where only the peak itself counts, or the waveform is not known."""

    def reaching(self, crest_kv: float) -> "Stress":
        """In a resistive circuit the transient is small, and the power-frequency crest is the peak."""
        scaled_peak_kv = None if self.scaled_peak_kv is None else max(self.scaled_peak_kv, crest_kv)
        return Stress(max(self.peak_kv, crest_kv), self.rrrv_kv_per_us, scaled_peak_kv)


def stress_of(time_us: NDArray[np.float64], voltage_kv: NDArray[np.float64], envelope: Envelope) -> Stress:
    """The peak is the largest |u(t)|, and the rate of rise the tangent from the origin, the largest |u(t)|/t.

    Both arrays have shape (n,). Time counts from current zero, and only t > 0 is looked at.
    """
    after = time_us > 0
    time_us, size_kv = time_us[after], np.abs(voltage_kv[after])
    scaled_peak_kv = None
    if envelope.has_four_parameters:
        ceiling_kv = np.interp(time_us, (envelope.t1_us, envelope.t2_us), (envelope.u1_kv, envelope.peak_kv))
        scaled_peak_kv = envelope.peak_kv * float(np.max(size_kv / ceiling_kv))
    return Stress(float(size_kv.max()), float(np.max(size_kv / time_us)), scaled_peak_kv)


def thinned(time_us: NDArray[np.float64], voltage_kv: NDArray[np.float64]) -> Waveform:
    """A few hundred samples, closer together at the start, that keep the peak and the tangent point."""
    size_kv = np.abs(voltage_kv)
    rates = np.divide(size_kv, time_us, out=np.zeros_like(size_kv), where=time_us > 0)
    until_us = min(time_us[-1], _PEAK_TIMES_KEPT * time_us[size_kv.argmax()])
    spread = np.searchsorted(time_us, np.linspace(0, 1, _POINTS) ** 2 * until_us)
    kept = np.union1d(spread, [size_kv.argmax(), rates.argmax()])
    return Waveform(tuple(time_us[kept].tolist()), tuple(voltage_kv[kept].tolist()))
