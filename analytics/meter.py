"""Where a meter is and what it measures."""

from typing import Literal

from pydantic import Field, PositiveFloat

from analytics.settings import Identifier, ModelName, Settings


class Meter(Settings):
    id: Identifier
    name: str | None = Field(default=None, min_length=1, max_length=120)
    """Shown in place of the id."""
    nominal_kv: PositiveFloat
    """Line to line."""
    bus: ModelName | None = None
    line: ModelName | None = None
    """Where it measures current, flowing from that line's first bus."""
    phases: Literal["A", "B", "C", "AB", "AC", "BC", "ABC"] = "ABC"
    wiring: Literal["wye", "delta"] = "wye"
    """With "delta", its A, B and C are the line voltages AB, BC and CA."""
    noise_pu: PositiveFloat | None = None
    """The standard deviation of its voltages, where that is worse than a class A meter's."""
    clock_offset_ms: float = 0.0
    """How far its clock is ahead. It is taken off each time that the meter sends, on arrival."""
    heartbeat_s: PositiveFloat | None = None
    """How often it sends a heartbeat or a reading."""
