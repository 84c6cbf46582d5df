"""A protective device reports that it opened."""

from typing import Any, NotRequired

from pydantic import with_config
from typing_extensions import TypedDict

from analytics.events import (
    NO_PHASES,
    Trip,
)
from analytics.instants import to_iso
from ingest.kinds.kind import (
    STRICT,
    Currents,
    Kind,
    Time,
    Topic,
    by_phase,
    check_sender,
    phase_fields,
)
from ingest.meters.clocks import Clock
from ingest.meters.shapes import Shape


@with_config(STRICT)
class TripShape(TypedDict):
    """A protective device opened, on sagwatch/<network>/<protection id>/trip."""

    device: NotRequired[str | None]
    """Needed in a file. On MQTT it must match the topic."""
    time: Time
    current_a: NotRequired[Currents | None]
    """The fault current that it measured. N is not used."""
    lockout: NotRequired[bool | None]
    """It will not reclose."""


_SHAPE = Shape(TripShape)


def _read(value: object, device: str, clock: Clock, arrival_us: int) -> Trip:
    fields = _SHAPE.check(value)
    check_sender("device", fields.get("device"), device)
    time_us = clock.read(fields["time"], arrival_us)
    return Trip(device, time_us, by_phase(fields.get("current_a")), bool(fields.get("lockout")))


def _write(trip: Trip) -> dict[str, object]:
    lockout = {"lockout": True} if trip.lockout else {}
    return {"device": trip.device, "time": to_iso(trip.time_us), **phase_fields(trip, "current_a"), **lockout}


def _pack(trip: Trip) -> tuple[str, int, int, object]:
    says_more = trip.lockout or trip.current_a != NO_PHASES
    return trip.device, trip.time_us, trip.time_us, (trip.current_a, trip.lockout) if says_more else None


def _unpack(device: str, time_us: int, body: Any) -> Trip:
    return Trip(device, time_us, tuple(body[0]), body[1]) if body else Trip(device, time_us)


TRIP = Kind(
    "trip",
    Trip,
    sender="device",
    bearing="fault",
    pack=_pack,
    unpack=_unpack,
    write=_write,
    topic=Topic("trip", _SHAPE, _read, lambda record: "device" in record),
)
