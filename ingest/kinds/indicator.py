"""A faulted-circuit indicator saw fault current."""

from typing import NotRequired

from pydantic import with_config
from typing_extensions import TypedDict

from analytics.events import (
    Indication,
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
class IndicatorShape(TypedDict):
    """Fault current passed an indicator, on sagwatch/<network>/<indicator id>/indicator."""

    indicator: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    time: Time


_SHAPE = Shape(IndicatorShape)


def _read(value: object, indicator: str, clock: Clock, arrival_us: int) -> Indication:
    fields = _SHAPE.check(value)
    check_sender("indicator", fields.get("indicator"), indicator)
    return Indication(indicator, clock.read(fields["time"], arrival_us))


INDICATOR = Kind(
    "indicator",
    Indication,
    sender="indicator",
    bearing="fault",
    pack=lambda one: (one.indicator, one.time_us, one.time_us, None),
    unpack=lambda indicator, time_us, _: Indication(indicator, time_us),
    write=lambda one: {"indicator": one.indicator, "time": to_iso(one.time_us)},
    topic=Topic("indicator", _SHAPE, _read, lambda record: "indicator" in record),
)
