"""A transmission line that is measured at both ends: LINE.toml, and a `[[lines]]` table of the site file."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from analytics.settings import Identifier, Settings

MAX_CLOCK_OFFSET_S = 60


def _three_different(numbers: tuple[int, ...]) -> tuple[int, ...]:
    if len(numbers) != 3 or len({abs(number) for number in numbers} - {0}) != 3:
        raise ValueError("give three different channel numbers, counted from 1, for phases A, B and C")
    return numbers


Channels = Annotated[tuple[int, ...], AfterValidator(_three_different)]
"""COMTRADE channel numbers of phases A, B and C. A minus sign reverses a channel."""

Resistance = Annotated[float, Field(ge=0, le=100)]
Reactance = Annotated[float, Field(ge=0.001, le=100)]
Susceptance = Annotated[float, Field(ge=0, le=1000)]


class LineEnd(Settings):
    """Without channel numbers, a recording must have just one live set of that quantity."""

    id: Identifier | None = None
    voltage: Channels | None = None
    current: Channels | None = None
    """Flowing from the bus into the line."""


class TwoEndedLine(Settings):
    length_km: Annotated[float, Field(ge=0.01, le=1500)]
    r1_ohm_per_km: Resistance
    x1_ohm_per_km: Reactance
    r0_ohm_per_km: Resistance
    x0_ohm_per_km: Reactance
    b1_us_per_km: Susceptance | None = None
    b0_us_per_km: Susceptance | None = None
    s: LineEnd = LineEnd()
    r: LineEnd = LineEnd()


class MonitoredLine(TwoEndedLine):
    id: Identifier
    max_clock_offset_s: Annotated[float, Field(gt=0, le=MAX_CLOCK_OFFSET_S)] = 10
    """Reports of the two ends that are further apart are not paired."""

    @property
    def end_ids(self) -> tuple[str, str]:
        return self.s.id or f"{self.id}-s", self.r.id or f"{self.id}-r"

    @model_validator(mode="after")
    def _two_ends(self) -> Self:
        if len(set(self.end_ids)) == 1:
            raise ValueError("the ends s and r need different ids")
        return self
