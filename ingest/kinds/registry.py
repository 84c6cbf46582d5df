"""Every kind of message."""

from collections.abc import Mapping
from typing import Any

from ingest.kinds.event import EVENT, OPENED
from ingest.kinds.indicator import INDICATOR
from ingest.kinds.kind import Bearing, Kind
from ingest.kinds.line_end import LINE_END
from ingest.kinds.outage import OUTAGE
from ingest.kinds.reading import READING
from ingest.kinds.status import STATUS
from ingest.kinds.switch import SWITCH
from ingest.kinds.trip import TRIP

KINDS: tuple[Kind[Any], ...] = (EVENT, OPENED, READING, STATUS, SWITCH, INDICATOR, OUTAGE, TRIP, LINE_END)
"""A line of a file is of the first kind that recognises it."""

BY_NAME = {kind.name: kind for kind in KINDS}
BY_TYPE = {kind.type: kind for kind in KINDS}
TOPICS = {kind.topic.name: kind.topic for kind in KINDS if kind.topic}
SENDER_OF_TOPIC = {kind.topic.name: kind.sender for kind in KINDS if kind.topic}


def topic_of_record(record: Mapping[str, object]) -> str:
    return next((name for name, topic in TOPICS.items() if topic.recognises(record)), "event")


def names_bearing_on(bearing: Bearing) -> tuple[str, ...]:
    return tuple(kind.name for kind in KINDS if kind.bearing == bearing)
