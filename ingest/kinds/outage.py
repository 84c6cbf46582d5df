"""A smart meter's last gasp, or its return."""

from typing import Annotated, NotRequired

from pydantic import Field, with_config
from typing_extensions import TypedDict

from analytics.events import (
    SupplyReport,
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
from ingest.meters.messages import Unusable
from ingest.meters.shapes import Shape

_Name = Annotated[str, Field(min_length=1, max_length=128)]


@with_config(STRICT)
class OutageShape(TypedDict):
    """A customer lost or regained supply, on sagwatch/<network>/<feed id>/outage."""

    feed: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    time: Time
    load: NotRequired[_Name | None]
    """A load of the model. Give this or `bus`."""
    bus: NotRequired[_Name | None]
    """A bus of the model."""
    restored: NotRequired[bool | None]
    """Supply is back."""


_SHAPE = Shape(OutageShape)


def _read(value: object, feed: str, clock: Clock, arrival_us: int) -> SupplyReport:
    fields = _SHAPE.check(value)
    check_sender("feed", fields.get("feed"), feed)
    load, bus = fields.get("load"), fields.get("bus")
    if not load and not bus:
        raise Unusable("load is missing: name the load, or else the bus, that lost supply")
    time_us = clock.read(fields["time"], arrival_us)
    return SupplyReport(
        feed, time_us, load and load.lower(), bus and bus.lower(), bool(fields.get("restored"))
    )


def _write(report: SupplyReport) -> dict[str, object]:
    said = {"load": report.load, "bus": report.bus, "restored": report.restored}
    return {"feed": report.feed, "time": to_iso(report.time_us)} | {
        key: one for key, one in said.items() if one
    }


OUTAGE = Kind(
    "outage",
    SupplyReport,
    sender="feed",
    bearing="fault",
    pack=lambda one: (one.feed, one.time_us, one.time_us, (one.load, one.bus, one.restored)),
    unpack=lambda feed, time_us, body: SupplyReport(feed, time_us, *body),
    write=_write,
    topic=Topic("outage", _SHAPE, _read, lambda record: "feed" in record),
)
