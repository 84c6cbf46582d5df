"""Watch a broker and poll meters, and say how each message is understood. Nothing is stored."""

import json
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from paho.mqtt.client import Client, MQTTMessage

from analytics.errors import InputError, nearest_name
from analytics.events import EventOpened, Reading
from analytics.instants import to_iso
from analytics.two_ended.reports import LineEndReport
from ingest.kinds.registry import BY_TYPE
from ingest.meters import native
from ingest.meters.decoder import Decoded, Decoder
from ingest.meters.messages import Message, Rejection, Unusable, reject
from ingest.meters.payloads import inflated
from ingest.meters.topics import ROOT_LEVEL
from ingest.mqtt.broker import Broker, connected
from service.site.schema import Site

if TYPE_CHECKING:
    from ingest.modbus.polling import Poll

_SHOWN_CHARS = 600
_SUBSCRIBE_TIMEOUT_S = 20
_WAKE_S = 0.5
_POLLING_TURN_S = 0.1
_PLAUSIBLE_READING_PU = (0.8, 1.2)


@dataclass(frozen=True, slots=True)
class Heard:
    topic: str
    payload: bytes
    arrival_us: int
    decoded: Decoded


def listen(site: Site, broker: Broker, seconds: float | None, say: Callable[[str], None]) -> Iterator[Heard]:
    """What the site's meters publish, and what polling them gives."""
    polled = site.polled_meters()
    with ExitStack() as stack:
        sources: list[Callable[[], Iterable[Heard]]] = []
        try:
            sources.append(stack.enter_context(_subscription(broker, site.decoder, 0 if polled else _WAKE_S)))
            say(f"Listening to {broker}. Ctrl-C stops.")
        except InputError as error:
            if not polled:
                raise
            say(f"Listening to Modbus meters only: {error}")
        if polled:
            from ingest.modbus.polling import Poller

            poller = stack.enter_context(closing(Poller()))
            poller.follow(polled)
            sources.append(lambda: map(_heard_poll, poller.run_for(_POLLING_TURN_S)))
        deadline = None if seconds is None else time.monotonic() + seconds
        while deadline is None or time.monotonic() < deadline:
            for source in sources:
                yield from source()


def _heard_poll(poll: "Poll") -> Heard:
    source = poll.polled.source
    items = (reject(poll.unanswered, source, b""),) if poll.unanswered else poll.items
    return Heard(source, json.dumps(poll.values).encode(), poll.time_us, items)


@contextmanager
def _subscription(broker: Broker, decoder: Decoder, wait_s: float) -> Iterator[Callable[[], Iterator[Heard]]]:
    """Every message on the site's topics, and the first on each other topic, so that a wrong one shows."""
    arrivals: queue.SimpleQueue[tuple[MQTTMessage, int]] = queue.SimpleQueue()
    strangers: set[str] = set()

    def arrived() -> Iterator[Heard]:
        for _ in range(arrivals.qsize() or 1):
            try:
                message, arrival_us = arrivals.get(timeout=wait_s)
            except queue.Empty:
                return
            topic, payload = message.topic, bytes(message.payload)
            if decoder.handles(topic):
                yield Heard(
                    topic, payload, arrival_us, decoder.decode(topic, payload, arrival_us, message.retain)
                )
            elif topic not in strangers and not _is_alert(topic):
                strangers.add(topic)
                reason = f"no meter of the site has this topic{nearest_name(topic[:200], decoder.topics)}"
                yield Heard(topic, payload, arrival_us, (reject(reason, topic, b""),))

    with connected(broker) as client:
        client.on_message = lambda _client, _data, message: arrivals.put((message, time.time_ns() // 1000))
        topics = next((t for t in (("#",), decoder.topics) if _subscribe(client, t)), None)
        if topics is None:
            raise InputError(f"{broker}: the broker refuses the subscription; check this user's rights")

        def subscribe_again(*_: object) -> None:
            client.subscribe([(topic, 1) for topic in topics])

        client.on_connect = subscribe_again
        yield arrived


def _subscribe(client: Client, topics: tuple[str, ...]) -> bool:
    granted: queue.SimpleQueue[bool] = queue.SimpleQueue()
    client.on_subscribe = lambda _c, _d, _id, codes, _p: granted.put(not any(c.is_failure for c in codes))
    client.subscribe([(topic, 1) for topic in topics])
    try:
        return granted.get(timeout=_SUBSCRIBE_TIMEOUT_S)
    except queue.Empty:
        return False


def _is_alert(topic: str) -> bool:
    return topic.split("/")[::2] == [ROOT_LEVEL, "alerts"]


def heard_document(heard: Heard) -> dict[str, object]:
    return {
        "topic": heard.topic,
        "arrived": to_iso(heard.arrival_us),
        "payload": _preview(heard.payload),
        "understood": [_message_document(item) for item in heard.decoded if not isinstance(item, Rejection)],
        "rejected": [item.reason for item in heard.decoded if isinstance(item, Rejection)],
    }


def heard_lines(heard: Heard) -> Iterator[str]:
    yield f"{to_iso(heard.arrival_us // 1000 * 1000)}  {heard.topic}"
    yield f"  payload: {_preview(heard.payload)}"
    if not heard.decoded:
        yield "  understood: it holds nothing to store"
    for item in heard.decoded:
        if isinstance(item, Rejection):
            yield f"  rejected: {item.reason}"
            continue
        fields = _message_document(item)
        kind = fields.pop("kind")
        yield f"  {kind}: " + "; ".join(f"{key} {_plain(value)}" for key, value in fields.items())
        if isinstance(item, Reading) and not _is_plausible(item):
            yield "  that is far from 1 pu: check the meter's nominal_kv, wiring, phases and vt_ratio"


def _message_document(message: Message) -> dict[str, object]:
    if isinstance(message, LineEndReport):
        return {
            "kind": "line_end",
            "line": message.line,
            "end": message.end,
            "start": to_iso(message.start_us),
        }
    kind = "event_opened" if isinstance(message, EventOpened) else BY_TYPE[type(message)].name
    return {"kind": kind, **native.encode(message)}


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return " ".join(f"{key}={one:.3f}" if isinstance(one, float) else key for key, one in value.items())
    return "not yet known" if value is None else str(value)


def _is_plausible(reading: Reading) -> bool:
    low_pu, high_pu = _PLAUSIBLE_READING_PU
    return all(low_pu <= value <= high_pu for value in reading.voltage_pu if value is not None)


def _preview(payload: bytes) -> str:
    try:
        text = " ".join(inflated(payload).decode().split())
    except (Unusable, UnicodeDecodeError):
        return f"({len(payload):,} bytes)"
    return text if len(text) <= _SHOWN_CHARS else f"{text[:_SHOWN_CHARS]}…"
