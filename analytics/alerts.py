"""Something that an operator should know."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from analytics.notes import Words

AlertKind: TypeAlias = Literal[
    "fault_located",
    "trv_superseded",
    "impact_factor",
    "meter_silent",
    "outage",
    "fault_unlocated",
    "limit_exceeded",
    "meter_faulty",
]

Outcome: TypeAlias = Literal["sustained", "temporary", "unknown"]
"""Whether supply stayed off after a fault."""


@dataclass(frozen=True, slots=True)
class Alert:
    """A revision keeps the `id`; one that no longer holds has `active` false."""

    id: str
    network: str
    kind: AlertKind
    start_us: int
    subject: str
    message: Words
    active: bool = True
    incident: str | None = None
    probability: float | None = None
    feeder: str | None = None
    outcome: Outcome | None = None
    """Of the fault or outage that it tells of."""
    end_us: int | None = None
    """When supply returned, or the limit was kept again."""
