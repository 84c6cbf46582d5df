"""What a locator answers."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from analytics.fault_statistics import FaultType
from analytics.notes import Words

Method: TypeAlias = Literal["joint", "cells"]

ZONE_PROBABILITY = 0.9


@dataclass(frozen=True, slots=True)
class Candidate:
    line: str
    probability: float
    distance_km: float
    """Along the lines from the source."""
    fraction: float
    """Of the line's length, from its first bus."""
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True, slots=True)
class Point:
    """Where a crew should start: the place that is likeliest to have the fault within a short walk."""

    line: str
    fraction: float
    x: float | None = None
    y: float | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, slots=True)
class DeviceChance:
    id: str
    probability: float
    """That it was the last device to open."""


@dataclass(frozen=True, slots=True)
class VoltageCheck:
    """One phase of one meter, for the most likely fault. `measured_pu` is None where it reported no sag."""

    meter: str
    phase: str
    measured_pu: float | None
    expected_pu: float


@dataclass(frozen=True, slots=True)
class Clearing:
    """One way in which the fault may have been cleared. Their probabilities add up to 1 or less."""

    device: str
    line: str
    fault_type: FaultType
    probability: float
    current_a: float
    """The largest phase current through the device."""
    from_device_km: float
    resistance_ohm: float


@dataclass(frozen=True, slots=True)
class Stretch:
    """Consecutive lines of the zone, away from the source."""

    from_bus: str
    to_bus: str
    lines: tuple[str, ...]
    length_km: float
    probability: float


@dataclass(frozen=True, slots=True)
class Location:
    method: str
    fault_type: FaultType
    phases: str
    candidates: tuple[Candidate, ...]
    """Most likely first."""
    zone: tuple[str, ...]
    """The smallest set of lines that holds `ZONE_PROBABILITY`."""
    resistance_ohm: float | None = None
    current_a: float | None = None
    cleared_by: str | None = None
    voltages: tuple[VoltageCheck, ...] = ()
    clearings: tuple[Clearing, ...] = ()
    notes: tuple[Words, ...] = ()
    """What was assumed or left out."""
    point: Point | None = None
    """None, like the next two, in what the first release stored."""
    zone_km: float | None = None
    feeder: str | None = None
    """The device at the head of the point's feeder, or else the feeder's first line."""
    devices: tuple[DeviceChance, ...] = ()
    """Likeliest first."""
    customers: int | None = None
    """Behind the first of `devices`, where the model counts them."""
    patrol: tuple[Stretch, ...] = ()
    """The zone, in driving order."""


@dataclass(frozen=True, slots=True)
class Unlocated:
    reason: Words
