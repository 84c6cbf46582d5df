"""Sagwatch's own messages, read and written."""

from collections.abc import Mapping
from typing import Any

from analytics.events import NO_PHASES, PHASES, ByPhase, Event, Reading, Status, Trip
from analytics.instants import to_iso
from ingest.meters import shapes
from ingest.meters.clocks import Clock
from ingest.meters.messages import Unusable, quoted
from ingest.meters.topics import ROOT_LEVEL

_KINDS = {Event: "event", Reading: "reading", Status: "status", Trip: "trip"}


def _by_phase(values: Mapping[Any, float | None] | None) -> ByPhase:
    if not values:
        return NO_PHASES
    a, b, c = values.get("A"), values.get("B"), values.get("C")
    # Adding 0.0 turns -0.0 into 0.0, so that equal messages are also stored alike.
    return (a if a is None else a + 0.0, b if b is None else b + 0.0, c if c is None else c + 0.0)


def _voltages(values: Mapping[Any, float | None]) -> ByPhase:
    voltage_pu = _by_phase(values)
    if voltage_pu == NO_PHASES:
        raise Unusable("voltage_pu has no value on any phase")
    return voltage_pu


def check_sender(key: str, named: object, sender: str) -> None:
    if named is not None and named != sender:
        raise Unusable(f'{key} {quoted(named)} in the message does not match "{sender}" in the topic')


def read_event(value: object, meter: str, clock: Clock, arrival_us: int) -> Event:
    fields = shapes.EVENT.check(value)
    check_sender("meter", fields.get("meter"), meter)
    return Event(
        meter,
        clock.read(fields["start"], arrival_us),
        fields["duration_ms"] + 0.0,
        _voltages(fields["voltage_pu"]),
        _by_phase(fields.get("prefault_pu")),
        _by_phase(fields.get("current_a")),
        _by_phase(fields.get("angle_jump_deg")),
    )


def read_reading(value: object, meter: str, clock: Clock, arrival_us: int) -> Reading:
    fields = shapes.READING.check(value)
    check_sender("meter", fields.get("meter"), meter)
    return Reading(
        meter,
        clock.read(fields["time"], arrival_us),
        _voltages(fields["voltage_pu"]),
        _by_phase(fields.get("thd_pct")),
        _by_phase(fields.get("pst")),
        fields.get("unbalance_pct"),
    )


def read_status(value: object, meter: str, clock: Clock, arrival_us: int) -> Status:
    fields = shapes.STATUS.check(value)
    check_sender("meter", fields.get("meter"), meter)
    time = fields.get("time")
    return Status(meter, arrival_us if time is None else clock.read(time, arrival_us), fields["online"])


def read_trip(value: object, device: str, clock: Clock, arrival_us: int) -> Trip:
    fields = shapes.TRIP.check(value)
    check_sender("device", fields.get("device"), device)
    return Trip(device, clock.read(fields["time"], arrival_us))


def topic_of(network_id: str, message: Event | Reading | Status | Trip) -> str:
    sender = message.device if isinstance(message, Trip) else message.meter
    return f"{ROOT_LEVEL}/{network_id}/{sender}/{_KINDS[type(message)]}"


def encode(message: Event | Reading | Status | Trip) -> dict[str, object]:
    """The message's JSON object, which serves both as a payload and as a line of a file."""
    match message:
        case Event():
            return {
                "meter": message.meter,
                "start": to_iso(message.start_us),
                "duration_ms": message.duration_ms,
                **_phase_fields(message, "voltage_pu", "prefault_pu", "current_a", "angle_jump_deg"),
            }
        case Reading():
            return {
                "meter": message.meter,
                "time": to_iso(message.time_us),
                **_phase_fields(message, "voltage_pu", "thd_pct", "pst"),
                **({} if message.unbalance_pct is None else {"unbalance_pct": message.unbalance_pct}),
            }
        case Status():
            return {"meter": message.meter, "time": to_iso(message.time_us), "online": message.online}
        case Trip():
            return {"device": message.device, "time": to_iso(message.time_us)}


def _phase_fields(message: Event | Reading, *names: str) -> dict[str, dict[str, float]]:
    return {
        name: {phase: value for phase, value in zip(PHASES, values, strict=True) if value is not None}
        for name in names
        if (values := getattr(message, name)) != NO_PHASES
    }
