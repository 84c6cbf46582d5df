"""One site's topics, and what each payload on them means."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import partial
from typing import TypeAlias

from paho.mqtt.matcher import MQTTMatcher

from analytics.errors import InputError, nearest_name
from analytics.events import Status
from analytics.instants import MILLISECOND_US
from analytics.two_ended.line import MonitoredLine
from analytics.two_ended.reports import LineEndReport
from ingest.kinds.kind import Sender, check_sender
from ingest.kinds.registry import SENDER_OF_TOPIC, TOPICS, topic_of_record
from ingest.meters import makers
from ingest.meters.backlog import backlog_payloads, is_backlog
from ingest.meters.clocks import Clock, RepeatedHour
from ingest.meters.mapped import MappedReader
from ingest.meters.mapping import MappedFormat
from ingest.meters.messages import NO_TIME_IN_FILE, Arrival, Message, Rejection, Unusable, quoted, reject
from ingest.meters.payloads import MAX_BACKLOG_BYTES, MAX_MESSAGE_BYTES, inflated, parse_json
from ingest.meters.source import NATIVE_FORMAT, MeterSource
from ingest.meters.topics import ROOT_LEVEL

Decoded: TypeAlias = Sequence[Message | Rejection]

_LINE_END_KINDS = ("phasors", "recording")
_NATIVE_KEYS = frozenset(("voltage_pu", "online", "device", "fault", "switch", "indicator", "feed"))
_PRESENCE_WORDS = {b"true": True, b"online": True, b"false": False, b"offline": False}
_KEPT_OF_OVERSIZE_BYTES = 1024
_CUT_MARK = b" (cut)"
_SITE_TABLES = {"device": "[[protection]]", "indicator": "[[indicators]]", "feed": "[[outage_feeds]]"}
_MAX_NAMES_FOR_HINT = 200
"""Past this, the search for the nearest name would slow a flood of bad messages down."""


@dataclass(frozen=True, slots=True)
class Senders:
    """Everything in a site that sends messages."""

    network_id: str
    meters: Sequence[MeterSource]
    zone: tzinfo | None = None
    frequency_hz: float = 60
    devices: Sequence[str] = ()
    lines: Sequence[MonitoredLine] = ()
    formats: Mapping[str, MappedFormat] = field(default_factory=dict)
    indicators: Sequence[str] = ()
    feeds: Sequence[str] = ()
    model_lines: Callable[[], Collection[str] | None] = lambda: None
    """Asked when a switch message comes. None where there is no model to check its name against."""


class Decoder:
    """Turns payloads into messages. What cannot be used comes back as a rejection: nothing raises."""

    def __init__(self, senders: Senders, repeated: RepeatedHour | None = None) -> None:
        self.senders = senders
        self.meters = {meter.id: meter for meter in senders.meters}
        self.only_meter = senders.meters[0].id if len(senders.meters) == 1 else None
        self.clocks = {
            meter.id: Clock(
                meter.timezone or senders.zone, round(meter.clock_offset_ms * MILLISECOND_US), repeated
            )
            for meter in senders.meters
        }
        self._site_clock = Clock(senders.zone, 0, repeated)
        self._known: dict[Sender, Collection[str]] = {
            "meter": self.meters,
            "device": frozenset(senders.devices),
            "indicator": frozenset(senders.indicators),
            "feed": frozenset(senders.feeds),
        }
        self._offsets_us = {meter: clock.ahead_us for meter, clock in self.clocks.items() if clock.ahead_us}
        self._prefix = f"{ROOT_LEVEL}/{senders.network_id}/"
        self._routes: dict[str, Callable[[str, bytes, Arrival], Decoded]] = {}
        for meter in senders.meters:
            for topic in makers.data_topics(senders.network_id, meter):
                self._routes[topic] = partial(self.decode_own_format, meter.id)
            for topic in makers.presence_topics(senders.network_id, meter):
                self._routes[topic] = partial(_read_presence, meter.id)
        self._matcher = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic, route in self._routes.items():
            self._matcher[topic] = route
        others = (topic for topic in self._routes if not self._is_native(topic) or topic.endswith("#"))
        self.topics = (f"{self._prefix}+/+", *others)

    def with_local_time(self, zone: tzinfo | None, repeated: RepeatedHour | None) -> "Decoder":
        """The same site, where times without a zone are read another way."""
        senders = self.senders
        if zone is not None:
            meters = [meter.model_copy(update={"timezone": None}) for meter in senders.meters]
            senders = replace(senders, zone=zone, meters=meters)
        return Decoder(senders, repeated)

    def offset_us(self, item: Message | Rejection) -> int:
        """What was taken off the time that the sender wrote, by its `clock_offset_ms`."""
        return self._offsets_us.get(getattr(item, "meter", ""), 0) if self._offsets_us else 0

    def handles(self, topic: str) -> bool:
        return self._is_native(topic) or self._route(topic) is not None

    def decode(self, topic: str, payload: bytes, arrival_us: int, retained: bool = False) -> Decoded:
        """A message from the broker. The topic decides who sent it."""
        try:
            if self._routes and (route := self._route(topic)):
                return route(topic, payload, Arrival(arrival_us, "retained" if retained else "live"))
            sender, kind = self._sender_and_kind(topic)
            if kind in _LINE_END_KINDS:
                return (self._read_line_end(kind, sender, payload, arrival_us),)
            self._check_sender(kind, sender)
            return (self._read(kind, sender, parse_json(payload), arrival_us),)
        except Unusable as error:
            return (_rejection(error, topic, payload),)

    def decode_own_format(self, meter_id: str, source: str, payload: bytes, arrival: Arrival) -> Decoded:
        """A payload in the format that the site file gives this meter."""
        meter = self.meters[meter_id]
        mapping = makers.format_of(meter, self.senders.formats)
        reader = MappedReader(mapping, meter, self.clocks[meter_id], self.senders.frequency_hz)
        decoded: list[Message | Rejection] = []
        from_file = arrival.way == "file"
        try:
            parts = (
                backlog_payloads(payload) if meter.format == "pqopen" and is_backlog(payload) else [payload]
            )
        except Unusable as error:
            return (_rejection(error, source, payload, from_file),)
        for part in parts:
            try:
                results = list(reader.read(parse_json(part), arrival))
            except Unusable as error:
                results = [error]
            decoded += (result for result in results if not isinstance(result, Unusable))
            if errors := [result for result in results if isinstance(result, Unusable)]:
                more = f" (and {len(errors) - 1} more in this message)" if errors[1:] else ""
                decoded.append(_rejection(f"{errors[0]}{more}", source, part, from_file))
        return decoded

    def decode_record(
        self, line: bytes, arrival_us: int, meter: str | None = None, source: str = ""
    ) -> Decoded:
        """One line of a file. `meter` is the sender of a line that names none."""
        try:
            record = parse_json(line)
            is_native = isinstance(record, dict) and not _NATIVE_KEYS.isdisjoint(record)
            if isinstance(record, dict) and not is_native and {"topic", "payload"} <= record.keys():
                return self._decode_capture(record["topic"], record["payload"], arrival_us, source, line)
            if not is_native and meter in self.meters and self.meters[meter].format != NATIVE_FORMAT:
                return self.decode_own_format(meter, source, line, Arrival(arrival_us, "file"))
            if not isinstance(record, dict):
                raise Unusable("the line must be a JSON object")
            kind = "phasors" if "fault" in record and "voltage_pu" not in record else topic_of_record(record)
            key = SENDER_OF_TOPIC.get(kind, "meter")
            sender = record.get(key) or record.get("device" if key == "switch" else "meter") or meter
            if not isinstance(sender, str):
                remedy = "add it, or give --meter" if key == "meter" else "add it"
                raise Unusable(f'the line has no "{key}" as text: {remedy}')
            return (self._read_filed(kind, sender, record, arrival_us),)
        except Unusable as error:
            return (_rejection(error, source, line, from_file=True),)

    def try_again(self, rejection: Rejection, arrival_us: int, retained: bool = False) -> Decoded:
        """Decode what a rejection kept, as of its first arrival. What was not kept whole keeps its reason."""
        source, payload = rejection.source, rejection.payload
        if payload.endswith(_CUT_MARK) or (rejection.from_file and not payload.lstrip().startswith(b"{")):
            return (rejection,)
        if rejection.from_file:
            return self.decode_record(payload, arrival_us, self.only_meter, source)
        return self.decode(source, payload, arrival_us, retained)

    def unknown_meter(self, name: str) -> Unusable:
        hint = nearest_name(name[:64], self.meters) if len(self.meters) <= _MAX_NAMES_FOR_HINT else ""
        return Unusable(f"unknown meter {quoted(name)}: it is not in the site file{hint}")

    def _decode_capture(
        self, topic: object, value: object, arrival_us: int, source: str, line: bytes
    ) -> Decoded:
        topic, payload = str(topic), (value if isinstance(value, str) else json.dumps(value)).encode()
        if route := self._route(topic):
            return [
                _rejection(item.reason, source, line, True) if isinstance(item, Rejection) else item
                for item in route(source, payload, Arrival(arrival_us, "file"))
            ]
        sender, kind = self._sender_and_kind(topic)
        return (self._read_filed(kind, sender, parse_json(payload), arrival_us),)

    def _read_filed(self, kind: str, sender: str, record: object, arrival_us: int) -> Message:
        if kind == "phasors":
            return self._read_line_end(kind, sender, json.dumps(record).encode(), arrival_us)
        self._check_sender(kind, sender)
        if kind == "status" and isinstance(record, dict) and record.get("time") is None:
            raise Unusable(NO_TIME_IN_FILE)
        return self._read(kind, sender, record, arrival_us)

    def _is_native(self, topic: str) -> bool:
        return topic.startswith(self._prefix) and topic.count("/") == 3

    def _route(self, topic: str) -> Callable[[str, bytes, Arrival], Decoded] | None:
        return self._routes.get(topic) or next(self._matcher.iter_match(topic), None)  # type: ignore[no-untyped-call]

    def _sender_and_kind(self, topic: str) -> tuple[str, str]:
        if not self._is_native(topic):
            raise Unusable(f"no meter of the site has the topic {quoted(topic)}")
        sender, _, kind = topic.removeprefix(self._prefix).partition("/")
        return sender, kind

    def _check_sender(self, kind: str, sender: str) -> None:
        role = SENDER_OF_TOPIC.get(kind)
        if role is None:
            kinds = ", ".join((*TOPICS, *_LINE_END_KINDS))
            raise Unusable(f"the topic ends in {quoted(kind)}, and not in one of: {kinds}")
        if role == "switch":
            self._check_switch(sender)
        elif sender not in self._known[role]:
            if role == "meter":
                raise self.unknown_meter(sender)
            raise Unusable(
                f"unknown {role} {quoted(sender)}: it is not a {_SITE_TABLES[role]} of the site file"
            )

    def _check_switch(self, name: str) -> None:
        lines = self.senders.model_lines()
        if lines is None or name.lower() in lines:
            return
        if all(name.lower() != device.lower() for device in self.senders.devices):
            raise Unusable(
                f"unknown switch {quoted(name)}: it is no line of the model, and no [[protection]]"
            )

    def _read(self, kind: str, sender: str, value: object, arrival_us: int) -> Message:
        clock = self.clocks[sender] if SENDER_OF_TOPIC[kind] == "meter" else self._site_clock
        message: Message = TOPICS[kind].read(value, sender, clock, arrival_us)
        return message

    def _read_line_end(self, kind: str, end_id: str, payload: bytes, arrival_us: int) -> LineEndReport:
        from ingest.recordings.line_ends import decode_line_end

        if kind == "phasors":
            payload = inflated(payload)
            fields = parse_json(payload)
            if isinstance(fields, dict):
                check_sender("meter", fields.get("meter"), end_id)
        site = self.senders
        try:
            report = decode_line_end(site.lines, end_id, kind, payload, site.zone, site.frequency_hz)
        except InputError as error:
            raise Unusable("; ".join(error.problems)) from None
        self._site_clock.corrected(report.start_us, arrival_us)
        return report


def _read_presence(meter: str, source: str, payload: bytes, arrival: Arrival) -> Decoded:
    online = _PRESENCE_WORDS.get(payload.strip().lower())
    if online is None:
        raise Unusable("the message must be true, false, Online or Offline")
    return (Status(meter, arrival.as_status_time(), online),)


def _rejection(reason: object, source: str, payload: bytes, from_file: bool = False) -> Rejection:
    may_be_large = is_backlog(payload) or source.endswith("/recording")
    if len(payload) > (MAX_BACKLOG_BYTES if may_be_large else MAX_MESSAGE_BYTES):
        payload = payload[:_KEPT_OF_OVERSIZE_BYTES] + _CUT_MARK
    return reject(reason, source, payload, from_file)
