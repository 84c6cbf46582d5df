"""The settings of a relay, recloser or fuse: one `[[protection]]` table of the site file."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from analytics.protection.relay_curves import CurveName
from analytics.settings import Identifier, ModelName, Settings
from analytics.trv.rating import Rating

_Points = tuple[tuple[PositiveFloat, PositiveFloat], ...]


def _falling(points: _Points) -> _Points:
    if any(b[0] <= a[0] or b[1] > a[1] for a, b in pairwise(points)):
        raise ValueError("points are [amperes, seconds], with rising currents and times that do not rise")
    return points


Points = Annotated[_Points, Field(min_length=2, max_length=200), AfterValidator(_falling)]
"""Amperes and seconds, joined by straight lines on log-log axes, and flat past the last."""


class Overcurrent(Settings):
    """A phase or ground element. The fastest of its stages trips."""

    curve: CurveName | None = None
    pickup_a: PositiveFloat | None = None
    tms: PositiveFloat | None = None
    points: Points | None = None
    definite_s: NonNegativeFloat | None = None
    """A fixed delay above `pickup_a`."""
    instantaneous_a: PositiveFloat | None = None
    instantaneous_s: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.curve is not None and (self.pickup_a is None or self.tms is None):
            raise ValueError("a curve needs pickup_a and tms")
        if self.definite_s is not None and self.pickup_a is None:
            raise ValueError("definite_s needs pickup_a")
        if all(stage is None for stage in (self.curve, self.points, self.definite_s, self.instantaneous_a)):
            raise ValueError("give a curve, points, definite_s or instantaneous_a")
        return self


class Reclosing(Settings):
    """The fast shots that come before the device's own, slow, curves."""

    phase: Overcurrent | None = None
    ground: Overcurrent | None = None
    fast_shots: int = Field(default=1, ge=1, le=4)
    slow_shots: int = Field(default=1, ge=1, le=4)
    dead_time_s: float = Field(default=2.0, gt=0, le=30)

    @model_validator(mode="after")
    def _has_fast_curve(self) -> Self:
        if self.phase is None and self.ground is None:
            raise ValueError("give the fast curve as phase, ground or both")
        return self


class DistanceZone(Settings):
    """A mho circle along the protected line's impedance; a reach of 1 is that line's length."""

    reach: PositiveFloat
    delay_s: NonNegativeFloat


class Device(Settings):
    id: Identifier
    line: ModelName
    end: Literal["first", "second"] = "first"
    """The bus of the line at which it sits."""
    phase: Overcurrent | None = None
    ground: Overcurrent | None = None
    reclose: Reclosing | None = None
    distance: tuple[DistanceZone, ...] = Field(default=(), max_length=3)
    fuse: Points | None = None
    breaker_ms: NonNegativeFloat = 72.0
    """Added to a relay's time. A fuse's points are its whole clearing time."""
    rating: Rating | None = None

    @property
    def can_trip(self) -> bool:
        """False for a device that is listed only for its rating."""
        return bool(self.fuse or self.phase or self.ground or self.distance)

    @model_validator(mode="after")
    def _fuse_or_relay(self) -> Self:
        if self.fuse is not None and (self.phase or self.ground or self.reclose or self.distance):
            raise ValueError("a fuse cannot also have relay elements")
        if self.reclose is not None and self.phase is None and self.ground is None:
            raise ValueError("a recloser needs its slow curve, as phase, ground or both")
        return self
