"""Time grading of overcurrent devices: Andrade (2011), section 4.12.

Times here are the devices' own, without breaker time, which the margin is there to cover.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Literal, TypeAlias

import numpy as np

from analytics.arrays import Flags, Floats
from analytics.compiled import kernel, step
from analytics.protection import timing
from analytics.protection.devices import Device, Overcurrent
from analytics.protection.relay_curves import ANSI_CURVES, INVERSE_CURVES, CurveName

Element: TypeAlias = Literal["phase", "ground"]

ELEMENTS: tuple[Element, ...] = ("phase", "ground")

_LONGEST_S = 10.0
"""A primary that needs longer is taken not to see the fault: near its pickup no backup could wait for it."""
_DIAL_STEPS = 100
_ROUNDING_S = 1e-9
_DIALS = {"IEC": (0.05, 1.0), "IEEE": (0.1, 15.0), "U": (0.5, 15.0), "ANSI": (0.5, 30.0)}
"""The range of the dial in each family of curves."""

_overcurrent_time_s = step(timing.overcurrent_time_s)


@dataclass(frozen=True, slots=True)
class ZoneFaults:
    """Faults that one device clears first, as it and the next device towards the source see them."""

    primary: str
    backup: str | None
    per_year: Floats
    """(faults,) 0 for those that only mark the ends of the range."""
    grounded: Flags
    primary_a: Floats
    backup_a: Floats
    """Both (faults, 2): the largest phase current, and the residual current."""


@dataclass(frozen=True, slots=True)
class Margin:
    """The least time by which one element of a backup trails its primary."""

    margin_s: float
    at_a: float
    """Through the backup, as are the two ends of the range."""
    lowest_a: float
    highest_a: float

    def keeps(self, required_s: float) -> bool:
        return self.margin_s >= required_s - _ROUNDING_S


def element_times_s(device: Device, element: Element, currents_a: Floats, fast: bool = False) -> Floats:
    """The time of one element at each current; infinite where it does not pick up. A fuse is a phase one."""
    rows = timing.flatten([device]).rows
    rows = rows[(rows[:, timing.GROUND] == ELEMENTS.index(element)) & (rows[:, timing.FAST] == fast)]
    rows[:, timing.ADDED_S] = 0.0
    times_s = np.full(len(currents_a), math.inf)
    _time_stages(rows, np.ascontiguousarray(currents_a, dtype=np.float64), times_s)
    return times_s


def as_melting(device: Device) -> Device:
    """A fuse with its melting curve in place of its clearing curve. A relay stays as it is."""
    return device.model_copy(update={"fuse": device.fuse_melting})


@kernel
def _time_stages(rows: Floats, currents_a: Floats, times_s: Floats) -> None:
    for i in range(len(currents_a)):
        for stage in range(len(rows)):
            times_s[i] = min(times_s[i], _overcurrent_time_s(rows, stage, currents_a[i]))


def least_margin(zone: ZoneFaults, primary: Device, backup: Device, element: Element) -> Margin | None:
    """None where that element of the backup picks up for none of the faults that the primary clears."""
    currents_a, primary_s = _to_trail(zone, primary, element)
    if isinstance(backup.fuse, str):  # a link that has begun to melt is damaged
        backup = as_melting(backup)
    margins_s = element_times_s(backup, element, currents_a) - primary_s
    reached = np.isfinite(margins_s)
    if not reached.any():
        return None
    least = margins_s.argmin()
    seen_a = currents_a[reached]
    return Margin(float(margins_s[least]), float(currents_a[least]), float(seen_a.min()), float(seen_a.max()))


def _to_trail(zone: ZoneFaults, primary: Device, element: Element) -> tuple[Floats, Floats]:
    """The currents in one element of the backup, and the primary's times that it must trail.

    Phase elements are graded against each other on phase faults, and ground elements on ground faults. On the
    rest, and where the like element does not see the fault, it is the primary's faster element that counts.
    """
    column = ELEMENTS.index(element)
    times_s = np.array([element_times_s(primary, e, zone.primary_a[:, c]) for c, e in enumerate(ELEMENTS)])
    like = (zone.grounded == (element == "ground")) & (times_s[column] <= _LONGEST_S)
    primary_s = np.where(like, times_s[column], times_s.min(axis=0))
    cleared = primary_s <= _LONGEST_S
    return zone.backup_a[cleared, column], primary_s[cleared]


def regrade(
    devices: Sequence[Device], zones: Sequence[ZoneFaults], margin_s: float, primary_failure: float
) -> dict[str, Device]:
    """Each backup with the curve and dial that keep the margin in the least expected clearing time.

    It works from the loads to the source. Pickups stay, as does the family of each curve. So do the settings
    of a device that backs up no other, which its load decides, and of one that no dial can grade.
    """
    settings = {device.id: device for device in devices}
    for name in source_last(zones):
        for element in ELEMENTS:
            fastest = _fastest(settings, name, element, zones, margin_s, primary_failure)
            if fastest is not None:
                settings[name] = settings[name].model_copy(update={element: fastest})
    return settings


def source_last(zones: Sequence[ZoneFaults]) -> Iterator[str]:
    """Each device after all that it backs up. Those on or above a loop of backups are left out."""
    order: TopologicalSorter[str] = TopologicalSorter()
    for zone in zones:
        if zone.backup is not None:
            order.add(zone.backup, zone.primary)
    with suppress(CycleError):
        order.prepare()
    while ready := order.get_ready():
        yield from ready
        order.done(*ready)


def _fastest(
    settings: Mapping[str, Device],
    name: str,
    element: Element,
    zones: Sequence[ZoneFaults],
    margin_s: float,
    primary_failure: float,
) -> Overcurrent | None:
    present: Overcurrent | None = getattr(settings[name], element)
    backed = [zone for zone in zones if zone.backup == name]
    if present is None or present.curve is None or present.tms is None or not backed:
        return None
    trailed_a, primary_s = np.hstack([_to_trail(zone, settings[zone.primary], element) for zone in backed])
    duty_a, per_year = _duty(name, element, zones, primary_failure)
    options = []
    for curve in _same_family(present.curve):
        unit = Overcurrent(curve=curve, pickup_a=present.pickup_a, tms=1.0)
        bare = settings[name].model_copy(update={element: unit})
        needed = ((primary_s + margin_s) / element_times_s(bare, element, trailed_a)).max(initial=0.0)
        lowest, highest = _DIALS[_family(curve)]
        # The present dial is one that the relay has, whatever the usual range.
        dial = max(math.ceil(needed * _DIAL_STEPS) / _DIAL_STEPS, min(lowest, present.tms))
        if needed > 0 and dial <= max(highest, present.tms):
            times_s = np.minimum(dial * element_times_s(bare, element, duty_a), _LONGEST_S)
            options.append((float(per_year @ times_s), curve != present.curve, curve, dial))
    if not options:
        return None
    _, _, curve, dial = min(options)
    return present.model_copy(update={"curve": curve, "tms": dial})


def _duty(
    name: str, element: Element, zones: Sequence[ZoneFaults], primary_failure: float
) -> tuple[Floats, Floats]:
    """The currents of the faults that an element is there to clear, and how often it has to."""
    column = ELEMENTS.index(element)
    currents_a, per_year = [], []
    for zone in zones:
        its_kind = zone.grounded == (element == "ground")
        for device, seen_a, share in (
            (zone.primary, zone.primary_a, 1 - primary_failure),
            (zone.backup, zone.backup_a, primary_failure),
        ):
            if device == name:
                currents_a.append(seen_a[its_kind, column])
                per_year.append(share * zone.per_year[its_kind])
    return np.concatenate(currents_a), np.concatenate(per_year)


def _family(curve: CurveName) -> str:
    return curve.partition("-")[0].rstrip("12345")


def _same_family(curve: CurveName) -> list[CurveName]:
    return [other for other in (*INVERSE_CURVES, *ANSI_CURVES) if _family(other) == _family(curve)]
