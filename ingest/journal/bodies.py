"""Messages as journal rows. Equal messages give equal text, which is how duplicates are found."""

import zlib
from dataclasses import replace
from typing import Any, NamedTuple

import orjson

from analytics.events import Event, Reading, RmsTrend, Waveform
from ingest.kinds.event import EVENT
from ingest.kinds.reading import READING
from ingest.kinds.registry import BY_TYPE
from ingest.meters.messages import Message


class Row(NamedTuple):
    kind: str
    subject: str
    time_us: int
    end_us: int
    body: str


def to_row(message: Message) -> Row:
    kind = BY_TYPE[type(message)]
    subject, time_us, end_us, body = kind.pack(message)
    text = orjson.dumps(body).decode()
    if "-0.0" in text:  # Minus zero equals zero, so it must read the same.
        text = text.replace("-0.0,", "0.0,").replace("-0.0]", "0.0]")
    return Row(kind.name, subject, time_us, end_us, text)


def detail_of(message: Message) -> bytes | None:
    """An event's RMS trend and waveform, which are too large for the indexed body."""
    if not isinstance(message, Event) or (message.rms is None and message.waveform is None):
        return None
    return zlib.compress(orjson.dumps((message.rms, message.waveform), option=orjson.OPT_SERIALIZE_NUMPY), 1)


def event_from(meter: str, start_us: int, body: str, detail: bytes | None = None) -> Event:
    event = EVENT.unpack(meter, start_us, orjson.loads(body))
    if detail is None:
        return event
    rms, waveform = orjson.loads(zlib.decompress(detail))
    return replace(
        event, rms=rms and RmsTrend(**_frozen(rms)), waveform=waveform and Waveform(**_frozen(waveform))
    )


def _frozen(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: tuple(map(tuple, value)) if isinstance(value, list) else value for name, value in fields.items()
    }


def reading_from(meter: str, time_us: int, body: str) -> Reading:
    return READING.unpack(meter, time_us, orjson.loads(body))
