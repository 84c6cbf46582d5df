"""What each fault of a sample does at a load's bus."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Floats, Indices, Singles
from analytics.faults.batches import solve_faults
from analytics.faults.response import Response
from analytics.meter import Meter
from analytics.protection.devices import Device
from analytics.tolerance_curves import ToleranceCurve
from precompute.faults.instruments import measured_phases
from precompute.studies.sample import FaultSample

_BATCH_VALUES = 2**19
_PAIRS_AT_ONCE = 300_000
"""Of a node and a meter, at 400 bytes each."""


class Trips(NamedTuple):
    """The trips of a load, by cause. Each array is (faults, meters), and a fault has at most one cause."""

    sag: Flags
    swell: Flags
    interruption: Flags

    @property
    def any(self) -> Flags:
        return self.sag | self.swell | self.interruption


@dataclass(frozen=True, slots=True)
class Effects:
    """What some faults do at some meters. Arrays are (faults, meters), or (faults, 1) where all agree."""

    line: Indices
    """(faults,)"""
    lowest_pu: Singles
    highest_pu: Singles
    duration_ms: Floats
    """Of the longest shot."""
    untimed: Flags
    """No listed device clears the fault, so its duration is the assumed one."""
    blinks: Flags
    """A recloser cuts the supply and restores it, `blink_ms` after the fault began."""
    blink_ms: Floats
    cut_off: Flags
    """The supply stays off."""

    def trips(self, curve: ToleranceCurve) -> Trips:
        interruption = self.cut_off | (self.blinks & curve.trips(0.0, self.blink_ms))
        sag = curve.trips(np.minimum(self.lowest_pu, 1), self.duration_ms) & ~interruption
        swell = curve.trips(np.maximum(self.highest_pu, 1), self.duration_ms) & ~(interruption | sag)
        return Trips(sag, swell, interruption)


def in_groups(sample: FaultSample, meters: Sequence[Meter]) -> Iterator[Sequence[Meter]]:
    """As many meters at a time as keep the network's response within about 120 MB."""
    size = max(1, _PAIRS_AT_ONCE // sum(len(bus.phases) for bus in sample.factored.network.buses))
    return (meters[first : first + size] for first in range(0, len(meters), size))


def dark_meters(response: Response, entry: Indices) -> Flags:
    """(faults, meters) which lose supply when each entry's device opens. For -1, none does."""
    path_devices = response.path_devices
    by_entry = np.vstack(
        [path_devices.dark[path_devices.outage], np.zeros(path_devices.dark.shape[1], dtype=np.bool_)]
    )
    return np.asarray(by_entry[entry])


def find_effects(
    sample: FaultSample, meters: Sequence[Meter], devices: Sequence[Device], assumed_ms: float
) -> Iterator[Effects]:
    response = sample.factored.response(meters, devices)
    measured = measured_phases(response, meters)
    # A phase that is not measured reads as the meter's first one, which changes neither extreme.
    columns = 3 * np.arange(len(meters))[:, None] + np.where(measured, range(3), measured.argmax(1)[:, None])
    dead_ms = np.array([1000 * d.reclose.dead_time_s if d.reclose else 0.0 for d in devices])
    dead_ms_by_entry = np.append(dead_ms[response.path_devices.device], 0.0)
    for faults in sample.batches(max(1, _BATCH_VALUES // len(meters))):
        solved = solve_faults(response, sample.odds, faults)
        a_pu, b_pu, c_pu = (solved.outputs[:, column] for column in columns.T)
        first_ms = np.where(solved.opened < 0, assumed_ms, 1000.0 * solved.duration_s.astype(float))[:, None]
        last_ms = 1000.0 * solved.last_shot_s.astype(float)[:, None]
        pause_ms = dead_ms_by_entry[solved.opened][:, None]
        yield Effects(
            faults.line,
            lowest_pu=np.minimum(np.minimum(a_pu, b_pu), c_pu),
            highest_pu=np.maximum(np.maximum(a_pu, b_pu), c_pu),
            # Rounded, so that a definite time on a curve's edge stays on it.
            duration_ms=np.maximum(first_ms, last_ms).round(2),
            untimed=solved.opened[:, None] < 0,
            blinks=dark_meters(response, solved.opened) & (pause_ms > 0),
            blink_ms=first_ms + pause_ms,
            cut_off=dark_meters(response, solved.last_opened) & ((last_ms > 0) | (pause_ms == 0)),
        )
