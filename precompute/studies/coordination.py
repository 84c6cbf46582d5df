"""Each primary and backup pair of a network, checked over the currents that its faults give."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from analytics.arrays import Flags
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.batches import Faults, solve_faults
from analytics.faults.response import HEAVY_LOAD, LIGHT_LOAD, PathDevices
from analytics.protection.devices import Device
from precompute.studies.fuse_saving import FuseSaving, fuse_saving
from precompute.studies.grading import (
    ELEMENTS,
    Element,
    Margin,
    ZoneFaults,
    least_margin,
    regrade,
    source_last,
)
from precompute.studies.sample import FaultSample, fed_buses, probe

_BOLTED_OHM = 1e-4
_MOST_DRAWN = 20_000
_GROUNDED = np.array([fault_type.endswith("G") for fault_type, _ in FAULT_KINDS])


@dataclass(frozen=True, slots=True)
class Pair:
    """One element of a backup against its primary."""

    primary: str
    backup: str
    element: Element
    present: Margin | None
    proposed: Margin | None
    """Both None where the pair cannot be checked."""
    problem: str | None
    """Why the proposed settings do not grade it."""
    current_ratio: float = 1.0
    """Of the backup's current to the primary's in the heaviest fault: far from 1 across a transformer."""


@dataclass(frozen=True, slots=True)
class Coordination:
    margin_s: float
    present: Mapping[str, Device]
    proposed: Mapping[str, Device]
    pairs: tuple[Pair, ...]
    fuse_saving: tuple[FuseSaving, ...]


def coordinate(sample: FaultSample, devices: Sequence[Device], margin_s: float) -> Coordination:
    zones = zone_faults(sample, [device for device in devices if device.can_trip])
    present = {device.id: device for device in devices}
    proposed = regrade(devices, zones, margin_s, sample.odds.failure)
    pairs = _pairs(zones, present, proposed, margin_s)
    return Coordination(margin_s, present, proposed, tuple(pairs), tuple(_fuse_saving(sample, present)))


def _fuse_saving(sample: FaultSample, devices: Mapping[str, Device]) -> Iterator[FuseSaving]:
    """Each fuse against the nearest recloser above it, whatever other fuses lie between."""
    if any(device.reclose for device in devices.values()) and any(device.fuse for device in devices.values()):
        tripping = [device for device in devices.values() if device.can_trip]
        for zone in zone_faults(sample, tripping, backs_up=lambda device: device.reclose is not None):
            if zone.backup is not None and devices[zone.primary].fuse:
                found = fuse_saving(zone, devices[zone.primary], devices[zone.backup])
                yield from (found,) if found else ()


def zone_faults(
    sample: FaultSample, devices: Sequence[Device], backs_up: Callable[[Device], bool] = lambda device: True
) -> list[ZoneFaults]:
    """Some of the sample's faults and the extreme ones, gathered by their nearest device and its backup."""
    every = -(-sample.size // _MOST_DRAWN)
    drawn = Faults._make(column[::every] for column in sample.faults)
    faults = Faults._make(map(np.concatenate, zip(drawn, _extremes(sample), strict=True)))
    per_year = np.where(np.arange(len(faults.line)) < len(drawn.line), sample.faults_per_year, 0.0)
    per_year /= len(drawn.line)
    response = sample.factored.response([probe(fed_buses(sample.factored.network)[0])], devices)
    currents_a = solve_faults(response, sample.odds, faults, device_currents=True).device_currents_a

    parts = defaultdict(list)
    is_backup = np.array([backs_up(device) for device in devices], dtype=np.bool_)
    for line in np.unique(faults.line).tolist():
        rows = np.flatnonzero(faults.line == line)
        for nearest, second in _nearest_entries(response.path_devices, line, is_backup):
            names = [devices[response.path_devices.device[entry]].id for entry in (nearest, second)]
            seen_a = [
                currents_a[rows, entry - response.path_devices.first[line]] for entry in (nearest, second)
            ]
            key = names[0], names[1] if second != nearest else None
            parts[key].append((per_year[rows], _GROUNDED[faults.kind[rows]], *seen_a))
    return [ZoneFaults(*key, *map(np.concatenate, zip(*part, strict=True))) for key, part in parts.items()]


def _extremes(sample: FaultSample) -> Faults:
    """Every kind of fault at both ends of every line, bolted and at the highest resistance, in both loads."""
    strata, possible = sample.strata, sample.strata.per_year > 0
    places = np.unique(np.column_stack([strata.line, strata.kind])[possible], axis=0)
    ohms = (_BOLTED_OHM, float(np.exp(strata.log_ohm[possible].max())))
    corners = np.array(list(product((0.0, 1.0), ohms, (LIGHT_LOAD, HEAVY_LOAD))))
    line, kind = np.repeat(places, len(corners), axis=0).T
    fraction, resistance_ohm, level = np.tile(corners.T, len(places))
    return Faults(line, kind, fraction, resistance_ohm, level.astype(np.int64), np.zeros(len(line)))


def _nearest_entries(path_devices: PathDevices, line: int, is_backup: Flags) -> Iterator[tuple[int, int]]:
    """On each of a line's paths to a source, the first entry and the next backup, or else the first twice."""
    own = np.arange(path_devices.first[line], path_devices.first[line + 1])
    for path in np.unique(path_devices.path[own]):
        nearest, *further = own[path_devices.path[own] == path].tolist()
        yield nearest, next((entry for entry in further if is_backup[path_devices.device[entry]]), nearest)


def _pairs(
    zones: Sequence[ZoneFaults],
    present: Mapping[str, Device],
    proposed: Mapping[str, Device],
    margin_s: float,
) -> Iterator[Pair]:
    ordered = set(source_last(zones))
    for zone in zones:
        if zone.backup is None:
            continue
        checked = False
        for element in ELEMENTS:
            now, then = (
                least_margin(zone, s[zone.primary], s[zone.backup], element) for s in (present, proposed)
            )
            if now is not None and then is not None:
                checked = True
                obstacle = _obstacle(present[zone.backup], element, zone.backup in ordered)
                problem = None if then.keeps(margin_s) else obstacle
                ratio = float(zone.backup_a[:, 0].max() / zone.primary_a[:, 0].max())
                yield Pair(zone.primary, zone.backup, element, now, then, problem, ratio)
        if not checked:
            problem = "the backup picks up for no fault that the primary clears; check their pickups"
            if present[zone.primary].distance or present[zone.backup].distance:
                problem = "distance zones are not graded by this study"
            yield Pair(zone.primary, zone.backup, "phase", None, None, problem)


def _obstacle(backup: Device, element: Element, ordered: bool) -> str:
    settings = getattr(backup, element)
    if backup.fuse is not None:
        return "the backup is a fuse, and needs a larger link"
    if not ordered:
        return "relays back each other up around a loop, which needs directional elements"
    if settings.curve is None:
        return "that element has no dial; lengthen its delay"
    if settings.instantaneous_a is not None or settings.definite_s is not None or settings.points is not None:
        return "a fixed stage of the backup may reach past the primary; raise its current or delay it"
    return "no dial is slow enough; raise the backup's pickup, or speed up the primary"
