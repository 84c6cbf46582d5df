"""Sagwatch's own messages, as JSON objects on their topics."""

from analytics.events import Event
from ingest.kinds import event
from ingest.kinds.registry import BY_TYPE
from ingest.meters.clocks import Clock
from ingest.meters.messages import Message, Unusable
from ingest.meters.topics import ROOT_LEVEL


def read_event(value: object, meter: str, clock: Clock, arrival_us: int) -> Event:
    """Read an event that has ended. One with no duration is refused."""
    read = event.read_event(value, meter, clock, arrival_us)
    if not isinstance(read, Event):
        raise Unusable("duration_ms is missing")
    return read


def topic_of(network_id: str, message: Message) -> str:
    kind = BY_TYPE[type(message)]
    assert kind.topic is not None
    return f"{ROOT_LEVEL}/{network_id}/{getattr(message, kind.sender)}/{kind.topic.name}"


def encode(message: Message) -> dict[str, object]:
    """The message's JSON object, which serves both as a payload and as a line of a file."""
    write = BY_TYPE[type(message)].write
    assert write is not None
    return write(message)
