"""Which device clears a fault, and when. After Andrade (2011), section 4.10.

On each path to a source the fastest device opens, and the fault lasts until the slowest path is open.
Currents are those of the fault's first instant: they are not solved again as each end opens.
"""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Complexes, Floats
from analytics.compiled import runtime_int, step
from analytics.faults.compensation import FAULTED, magnitude
from analytics.faults.response import PathDevices
from analytics.protection import timing
from analytics.protection.timing import ADDED_S, FAST, FORM, GROUND, K1, K2, K3, K4, MHO, TMS, Stages

OUTCOMES = 3
PROBABILITY, FIRST_ENTRY, FIRST_S, LAST_ENTRY, LAST_S = range(5)
"""The columns of an outcome. Entries count from the line's first. LAST_S is 0 where there is one shot."""

SOONEST_S, SLOW_S, PHASE_A, GROUND_A = range(4)
"""The columns of a device's row: its time on any curve and on its slow curves, and its currents."""

_overcurrent_time_s = step(timing.overcurrent_time_s)


class ClearingWork(NamedTuple):
    measured: Complexes
    devices: Floats
    outcomes: Floats

    @classmethod
    def sized_for(cls, path_devices: PathDevices) -> "ClearingWork":
        most = int(np.diff(path_devices.first).max(initial=1))
        return cls(np.zeros(6, dtype=np.complex128), np.zeros((most, 4)), np.zeros((OUTCOMES, 5)))


@step
def time_devices(
    path_devices: PathDevices, stages: Stages, level: int, line: int, kind: int, x: float,
    currents_a: Complexes, work: ClearingWork,
) -> None:  # fmt: skip
    """Fills `work.devices` for the devices between a fault and its sources."""
    seen = work.measured
    for row in range(path_devices.first[line + 1] - path_devices.first[line]):
        entry = path_devices.first[line] + row
        for i in range(6):
            seen[i] = path_devices.unfaulted[level, entry, i]
        for phase in range(3):
            if FAULTED[kind, phase]:
                near, far = (1.0 - x) * currents_a[phase], x * currents_a[phase]
                for i in range(6):
                    seen[i] -= (
                        near * path_devices.transfer[level, entry, 0, phase, i]
                        + far * path_devices.transfer[level, entry, 1, phase, i]
                    )
        phase_a = max(magnitude(seen[0]), magnitude(seen[1]), magnitude(seen[2]))
        ground_a = magnitude(seen[0] + seen[1] + seen[2])
        soonest_s = slow_s = math.inf
        for stage in range(
            stages.first[path_devices.device[entry]], stages.first[path_devices.device[entry] + 1]
        ):
            if stages.rows[stage, FORM] == MHO:
                time_s = _zone_time_s(stages.rows, stage, kind, seen)
            else:
                time_s = _overcurrent_time_s(
                    stages.rows, stage, ground_a if stages.rows[stage, GROUND] else phase_a
                )
            soonest_s = min(soonest_s, time_s)
            if not stages.rows[stage, FAST]:
                slow_s = min(slow_s, time_s)
        work.devices[row, SOONEST_S], work.devices[row, SLOW_S] = soonest_s, slow_s
        work.devices[row, PHASE_A], work.devices[row, GROUND_A] = phase_a, ground_a


@step
def _zone_time_s(rows: Floats, stage: int, kind: int, seen: Complexes) -> float:
    """A mho zone on the faulted loop: Va / (Ia + k0·3I0) to ground, (Va − Vb) / (Ia − Ib) between phases."""
    first = last = -1
    for phase in range(3):
        if FAULTED[kind, phase]:
            first, last = (phase if first < 0 else first), phase
    if first == last:
        k0 = complex(rows[stage, K3], rows[stage, K4])
        volts, amperes = seen[3 + first], seen[first] + k0 * (seen[0] + seen[1] + seen[2])
    else:
        volts, amperes = seen[3 + first] - seen[3 + last], seen[first] - seen[last]
    centre = complex(rows[stage, K1], rows[stage, K2]) / 2 * amperes
    if magnitude(volts - centre) < magnitude(centre):
        return float(rows[stage, TMS] + rows[stage, ADDED_S])
    return math.inf


@step
def find_outcomes(
    path_devices: PathDevices, line: int, temporary: float, failure: float, work: ClearingWork
) -> int:
    """Fills `work.outcomes` from `work.devices`, and returns how many: none where no device picks up.

    The primary device clears, or with the probability `failure` the next one. After a recloser's fast
    shot the fault is gone with the probability `temporary`; otherwise it returns, for the slow curves.
    """
    no_device = runtime_int(-1)
    primary = _clearing_entry(path_devices, line, work.devices, runtime_int(SOONEST_S), no_device)
    if primary < 0:
        return 0
    failed = path_devices.device[path_devices.first[line] + primary]
    backup = _clearing_entry(path_devices, line, work.devices, runtime_int(SOONEST_S), failed)
    count = 1 if backup < 0 else 2
    for row in range(count):
        entry = backup if row else primary
        work.outcomes[row, PROBABILITY] = failure if row else 1.0 - failure * (count - 1)
        work.outcomes[row, FIRST_ENTRY] = work.outcomes[row, LAST_ENTRY] = entry
        work.outcomes[row, FIRST_S], work.outcomes[row, LAST_S] = work.devices[entry, SOONEST_S], 0.0
    if work.devices[primary, SOONEST_S] < work.devices[primary, SLOW_S]:
        final = _clearing_entry(path_devices, line, work.devices, runtime_int(SLOW_S), no_device)
        if final >= 0:
            work.outcomes[count, PROBABILITY] = work.outcomes[0, PROBABILITY] * (1.0 - temporary)
            work.outcomes[count, FIRST_ENTRY], work.outcomes[count, LAST_ENTRY] = primary, final
            work.outcomes[count, FIRST_S] = work.outcomes[0, FIRST_S]
            work.outcomes[count, LAST_S] = work.devices[final, SLOW_S]
            work.outcomes[0, PROBABILITY] *= temporary
            count += 1
    return count


@step
def _clearing_entry(path_devices: PathDevices, line: int, times: Floats, column: int, failed: int) -> int:
    """The entry of the fastest device on the slowest path, or -1.

    A path on which nothing picks up feeds too little to count, unless its only device has failed.
    """
    first, count = path_devices.first[line], path_devices.first[line + 1] - path_devices.first[line]
    slowest = fastest = -1
    has_failed = False
    for row in range(count):
        if path_devices.device[first + row] == failed:
            has_failed = True
        elif times[row, column] < (math.inf if fastest < 0 else times[fastest, column]):
            fastest = row
        if row + 1 == count or path_devices.path[first + row + 1] != path_devices.path[first + row]:
            if fastest < 0 and has_failed:
                return -1
            if fastest >= 0 and (slowest < 0 or times[fastest, column] > times[slowest, column]):
                slowest = fastest
            fastest, has_failed = -1, False
    return slowest
