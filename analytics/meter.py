"""Where a meter is and what it measures."""

from math import sqrt
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from analytics.settings import Identifier, ModelName, Settings

_SPLIT_PHASE_ONLY_V = (230, 240, 254)
"""PRODIST has no three-phase service at these line voltages. 220 and 440 V can be either."""


class Meter(Settings):
    id: Identifier
    """The third level of its topics."""
    name: str | None = Field(default=None, min_length=1, max_length=120)
    """Shown in place of the id."""
    nominal_kv: PositiveFloat
    """Line to line, also for a single-phase meter."""
    bus: ModelName | None = None
    """Its bus in the model. A meter with no place is scored, but does not help to locate."""
    transformer: ModelName | None = None
    """In place of `bus`: the model's transformer at which it is, on the side that has `nominal_kv`."""
    line: ModelName | None = None
    """Where it measures current, flowing from that line's first bus."""
    phases: Literal["A", "B", "C", "AB", "AC", "BC", "ABC"] = "ABC"
    """The phases that it is wired to."""
    wiring: Literal["wye", "delta", "split"] = "wye"
    """With "delta", its A, B and C are the line voltages AB, BC and CA.

    With "split", they are the legs of a split-phase service, each at half of `nominal_kv`.
    """
    noise_pu: PositiveFloat | None = None
    """The standard deviation of its voltages, where that is worse than a class A meter's."""
    clock_offset_ms: float = 0.0
    """How far its clock is ahead. It is taken off each time that the meter sends, on arrival."""
    heartbeat_s: PositiveFloat | None = None
    """How often it sends a heartbeat or a reading."""
    contracted_kv: PositiveFloat | None = None
    """Above low voltage, the voltage in the customer's contract, to which DRP and DRC refer."""
    monthly_charge: NonNegativeFloat | None = None
    """The month's charge for the use of the distribution system (EUSD), for compensation."""
    open_delta: bool = False
    """Its voltage transformers are in open delta, which halves the limit of DTT3."""
    customer_code: str | None = Field(default=None, min_length=1, max_length=64)
    """The customer's code in the BDGD, for reports."""
    latitude: float | None = Field(default=None, ge=-90, le=90)
    """Of the metering point, in degrees. In a `geographic` network, it places a meter that has no `bus`."""
    longitude: float | None = Field(default=None, ge=-180, le=180)
    """Goes with `latitude`."""

    @model_validator(mode="after")
    def _plausible_customer(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        share = round((self.contracted_kv or self.nominal_kv) / self.nominal_kv, 9)
        if share != 1 and self.nominal_kv <= 1:
            raise ValueError("at low voltage PRODIST refers to the nominal voltage: take contracted_kv out")
        if not 0.95 <= share <= 1.05:
            raise ValueError(f"contracted_kv is {share:.1%} of nominal_kv, and PRODIST allows 95 to 105%")
        return self

    @property
    def is_split_phase(self) -> bool:
        """Said by `wiring`, or plain from one or two legs at a voltage that only such a service has."""
        fits = self.phases != "ABC" and round(self.nominal_kv * 1000) in _SPLIT_PHASE_ONLY_V
        return self.wiring == "split" or (self.wiring == "wye" and fits)

    @property
    def nominal_v(self) -> float:
        """1 pu in primary volts, across the meter's inputs."""
        return self.nominal_kv * 1000 / (2 if self.is_split_phase else sqrt(3) if self.wiring == "wye" else 1)
