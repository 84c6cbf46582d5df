"""A heartbeat or a last will."""

from typing import NotRequired

from pydantic import with_config
from typing_extensions import TypedDict

from analytics.events import (
    Status,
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
class StatusShape(TypedDict):
    """A heartbeat or a last will, on sagwatch/<network>/<meter>/status."""

    meter: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    online: bool
    """True in a heartbeat, and false in a last will."""
    time: NotRequired[Time | None]
    """Needed in a file. On MQTT it defaults to the message's arrival."""


_SHAPE = Shape(StatusShape)


def _read(value: object, meter: str, clock: Clock, arrival_us: int) -> Status:
    fields = _SHAPE.check(value)
    check_sender("meter", fields.get("meter"), meter)
    time = fields.get("time")
    return Status(meter, arrival_us if time is None else clock.read(time, arrival_us), fields["online"])


STATUS = Kind(
    "status",
    Status,
    sender="meter",
    bearing="liveness",
    pack=lambda status: (status.meter, status.time_us, status.time_us, status.online),
    unpack=Status,
    write=lambda status: {"meter": status.meter, "time": to_iso(status.time_us), "online": status.online},
    topic=Topic("status", _SHAPE, _read, lambda record: "online" in record),
)
