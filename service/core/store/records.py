"""What the store is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Generic, TypeVar

from analytics.alerts import Alert, Outcome
from analytics.fault_causes import Cause
from analytics.location.results import Location
from analytics.notes import Words

Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class IncidentFilter:
    feeder: str | None = None
    outcome: str | None = None
    cause: str | None = None
    search: str | None = None
    """Part of its id, or of the name of a meter, feeder, device or line of its zone, or of its finding."""


@dataclass(frozen=True, slots=True)
class Selection:
    network: str | None = None
    meter: str | None = None
    kind: str | None = None
    since_us: int | None = None
    until_us: int | None = None
    """Not included."""
    limit: int | None = None
    offset: int = 0
    newest_first: bool = False
    of_incidents: IncidentFilter = field(default_factory=IncidentFilter)


@dataclass(frozen=True, slots=True)
class Stored(Generic[Item]):
    network: str
    item: Item


@dataclass(frozen=True, slots=True)
class StoredNetwork:
    id: str
    zone: tzinfo
    meters: tuple[str, ...]
    geographic: bool
    language: str


@dataclass(frozen=True, slots=True)
class StoredIncident:
    network: str
    id: str
    start_us: int
    end_us: int
    meters: tuple[str, ...]
    location: Location | None
    reason: Words | None
    """Why it has no location."""
    revision: int | None = None
    """What it was judged on. None where there was no model, and for an incident of the first release."""
    switches: Mapping[str, bool] = field(default_factory=dict)
    """The lines that were not as that revision draws them, each with whether it was closed."""
    outcome: Outcome = "unknown"


@dataclass(frozen=True, slots=True)
class StoredDuty:
    """What clearing an incident asked of one device."""

    network: str
    device: str
    incident: str
    start_us: int
    fields: Mapping[str, float | str]


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    time_us: int
    by: str = ""
    note: str = ""


@dataclass(frozen=True, slots=True)
class StoredAlert:
    alert: Alert
    acknowledgement: Acknowledgement | None
    withdrawn: bool = False
    """Later messages showed that it was never true."""
    historic: bool = False
    """It comes from imported files, and waits for nobody's acknowledgement."""


@dataclass(frozen=True, slots=True)
class Finding:
    """What a crew found."""

    network: str
    incident: str
    line: str | None
    """None where it found nothing."""
    note: str
    by: str
    time_us: int
    cause: Cause | None = None
    fraction: float | None = None
    """Of the line's length, from its first bus, where the crew gave a point."""
    x: float | None = None
    y: float | None = None
    """That point, in the model's coordinates."""


@dataclass(frozen=True, slots=True)
class ImpactDay:
    """The impact factor of the 30 days that end with the local day which starts at `start_us`."""

    network: str
    meter: str
    start_us: int
    value: float


@dataclass(frozen=True, slots=True)
class Refused:
    """A line that InfluxDB would not take."""

    line: str
    reason: str
    time_us: int


@dataclass(frozen=True, slots=True)
class Rejected:
    id: int
    network: str
    source: str
    """The topic, or `file:line`."""
    reason: str
    payload: bytes
    time_us: int
    times: int
    """How often the same payload came on the same topic."""
