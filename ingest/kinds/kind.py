"""What has to be said of a kind of message, and the parts that the kinds share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Literal, TypeAlias, TypeVar

from pydantic import ConfigDict, Field

from analytics.events import NO_PHASES, PHASES, ByPhase
from ingest.meters.clocks import Clock
from ingest.meters.messages import Unusable, quoted
from ingest.meters.shapes import MAX_VOLTAGE_PU, Shape

_Message = TypeVar("_Message")

Sender: TypeAlias = Literal["meter", "device", "switch", "indicator", "feed"]
"""What the topic's third level names. In a file, the key of that name says it."""

Bearing: TypeAlias = Literal["fault", "liveness", "switches", "line fault", "none"]
"""What a message can change of the incidents, and so which of them are looked at again."""

STRICT = ConfigDict(strict=True, allow_inf_nan=False, use_attribute_docstrings=True)
PerUnit = Annotated[float, Field(ge=0, le=MAX_VOLTAGE_PU)]
Magnitude = Annotated[float, Field(ge=0, le=1e9)]
Currents = dict[Literal["A", "B", "C", "N"], Magnitude | None]
Time = Annotated[
    str, Field(description="ISO 8601. Without an offset, it is in the zone that the site file names.")
]


@dataclass(frozen=True)
class Topic:
    """How a kind arrives as JSON, on sagwatch/<network>/<sender>/<name>."""

    name: str
    shape: Shape[Any]
    read: Callable[[object, str, Clock, int], Any]
    """From the JSON value, the sender, the sender's clock and the arrival."""
    recognises: Callable[[Mapping[str, object]], bool]
    """Whether a line of a file, which has no topic, is of this kind."""


@dataclass(frozen=True)
class Kind(Generic[_Message]):
    name: str
    """In the journal."""
    type: type[_Message]
    sender: Sender
    bearing: Bearing
    pack: Callable[[_Message], tuple[str, int, int, object]]
    """The journal's subject, time, end and body. Equal messages must give equal bodies."""
    unpack: Callable[[str, int, Any], _Message]
    """From the subject, the time and the body."""
    write: Callable[[_Message], dict[str, object]] | None = None
    """The JSON object, which serves both as a payload and as a line of a file."""
    topic: Topic | None = None


def by_phase(values: Mapping[Any, float | None] | None) -> ByPhase:
    if not values:
        return NO_PHASES
    a, b, c = values.get("A"), values.get("B"), values.get("C")
    # Adding 0.0 turns -0.0 into 0.0, so that equal messages are also stored alike.
    return (a if a is None else a + 0.0, b if b is None else b + 0.0, c if c is None else c + 0.0)


def voltages(values: Mapping[Any, float | None]) -> ByPhase:
    voltage_pu = by_phase(values)
    if voltage_pu == NO_PHASES:
        raise Unusable("voltage_pu has no value on any phase")
    return voltage_pu


def check_sender(key: str, named: object, sender: str) -> None:
    if named is not None and named != sender:
        raise Unusable(f'{key} {quoted(named)} in the message does not match "{sender}" in the topic')


def phase_fields(message: object, *names: str) -> dict[str, dict[str, float]]:
    """Those of the message's fields that have a value, as JSON objects by phase."""
    return {
        name: {phase: value for phase, value in zip(PHASES, values, strict=True) if value is not None}
        for name in names
        if (values := getattr(message, name)) != NO_PHASES
    }
