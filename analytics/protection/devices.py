"""The settings of a relay, recloser or fuse: one `[[protection]]` table of the site file."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    Tag,
    model_validator,
)

from analytics.protection.fuse_links import MELTING_A, Curve, clearing_curve, link_name, melting_curve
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


def _standard_link(text: str) -> str:
    name = link_name(text)
    if name is None:
        alike = [link for link in MELTING_A if link[-1] == text.strip()[-1:].upper()] or ["15K", "6T", "2H"]
        raise ValueError(f'"{text[:20]}" is no standard link; give one such as {", ".join(alike)}, or points')
    return name


Fuse = Annotated[
    Annotated[str, AfterValidator(_standard_link), Tag("link")] | Annotated[Points, Tag("points")],
    Discriminator(lambda value: "link" if isinstance(value, str) else "points"),
]

ASSUMED_MELTING_SHARE = 0.5
"""Of the clearing time, for a fuse that is given by points. Standard links take 0.4 to 0.65 of it."""


class Overcurrent(Settings):
    """A phase or ground element. The fastest of its stages trips."""

    curve: CurveName | None = None
    """A standard inverse-time curve. It needs `pickup_a` and `tms`."""
    pickup_a: PositiveFloat | None = None
    """The primary current above which `curve` and `definite_s` act."""
    tms: PositiveFloat | None = None
    """The time multiplier, or dial, of `curve`."""
    points: Points | None = None
    """The maker's curve, as amperes and seconds."""
    definite_s: NonNegativeFloat | None = None
    """A fixed delay above `pickup_a`."""
    instantaneous_a: PositiveFloat | None = None
    """The primary current above which it trips after `instantaneous_s`."""
    instantaneous_s: NonNegativeFloat = 0.0
    """The delay of the instantaneous stage."""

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
    """The fast curve on the largest phase current."""
    ground: Overcurrent | None = None
    """The fast curve on the residual current."""
    fast_shots: int = Field(default=1, ge=1, le=4)
    """How many times it trips on the fast curves."""
    slow_shots: int = Field(default=1, ge=1, le=4)
    """How many times it then trips on the slow curves, the last of which locks it out."""
    dead_time_s: float = Field(default=2.0, gt=0, le=30)
    """How long it stays open between two shots."""

    @model_validator(mode="after")
    def _has_fast_curve(self) -> Self:
        if self.phase is None and self.ground is None:
            raise ValueError("give the fast curve as phase, ground or both")
        return self


class DistanceZone(Settings):
    """A mho circle along the protected line's impedance; a reach of 1 is that line's length."""

    reach: PositiveFloat
    """As a multiple of the line's impedance."""
    delay_s: NonNegativeFloat
    """From the fault to the trip, without the breaker's time."""


class Device(Settings):
    id: Identifier
    """Its name in topics, alerts and results."""
    line: ModelName
    """The model's line, or switch, that it opens."""
    end: Literal["first", "second"] = "first"
    """The bus of the line at which it sits."""
    phase: Overcurrent | None = None
    """The overcurrent element on the largest phase current."""
    ground: Overcurrent | None = None
    """The overcurrent element on the residual current."""
    reclose: Reclosing | None = None
    """The fast shots of a recloser."""
    distance: tuple[DistanceZone, ...] = Field(default=(), max_length=3)
    """Up to three zones of a distance relay."""
    fuse: Fuse | None = None
    """A standard K, T or H link, such as "15K", or the amperes and seconds of its clearing curve."""
    breaker_ms: NonNegativeFloat = 72.0
    """Added to a relay's time. A fuse's points are its whole clearing time."""
    rating: Rating | None = None
    """What the breaker can interrupt, for the TRV study."""
    assumed: bool = False
    """Its settings are a guess, so a fault's duration says little about it. Remove it once they are set."""

    @property
    def fuse_clearing(self) -> Curve | None:
        return clearing_curve(self.fuse) if isinstance(self.fuse, str) else self.fuse

    @property
    def fuse_melting(self) -> Curve | None:
        if isinstance(self.fuse, str):
            return melting_curve(self.fuse)
        return self.fuse and tuple((amperes, ASSUMED_MELTING_SHARE * time_s) for amperes, time_s in self.fuse)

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
