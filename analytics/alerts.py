"""Something that an operator should know."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from analytics.notes import Words

AlertKind: TypeAlias = Literal["fault_located", "trv_superseded", "impact_factor", "meter_silent"]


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
