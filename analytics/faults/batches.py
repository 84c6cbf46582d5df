"""Many faults solved at once."""

import math
from typing import NamedTuple

import numpy as np

from analytics.arrays import Complexes, Floats, Indices, Singles
from analytics.compiled import kernel
from analytics.fault_statistics import FAULT_KINDS, TEMPORARY_SHARE, FaultStatistics
from analytics.faults import clearing
from analytics.faults.clearing import ClearingWork, find_outcomes, time_devices
from analytics.faults.compensation import WORK, fault_currents, fault_outputs, magnitude
from analytics.faults.response import Response


class Faults(NamedTuple):
    """Every field is (faults,)."""

    line: Indices
    kind: Indices
    """Into `FAULT_KINDS`."""
    fraction: Floats
    resistance_ohm: Floats
    level: Indices
    outcome_draw: Floats
    """From 0 to 1: picks the outcome, among the primary device, its backup and a permanent fault."""


class Solved(NamedTuple):
    outputs: Singles
    """(faults, outputs) magnitudes: each meter's three voltages in pu, then the currents."""
    current_a: Singles
    """The largest phase current into the fault."""
    opened: Indices
    """The entry of `PathDevices` that opens first; -1 where no device picks up."""
    duration_s: Singles
    """Of the first shot; NaN where no device picks up."""
    last_opened: Indices
    last_shot_s: Singles
    """The shot after a recloser's fast ones; 0 where there is none."""
    device_currents_a: Singles
    """(faults, entries, 2) phase and residual current at the line's devices, in order, where asked for."""


class Odds(NamedTuple):
    """The chances that decide how a fault ends."""

    temporary: Floats
    """(kinds,)"""
    failure: float

    @classmethod
    def of(cls, statistics: FaultStatistics) -> "Odds":
        shares = TEMPORARY_SHARE | statistics.temporary
        temporary = np.array([shares[fault_type] for fault_type, _ in FAULT_KINDS], dtype=np.float64)
        return cls(temporary, float(statistics.primary_failure))


def solve_faults(response: Response, odds: Odds, faults: Faults, *, device_currents: bool = False) -> Solved:
    count, outputs = len(faults.line), response.outputs.unfaulted.shape[1]
    work = ClearingWork.sized_for(response.path_devices)
    solved = Solved(
        outputs=np.empty((count, outputs), dtype=np.float32),
        current_a=np.empty(count, dtype=np.float32),
        opened=np.full(count, -1, dtype=np.int64),
        duration_s=np.full(count, math.nan, dtype=np.float32),
        last_opened=np.full(count, -1, dtype=np.int64),
        last_shot_s=np.zeros(count, dtype=np.float32),
        device_currents_a=np.zeros((count, len(work.devices) if device_currents else 0, 2), dtype=np.float32),
    )
    currents, phasors = np.zeros(WORK, dtype=np.complex128), np.zeros(outputs, dtype=np.complex128)
    _solve(response, odds, faults, solved, currents, phasors, work)
    return solved


@kernel
def _solve(
    response: Response, odds: Odds, faults: Faults, solved: Solved, currents: Complexes, phasors: Complexes,
    work: ClearingWork,
) -> None:  # fmt: skip
    path_devices = response.path_devices
    for i in range(len(faults.line)):
        level, line, kind, x = faults.level[i], faults.line[i], faults.kind[i], faults.fraction[i]
        fault_currents(response.ports, level, line, kind, x, faults.resistance_ohm[i], currents)
        fault_outputs(response.ports, response.outputs, level, line, x, currents, phasors)
        for output in range(len(phasors)):
            solved.outputs[i, output] = magnitude(phasors[output])
        solved.current_a[i] = max(magnitude(currents[0]), magnitude(currents[1]), magnitude(currents[2]))

        time_devices(path_devices, response.stages, level, line, kind, x, currents, work)
        for row in range(
            min(path_devices.first[line + 1] - path_devices.first[line], solved.device_currents_a.shape[1])
        ):
            solved.device_currents_a[i, row, 0] = work.devices[row, clearing.PHASE_A]
            solved.device_currents_a[i, row, 1] = work.devices[row, clearing.GROUND_A]
        count = find_outcomes(path_devices, line, odds.temporary[kind], odds.failure, work)
        left = faults.outcome_draw[i]
        for row in range(count):
            left -= work.outcomes[row, clearing.PROBABILITY]
            if left < 0 or row + 1 == count:
                solved.opened[i] = path_devices.first[line] + int(work.outcomes[row, clearing.FIRST_ENTRY])
                solved.last_opened[i] = path_devices.first[line] + int(
                    work.outcomes[row, clearing.LAST_ENTRY]
                )
                solved.duration_s[i] = work.outcomes[row, clearing.FIRST_S]
                solved.last_shot_s[i] = work.outcomes[row, clearing.LAST_S]
                break
