"""What meters, protective devices and switches report, once parsed. Equal values are the same message."""

from typing import TypeAlias

from analytics.frozen import frozen
from analytics.instants import MILLISECOND_US

PHASES = "ABC"

INTERRUPTION_BELOW_PU = 0.1
SAG_BELOW_PU = 0.9
SWELL_ABOVE_PU = 1.1

ByPhase: TypeAlias = tuple[float | None, float | None, float | None]
"""One value for each of A, B and C; None where the meter gave none."""

NO_PHASES: ByPhase = (None, None, None)

SeriesByPhase: TypeAlias = tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]
"""Evenly spaced values for each of A, B and C; empty where the meter gave none."""

NO_SERIES: SeriesByPhase = ((), (), ())


@frozen
class RmsTrend:
    """Value n is the RMS of the cycle that ends `offset_ms` + n · `step_ms` after the event's start."""

    offset_ms: float
    step_ms: float
    voltage_pu: SeriesByPhase
    current_a: SeriesByPhase = NO_SERIES


@frozen
class Waveform:
    """Sample n was taken `offset_ms` + n · `step_ms` after the event's start."""

    offset_ms: float
    step_ms: float
    frequency_hz: float
    voltage_pu: SeriesByPhase
    """Instantaneous, over the nominal RMS voltage: a healthy phase peaks at √2."""
    current_a: SeriesByPhase = NO_SERIES


@frozen
class Event:
    """A sag, swell or interruption at one meter, with the extreme voltage of one to three phases."""

    meter: str
    start_us: int
    duration_ms: float
    voltage_pu: ByPhase
    prefault_pu: ByPhase = NO_PHASES
    current_a: ByPhase = NO_PHASES
    angle_jump_deg: ByPhase = NO_PHASES
    worst_only: bool = False
    """The meter gave its worst phase without saying which it was. The value stands in A's place."""
    rms: RmsTrend | None = None
    waveform: Waveform | None = None

    @property
    def end_us(self) -> int:
        return self.start_us + round(self.duration_ms * MILLISECOND_US)


@frozen
class EventOpened:
    """An event that has begun. It is kept, and counts only as the `Event` that later closes it."""

    meter: str
    start_us: int
    voltage_pu: ByPhase
    worst_only: bool = False


@frozen
class Reading:
    """A periodic steady-state measurement."""

    meter: str
    time_us: int
    voltage_pu: ByPhase
    thd_pct: ByPhase = NO_PHASES
    pst: ByPhase = NO_PHASES
    unbalance_pct: float | None = None
    thd_even_pct: ByPhase = NO_PHASES
    """PRODIST's DTTp: the distortion by even harmonics that are no multiple of 3."""
    thd_odd_pct: ByPhase = NO_PHASES
    """DTTi: by odd harmonics that are no multiple of 3."""
    thd_triplen_pct: ByPhase = NO_PHASES
    """DTT3: by multiples of 3."""
    line_voltage_pu: ByPhase = NO_PHASES
    """AB, BC and CA, from a meter whose `voltage_pu` is to neutral."""


@frozen
class Status:
    """A heartbeat, or with `online` false a last will."""

    meter: str
    time_us: int
    online: bool


@frozen
class Trip:
    """A protective device reports that it opened."""

    device: str
    time_us: int
    current_a: ByPhase = NO_PHASES
    """The fault current that it measured."""
    lockout: bool = False
    """It will not reclose."""


@frozen
class Switching:
    """A line of the model, or a protective device, was opened or closed."""

    switch: str
    """In lower case, as OpenDSS has its names."""
    time_us: int
    closed: bool


@frozen
class Indication:
    """Fault current passed a faulted-circuit indicator."""

    indicator: str
    time_us: int


@frozen
class SupplyReport:
    """A smart meter's last gasp, or with `restored` its return. It names a load or a bus, in lower case."""

    feed: str
    time_us: int
    load: str | None = None
    bus: str | None = None
    restored: bool = False
