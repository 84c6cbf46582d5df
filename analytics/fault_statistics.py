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
    max: PositiveFloat

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self


class ResistanceLaw(Settings):
    """Log-uniform from `min` to `max`, or normal with `mean` and `std`."""

    min: PositiveFloat | None = None
    max: PositiveFloat | None = None
    mean: PositiveFloat | None = None
    std: NonNegativeFloat | None = None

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
    per_km_year: NonNegativeFloat | None = None
    per_year: NonNegativeFloat | None = None

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if (self.per_km_year is None) == (self.per_year is None):
            raise ValueError("give either per_km_year or per_year")
        return self


class FaultStatistics(Settings):
    resistance_ohm: ResistanceLaw = ResistanceLaw(min=0.1, max=30)
    load_level: Range = Range(min=0.4, max=1.0)
    type_odds: dict[FaultType, NonNegativeFloat] = Field(default_factory=TYPE_ODDS.copy)
    temporary: dict[FaultType, Share] = Field(default_factory=TEMPORARY_SHARE.copy)
    """The share of faults that are gone once a recloser has opened."""
    primary_failure: Share = 0.08
    per_km_year: NonNegativeFloat = 0.1
    levels: tuple[LevelRate, ...] = ()
    lines: dict[ModelName, NonNegativeFloat] = Field(default_factory=dict)
    """Faults a year on single lines, in place of their level's rate."""

    @model_validator(mode="after")
    def _some_type(self) -> Self:
        if not any(self.type_odds.values()):
            raise ValueError("type_odds must give at least one type odds above 0")
        return self
