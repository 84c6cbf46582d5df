"""A breaker's or recloser's rating, and the circuit around it: the `rating` of a `[[protection]]` table."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from analytics.settings import Settings
from analytics.trv.standard import (
    LINE_PEAK_FACTOR,
    LINE_SURGE_IMPEDANCE_OHM,
    RATED_VOLTAGES_KV,
    T100_T3_US,
    BreakerClass,
)

ShortLineMethod: TypeAlias = Literal["type-test", "oliveira"]

FACTOR_RANGE = (1.05, 1.95)
"""The amplitude factors that the circuit can be given."""

_Kilovolts = Annotated[float, Field(ge=0.1, le=5_000)]
_Microseconds = Annotated[float, Field(ge=0.01, le=100_000)]
_Nanofarads = Annotated[float, Field(ge=0, le=100_000)]
_Overshoot = Annotated[float, Field(ge=FACTOR_RANGE[0], le=FACTOR_RANGE[1])]


class MakerEnvelope(Settings):
    """Two parameters (`peak_kv`, `t3_us`) or four (`u1_kv`, `t1_us`, `peak_kv`, `t2_us`)."""

    peak_kv: _Kilovolts
    """uc, the highest voltage."""
    t3_us: _Microseconds | None = None
    """With two parameters, when the peak is reached."""
    u1_kv: _Kilovolts | None = None
    """With four parameters, the voltage of the first corner."""
    t1_us: _Microseconds | None = None
    """The time of the first corner."""
    t2_us: _Microseconds | None = None
    """With four parameters, when the peak is reached."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        given = {name for name, value in self if value is not None} - {"peak_kv"}
        if given not in ({"t3_us"}, {"u1_kv", "t1_us", "t2_us"}):
            raise ValueError("give peak_kv with either t3_us, or all of u1_kv, t1_us and t2_us")
        if self.u1_kv is None or self.t1_us is None or self.t2_us is None:
            return self
        if self.u1_kv > self.peak_kv or self.t1_us >= self.t2_us:
            raise ValueError("u1_kv must not be above peak_kv, and t1_us must come before t2_us")
        if self.u1_kv / self.t1_us < self.peak_kv / self.t2_us:
            raise ValueError("the first segment, u1_kv in t1_us, must be the steeper one")
        return self


class Rating(Settings):
    voltage_kv: _Kilovolts | None = None
    """The rated voltage: 15, 17.5, 24, 36, 38, 72.5, 100, 123, 145, 170 or 245, or any with `envelope`."""
    interrupting_ka: Annotated[float, Field(ge=0.001, le=500)] | None = None
    """The rated breaking current."""
    breaker_class: BreakerClass = Field(default="S2", alias="class")
    """Up to 72.5 kV: "S2" for overhead lines, or "S1" for cables."""
    envelope: MakerEnvelope | None = None
    """Replaces every standard envelope. Only with it may the voltage and the current be left out."""
    short_line: ShortLineMethod = "type-test"
    """The stricter "oliveira" holds a short-line fault's whole voltage against the supply's envelope."""

    source_capacitance_nf: Annotated[_Nanofarads, Field(ge=0.01)] = 20.0
    """The stray capacitance of each phase on the source side: transformer, busbar and cables."""
    line_capacitance_nf: _Nanofarads = 0.5
    """The same on the line side: bushings and instrument transformers."""
    source_surge_nf: _Nanofarads = 0.0
    """Surge capacitors already fitted on the source side, on each phase."""
    line_surge_nf: _Nanofarads = 0.0
    """The same on the line side."""
    amplitude_factor: _Overshoot = 1.6
    """The damping of the source side: its first peak over the voltage at which it settles."""
    line_peak_factor: _Overshoot = LINE_PEAK_FACTOR
    """The same for the line's sawtooth."""
    surge_impedance_ohm: float = Field(default=LINE_SURGE_IMPEDANCE_OHM, ge=10, le=1_000)
    """Of the line. A cable has some tens of ohms."""
    cell_nf: Annotated[_Nanofarads, Field(ge=1)] = 150.0
    """One surge-capacitor cell, as tried for a remedy."""

    @model_validator(mode="after")
    def _has_envelope(self) -> Self:
        if self.envelope is not None:
            return self
        if self.voltage_kv is None or self.interrupting_ka is None:
            raise ValueError("give voltage_kv and interrupting_ka, or the maker's envelope")
        if self.voltage_kv not in RATED_VOLTAGES_KV:
            known = ", ".join(f"{kv:g}" for kv in RATED_VOLTAGES_KV)
            raise ValueError(
                f"there is no TRV table for a rated voltage of {self.voltage_kv:g} kV; "
                f"use one of {known} kV, or give the maker's envelope"
            )
        return self

    def defaults(self, keys: Iterable[str]) -> tuple[str, ...]:
        """The class where it counts, and those of `keys`, that the user left out: each as `key = value`."""
        unset = [f"{key} = {getattr(self, key):g}" for key in keys if key not in self.model_fields_set]
        by_class = self.envelope is None and self.voltage_kv in T100_T3_US[self.breaker_class]
        if by_class and "breaker_class" not in self.model_fields_set:
            unset.insert(0, f"class = {self.breaker_class}")
        return tuple(unset)
