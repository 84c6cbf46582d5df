"""A recovery voltage in time, and the few numbers by which it is judged."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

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
    scaled_peaks_kv: dict[str, float] = field(default_factory=dict)
    """By duty, for each envelope with a second segment: its peak, were it scaled until it touched the
    waveform past its first segment. Empty where the waveform is not known."""
    sides: "tuple[Stress, ...]" = ()
    """Of a short-line fault, where they are known: the supply side's stress and the line side's."""

    def reaching(self, crest_kv: float) -> "Stress":
        """In a resistive circuit the transient is small, and the power-frequency crest is the peak."""
        return replace(self, peak_kv=max(self.peak_kv, crest_kv))

    def mixed(self, weight: float, other: "Stress", other_weight: float) -> "Stress":
        """Each number times `weight`, plus the other's times `other_weight`."""
        return Stress(
            weight * self.peak_kv + other_weight * other.peak_kv,
            weight * self.rrrv_kv_per_us + other_weight * other.rrrv_kv_per_us,
            {
                duty: weight * peak_kv + other_weight * other.scaled_peaks_kv[duty]
                for duty, peak_kv in self.scaled_peaks_kv.items()
            },
            tuple(a.mixed(weight, b, other_weight) for a, b in zip(self.sides, other.sides, strict=True)),
        )


def stress_of(
    time_us: NDArray[np.float64], voltage_kv: NDArray[np.float64], envelopes: Iterable[Envelope] = ()
) -> Stress:
    """The peak is the largest |u(t)|, and the rate of rise the tangent from the origin, the largest |u(t)|/t.

    Both arrays have shape (n,). Time counts from current zero, and only t > 0 is looked at.
    """
    after = time_us > 0
    time_us, size_kv = time_us[after], np.abs(voltage_kv[after])
    scaled_peaks_kv = {
        each.duty: each.peak_kv * float(np.max(size_kv / np.interp(time_us, *np.transpose(each.corners))))
        for each in envelopes
        if each.has_second_segment
    }
    return Stress(float(size_kv.max()), float(np.max(size_kv / time_us)), scaled_peaks_kv)


def thinned(time_us: NDArray[np.float64], voltage_kv: NDArray[np.float64]) -> Waveform:
    """A few hundred samples, closer together at the start, that keep the peak and the tangent point."""
    size_kv = np.abs(voltage_kv)
    rates = np.divide(size_kv, time_us, out=np.zeros_like(size_kv), where=time_us > 0)
    until_us = min(time_us[-1], _PEAK_TIMES_KEPT * time_us[size_kv.argmax()])
    spread = np.searchsorted(time_us, np.linspace(0, 1, _POINTS) ** 2 * until_us)
    kept = np.union1d(spread, [size_kv.argmax(), rates.argmax()])
    return Waveform(tuple(time_us[kept].tolist()), tuple(voltage_kv[kept].tolist()))
