"""One site's topics, and what each payload on them means."""

import json
from collections.abc import Callable, Mapping, Sequence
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
from ingest.meters import makers, native
from ingest.meters.backlog import backlog_payloads, is_backlog
from ingest.meters.clocks import Clock, RepeatedHour
from ingest.meters.mapped import MappedReader
from ingest.meters.mapping import MappedFormat
from ingest.meters.messages import NO_TIME_IN_FILE, Arrival, Message, Rejection, Unusable, quoted, reject
from ingest.meters.payloads import MAX_BACKLOG_BYTES, MAX_MESSAGE_BYTES, inflated, parse_json
from ingest.meters.source import NATIVE_FORMAT, MeterSource
from ingest.meters.topics import ROOT_LEVEL

Decoded: TypeAlias = Sequence[Message | Rejection]

_METER_READERS: dict[str, Callable[[object, str, Clock, int], Message]] = {
    "event": native.read_event,
    "reading": native.read_reading,
    "status": native.read_status,
}
_LINE_END_KINDS = ("phasors", "recording")
_NATIVE_KEYS = frozenset(("voltage_pu", "online", "device", "fault"))
_PRESENCE_WORDS = {b"true": True, b"online": True, b"false": False, b"offline": False}
_KEPT_OF_OVERSIZE_BYTES = 1024
_CUT_MARK = b" (cut)"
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
        self._devices = frozenset(senders.devices)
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
            kind = _kind_of(record)
            sender = record.get("meter") or meter
            if kind == "trip":
                sender = record.get("device") or sender
            if not isinstance(sender, str):
                raise Unusable('the line has no "meter" as text: add it, or give --meter')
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
        if kind in _METER_READERS:
            if sender not in self.meters:
                raise self.unknown_meter(sender)
        elif kind != "trip":
            kinds = ", ".join((*_METER_READERS, "trip", *_LINE_END_KINDS))
            raise Unusable(f"the topic ends in {quoted(kind)}, and not in one of: {kinds}")
        elif sender not in self._devices:
            raise Unusable(f"unknown device {quoted(sender)}: it is not a [[protection]] of the site file")

    def _read(self, kind: str, sender: str, value: object, arrival_us: int) -> Message:
        if kind == "trip":
            return native.read_trip(value, sender, self._site_clock, arrival_us)
        return _METER_READERS[kind](value, sender, self.clocks[sender], arrival_us)

    def _read_line_end(self, kind: str, end_id: str, payload: bytes, arrival_us: int) -> LineEndReport:
        from ingest.recordings.line_ends import decode_line_end

        if kind == "phasors":
            payload = inflated(payload)
            fields = parse_json(payload)
            if isinstance(fields, dict):
                native.check_sender("meter", fields.get("meter"), end_id)
        site = self.senders
        try:
            report = decode_line_end(site.lines, end_id, kind, payload, site.zone, site.frequency_hz)
        except InputError as error:
            raise Unusable("; ".join(error.problems)) from None
        self._site_clock.corrected(report.start_us, arrival_us)
        return report


def _kind_of(record: Mapping[str, object]) -> str:
    """A file has no topic to say it."""
    if "fault" in record and "voltage_pu" not in record:
        return "phasors"
    if "start" in record or "duration_ms" in record:
        return "event"
    if "voltage_pu" in record:
        return "reading" if "time" in record else "event"
    if "online" in record:
        return "status"
    return "trip" if "device" in record else "event"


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
