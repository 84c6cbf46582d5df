"""What meters and protective devices report, once parsed. Equal values are the same message."""

from dataclasses import dataclass
from typing import TypeAlias

from analytics.instants import MILLISECOND_US

PHASES = "ABC"

INTERRUPTION_BELOW_PU = 0.1
SAG_BELOW_PU = 0.9
SWELL_ABOVE_PU = 1.1

ByPhase: TypeAlias = tuple[float | None, float | None, float | None]
"""One value for each of A, B and C; None where the meter gave none."""

NO_PHASES: ByPhase = (None, None, None)


@dataclass(frozen=True, slots=True)
class Event:
    """A sag, swell or interruption at one meter, with the extreme voltage of one to three phases."""

    meter: str
    start_us: int
    duration_ms: float
    voltage_pu: ByPhase
    prefault_pu: ByPhase = NO_PHASES
    current_a: ByPhase = NO_PHASES
    angle_jump_deg: ByPhase = NO_PHASES

    @property
    def end_us(self) -> int:
        return self.start_us + round(self.duration_ms * MILLISECOND_US)


@dataclass(frozen=True, slots=True)
class EventOpened:
    """An event that has begun. It is kept, and counts only as the `Event` that later closes it."""

    meter: str
    start_us: int
    voltage_pu: ByPhase


@dataclass(frozen=True, slots=True)
class Reading:
    """A periodic steady-state measurement."""

    meter: str
    time_us: int
    voltage_pu: ByPhase
    thd_pct: ByPhase = NO_PHASES
    pst: ByPhase = NO_PHASES
    unbalance_pct: float | None = None


@dataclass(frozen=True, slots=True)
class Status:
    """A heartbeat, or with `online` false a last will."""

    meter: str
    time_us: int
    online: bool


@dataclass(frozen=True, slots=True)
class Trip:
    """A protective device reports that it opened."""

    device: str
    time_us: int
