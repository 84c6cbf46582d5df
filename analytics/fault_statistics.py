"""How often faults happen, and of what kind: the `[faults]` table of the site file."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from analytics.settings import ModelName, Settings

FaultType: TypeAlias = Literal["LG", "LL", "LLG", "LLL"]
Share = Annotated[float, Field(ge=0, le=1)]

FAULT_KINDS: tuple[tuple[FaultType, str], ...] = (
    *(("LG", phase) for phase in "ABC"),
    *(("LL", pair) for pair in ("AB", "BC", "AC")),
    *(("LLG", pair) for pair in ("AB", "BC", "AC")),
    ("LLL", "ABC"),
)
"""Every type on every choice of phases. In LL the resistance joins the two phases; in the others each
faulted phase has that resistance to ground."""

# Andrade (2011), tables 4.2 and 4.4. The three-phase row of 4.4 adds up to 101%: its permanent share is kept.
TYPE_ODDS: dict[FaultType, float] = {"LG": 0.8005, "LL": 0.1101, "LLG": 0.0766, "LLL": 0.0128}
TEMPORARY_SHARE: dict[FaultType, float] = {"LG": 0.756, "LL": 0.276, "LLG": 0.102, "LLL": 0.035}


class Range(Settings):
    min: PositiveFloat
    """The lowest value."""
    max: PositiveFloat
    """The highest value."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self


class ResistanceLaw(Settings):
    """Log-uniform from `min` to `max`, or normal with `mean` and `std`."""

    min: PositiveFloat | None = None
    """The least resistance of a log-uniform law."""
    max: PositiveFloat | None = None
    """Its greatest resistance."""
    mean: PositiveFloat | None = None
    """The mean of a normal law, in place of `min` and `max`."""
    std: NonNegativeFloat | None = None
    """Its standard deviation."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in ({"min", "max"}, {"mean", "std"}):
            raise ValueError("give either min and max (log-uniform) or mean and std (normal)")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self


class LevelRate(Settings):
    """The faults of one voltage level: per km, or in all and then shared by length."""

    kv: PositiveFloat
    """The level's voltage, line to line."""
    per_km_year: NonNegativeFloat | None = None
    """Faults a year on each km of it."""
    per_year: NonNegativeFloat | None = None
    """In place of `per_km_year`: faults a year on the whole level."""

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if (self.per_km_year is None) == (self.per_year is None):
            raise ValueError("give either per_km_year or per_year")
        return self


class FaultStatistics(Settings):
    resistance_ohm: ResistanceLaw = ResistanceLaw(min=0.1, max=30)
    """In an LL fault it joins the two phases. In the others, each faulted phase has it to ground."""
    load_level: Range = Range(min=0.4, max=1.0)
    """The range of the load, as a share of the model's."""
    type_odds: dict[FaultType, NonNegativeFloat] = Field(default_factory=TYPE_ODDS.copy)
    """The odds of each type of fault. The default is table 4.2 of Andrade (2011)."""
    temporary: dict[FaultType, Share] = Field(default_factory=TEMPORARY_SHARE.copy)
    """The share of faults that are gone once a recloser has opened."""
    primary_failure: Share = 0.08
    """The share of faults that the fastest device fails to clear, so that the next one does."""
    per_km_year: NonNegativeFloat = 0.1
    """Faults a year on each km. The default is a placeholder: set it before you read any yearly figure."""
    levels: tuple[LevelRate, ...] = ()
    """The rates of whole voltage levels, in place of `per_km_year`."""
    lines: dict[ModelName, NonNegativeFloat] = Field(default_factory=dict)
    """Faults a year on single lines, in place of their level's rate."""

    @model_validator(mode="after")
    def _some_type(self) -> Self:
        if not any(self.type_odds.values()):
            raise ValueError("type_odds must give at least one type odds above 0")
        return self
