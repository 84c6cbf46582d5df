"""A transmission line that is measured at both ends: LINE.toml, and a `[[lines]]` table of the site file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from analytics.settings import Identifier, Settings

MAX_CLOCK_OFFSET_S = 60
MOST_CAPACITORS = 2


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
    """The name under which it publishes. By default, the line's id with -s or -r."""
    voltage: Channels | None = None
    """The channels of the voltages to ground."""
    current: Channels | None = None
    """The channels of the currents, flowing from the bus into the line."""
    voltage_transformer: Literal["capacitive", "inductive"] = "capacitive"
    """A capacitive one rings after a fall in voltage, which widens the uncertainty of a short fault."""
    reactor_ohm: Annotated[float, Field(ge=10, le=1e6)] | None = None
    """Of each phase of a shunt reactor whose current the current transformers include: kV² / Mvar."""
    neutral_reactor_ohm: Annotated[float, Field(ge=0, le=1e6)] = 0
    """Between that reactor's star point and ground."""

    @model_validator(mode="after")
    def _neutral_has_a_reactor(self) -> Self:
        if self.neutral_reactor_ohm and self.reactor_ohm is None:
            raise ValueError("neutral_reactor_ohm needs reactor_ohm")
        return self


class SeriesCapacitor(Settings):
    """One that lies between the voltage transformers of the two ends."""

    at_km: Annotated[float, Field(ge=0)]
    """From S: 0 or the line's length, for one at an end."""
    x_ohm: Annotated[float, Field(gt=0, le=1000)]
    """Its reactance, in each phase."""
    protective_kv: Annotated[float, Field(ge=1, le=2000)] | None = None
    """The peak voltage to which its varistors limit it. Without it the uncertainty is wider."""


class TwoEndedLine(Settings):
    length_km: Annotated[float, Field(ge=0.01, le=1500)]
    """From S to R."""
    r1_ohm_per_km: Resistance
    """The positive-sequence resistance."""
    x1_ohm_per_km: Reactance
    """The positive-sequence reactance."""
    r0_ohm_per_km: Resistance
    """The zero-sequence resistance."""
    x0_ohm_per_km: Reactance
    """The zero-sequence reactance."""
    b1_us_per_km: Susceptance | None = None
    """The positive-sequence susceptance. Without it the line is taken as overhead, so a cable needs it."""
    b0_us_per_km: Susceptance | None = None
    """The zero-sequence susceptance."""
    capacitors: Annotated[tuple[SeriesCapacitor, ...], Field(max_length=MOST_CAPACITORS)] = ()
    """Series capacitors. One behind an end's voltage transformers is no part of the line."""
    instrument_error_pct: Annotated[float, Field(ge=0, le=10)] = 1.0
    """The least error of the instrument transformers that the uncertainty allows for."""
    s: LineEnd = LineEnd()
    """The end from which distances count."""
    r: LineEnd = LineEnd()
    """The other end."""

    @model_validator(mode="after")
    def _capacitors_on_the_line(self) -> Self:
        if any(capacitor.at_km > self.length_km for capacitor in self.capacitors):
            raise ValueError(f"a capacitor's at_km is beyond the line's {self.length_km:g} km")
        return self


class MonitoredLine(TwoEndedLine):
    id: Identifier
    """Its name in incidents and alerts."""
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
