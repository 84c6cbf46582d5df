"""Messages as journal rows. Equal messages give equal text, which is how duplicates are found."""

from typing import Any, NamedTuple

import orjson

from analytics.events import NO_PHASES, Event, EventOpened, Reading, Status, Trip
from analytics.two_ended.reports import LineEndReport, from_stored, to_stored
from ingest.meters.messages import Message


class Row(NamedTuple):
    kind: str
    subject: str
    time_us: int
    end_us: int
    body: str


def to_row(message: Message) -> Row:
    match message:
        case Event():
            parts = [
                message.duration_ms,
                message.voltage_pu,
                message.prefault_pu,
                message.current_a,
                message.angle_jump_deg,
            ]
            while len(parts) > 2 and parts[-1] == NO_PHASES:
                parts.pop()
            return Row("event", message.meter, message.start_us, message.end_us, _text(parts))
        case Reading():
            values = (message.voltage_pu, message.thd_pct, message.pst, message.unbalance_pct)
            return _instant("reading", message.meter, message.time_us, values)
        case Status():
            return _instant("status", message.meter, message.time_us, message.online)
        case EventOpened():
            return _instant("opened", message.meter, message.start_us, message.voltage_pu)
        case Trip():
            return _instant("trip", message.device, message.time_us, None)
        case LineEndReport():
            return _instant("line_end", message.line, message.start_us, to_stored(message))


def _instant(kind: str, subject: str, time_us: int, body: object) -> Row:
    return Row(kind, subject, time_us, time_us, _text(body))


def _text(body: object) -> str:
    """Minus zero equals zero, so it must read the same."""
    text = orjson.dumps(body).decode()
    return text.replace("-0.0,", "0.0,").replace("-0.0]", "0.0]") if "-0.0" in text else text


def event_from(meter: str, start_us: int, body: str) -> Event:
    duration_ms, *by_phase = orjson.loads(body)
    parts: list[Any] = [tuple(values) for values in by_phase]
    return Event(meter, start_us, duration_ms, *parts)


def reading_from(meter: str, time_us: int, body: str) -> Reading:
    voltage_pu, thd_pct, pst, unbalance_pct = orjson.loads(body)
    return Reading(meter, time_us, tuple(voltage_pu), tuple(thd_pct), tuple(pst), unbalance_pct)


def line_end_from(body: str) -> LineEndReport:
    return from_stored(orjson.loads(body))
