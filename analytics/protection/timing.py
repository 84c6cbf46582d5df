"""How long a device takes to clear a current.

Settings are flattened into rows of numbers, one for each stage, so that the same arithmetic serves
Python callers and the compiled fault solver.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, Indices
from analytics.protection.devices import Device, Overcurrent, Points
from analytics.protection.relay_curves import ANSI_CURVES, INVERSE_CURVES, MAX_MULTIPLE

FORM, GROUND, FAST, ADDED_S, PICKUP_A, TMS, K1, K2, K3, K4, K5 = range(11)
"""The columns of a stage."""

INVERSE, ANSI, DEFINITE, SEGMENT, MHO = range(5)
"""The forms of a stage. SEGMENT is t = tms · M^k1 up to M = k2. MHO has its reach in k1 + j·k2, in ohms,
and its residual compensation factor in k3 + j·k4."""


class Stages(NamedTuple):
    rows: Floats
    """(stages, 11)"""
    first: Indices
    """(devices + 1,) each device's first row."""


def flatten(devices: Sequence[Device], line_z_ohm: Sequence[tuple[complex, complex]] = ()) -> Stages:
    """`line_z_ohm` is the positive- and zero-sequence impedance of each device's line, for its zones."""
    rows: list[tuple[float, ...]] = []
    first = [0]
    for index, device in enumerate(devices):
        rows += _current_stages(device)
        if line_z_ohm:
            rows += _distance_stages(device, *line_z_ohm[index])
        first.append(len(rows))
    padded = np.array([row + (0.0,) * (K5 + 1 - len(row)) for row in rows], dtype=np.float64)
    return Stages(padded.reshape(-1, K5 + 1), np.array(first, dtype=np.int64))


def overcurrent_time_s(rows: Floats, stage: int, current_a: float) -> float:
    """The clearing time of one stage; infinite where it does not pick up. `relay_curves` has the forms."""
    form = rows[stage, FORM]
    multiple = current_a / rows[stage, PICKUP_A]
    if form == MHO or multiple < 1.0 or (multiple == 1.0 and form == INVERSE):
        return math.inf
    factor = 1.0
    if form == INVERSE:
        factor = rows[stage, K1] / (min(multiple, MAX_MULTIPLE) ** rows[stage, K3] - 1.0) + rows[stage, K2]
    elif form == ANSI:
        x = min(multiple, MAX_MULTIPLE) - rows[stage, K3]
        factor = rows[stage, K1] + (rows[stage, K2] + (rows[stage, K4] + rows[stage, K5] / x) / x) / x
    elif form == SEGMENT:
        if multiple > rows[stage, K2]:
            return math.inf
        factor = multiple ** rows[stage, K1]
    return float(rows[stage, TMS] * factor + rows[stage, ADDED_S])


def operating_time_s(device: Device, phase_a: float, ground_a: float, fast: bool = False) -> float:
    """Seconds from the fault to its clearing, on the largest phase current and the residual current.

    With `fast`, on a recloser's fast curves. Infinite where no overcurrent stage picks up.
    """
    rows = _rows(device)
    times = (
        overcurrent_time_s(rows, stage, ground_a if rows[stage, GROUND] else phase_a)
        for stage in range(len(rows))
        if bool(rows[stage, FAST]) == fast
    )
    return min(times, default=math.inf)


@lru_cache(maxsize=1024)
def _rows(device: Device) -> Floats:
    return flatten([device]).rows


def _current_stages(device: Device) -> Iterator[tuple[float, ...]]:
    if (clearing := device.fuse_clearing) is not None:
        yield from ((form, False, False, 0.0, *rest) for form, *rest in _segments(clearing))
    for fast, settings in ((False, device), (True, device.reclose)):
        for ground, element in enumerate((settings.phase, settings.ground) if settings else ()):
            for form, *rest in _element_stages(element) if element else ():
                yield (form, ground, fast, device.breaker_ms / 1000, *rest)


def _element_stages(element: Overcurrent) -> Iterator[tuple[float, ...]]:
    if element.pickup_a is not None:
        if element.curve is not None and element.tms is not None:
            if element.curve in INVERSE_CURVES:
                yield (INVERSE, element.pickup_a, element.tms, *INVERSE_CURVES[element.curve])
            else:
                yield (ANSI, element.pickup_a, element.tms, *ANSI_CURVES[element.curve])
        if element.definite_s is not None:
            yield (DEFINITE, element.pickup_a, element.definite_s)
    if element.points is not None:
        yield from _segments(element.points)
    if element.instantaneous_a is not None:
        yield (DEFINITE, element.instantaneous_a, element.instantaneous_s)


def _segments(points: Points) -> Iterator[tuple[float, ...]]:
    for (from_a, from_s), (to_a, to_s) in pairwise(points):
        yield (SEGMENT, from_a, from_s, math.log(to_s / from_s) / math.log(to_a / from_a), to_a / from_a)
    yield (DEFINITE, *points[-1])


def _distance_stages(device: Device, z1_ohm: complex, z0_ohm: complex) -> Iterator[tuple[float, ...]]:
    for zone in device.distance:
        reach, k0 = zone.reach * z1_ohm, (z0_ohm - z1_ohm) / (3 * z1_ohm)
        added_s = device.breaker_ms / 1000
        yield (MHO, False, False, added_s, 1.0, zone.delay_s, reach.real, reach.imag, k0.real, k0.imag)
