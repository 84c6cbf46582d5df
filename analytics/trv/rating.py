"""A breaker's or recloser's rating."""

from typing import Literal

from pydantic import Field, PositiveFloat

from analytics.settings import Settings


class Rating(Settings):
    voltage_kv: PositiveFloat
    interrupting_ka: PositiveFloat
    breaker_class: Literal["S1", "S2"] = Field(default="S2", alias="class")
    source_capacitance_nf: PositiveFloat | None = None
