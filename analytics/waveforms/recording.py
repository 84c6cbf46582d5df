"""The analog channels of a disturbance recording."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from analytics.instants import SECOND_US

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Quantity: TypeAlias = Literal["voltage", "current"]
_Number = TypeVar("_Number", np.float64, np.complex128)

MIN_SAMPLES_PER_CYCLE = 8


@dataclass(frozen=True, slots=True, eq=False)
class Channel:
    number: int
    """Its place among the analog channels, from 1."""
    name: str
    phase: str
    """As the recorder labels it."""
    unit: str
    quantity: Quantity | None
    values: Floats
    """In primary volts or amperes where `quantity` is known; NaN where a sample is missing."""
    skew_s: float = 0.0
    """How long after the recording's sampling instants this channel is sampled."""


@dataclass(frozen=True, slots=True, eq=False)
class Recording:
    station: str
    start_us: int
    frequency_hz: float
    time_s: Floats
    """From the first sample, rising, and not always evenly."""
    channels: tuple[Channel, ...]
    notes: tuple[str, ...] = ()
    """What was assumed in reading it."""

    def instant_us(self, time_s: float) -> int:
        return self.start_us + round(time_s * SECOND_US)


def assumed_zone_note(zone: object) -> str:
    return f"its file gives no time zone, so its clock is read as {zone}; --timezone sets another"


def waveform_stretches(recording: Recording, values: Floats) -> list[slice]:
    """The unbroken runs of at least two cycles in which `values` (..., samples) trace a waveform.

    Recorders leave gaps, and between disturbances many store one sample a cycle.
    """
    cycle_s = 1 / recording.frequency_hz
    present = np.isfinite(np.atleast_2d(values).sum(axis=0))
    joined = (np.diff(recording.time_s) < 1.02 * cycle_s / MIN_SAMPLES_PER_CYCLE) & present[1:] & present[:-1]
    edges = np.flatnonzero(np.diff(joined, prepend=False, append=False))
    return [
        slice(int(first), int(last) + 1)
        for first, last in edges.reshape(-1, 2)
        if recording.time_s[last] - recording.time_s[first] >= 1.85 * cycle_s
    ]


def running_integral(time_s: Floats, values: NDArray[_Number]) -> NDArray[_Number]:
    """∫ values dt from the first sample to each sample, by trapezoids."""
    return np.concatenate([[0], np.cumsum(np.diff(time_s) * (values[1:] + values[:-1]) / 2)])
