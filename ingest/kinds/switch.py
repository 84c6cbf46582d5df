"""A line or a protective device is opened or closed."""

from typing import NotRequired

from pydantic import with_config
from typing_extensions import TypedDict

from analytics.events import (
    Switching,
)
from analytics.instants import to_iso
from ingest.kinds.kind import (
    STRICT,
    Kind,
    Time,
    Topic,
    check_sender,
)
from ingest.meters.clocks import Clock
from ingest.meters.shapes import Shape


@with_config(STRICT)
class SwitchShape(TypedDict):
    """A switching, on sagwatch/<network>/<line or protection id>/switch."""

    switch: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    time: Time
    closed: bool
    """True once it is closed, and false once it is open."""


_SHAPE = Shape(SwitchShape)


def _read(value: object, switch: str, clock: Clock, arrival_us: int) -> Switching:
    fields = _SHAPE.check(value)
    check_sender("switch", (fields.get("switch") or switch).lower(), switch.lower())
    return Switching(switch.lower(), clock.read(fields["time"], arrival_us), fields["closed"])


SWITCH = Kind(
    "switch",
    Switching,
    sender="switch",
    bearing="switches",
    pack=lambda one: (one.switch, one.time_us, one.time_us, one.closed),
    unpack=Switching,
    write=lambda one: {"switch": one.switch, "time": to_iso(one.time_us), "closed": one.closed},
    topic=Topic("switch", _SHAPE, _read, lambda record: "closed" in record or "switch" in record),
)
