"""Turn a payload from the broker, or a line of a file, into messages or a rejection."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import TypeAlias

from analytics.events import Status
from ingest.kinds.registry import SENDER_OF_TOPIC, topic_of_record
from ingest.meters import makers
from ingest.meters.backlog import backlog_payloads, is_backlog
from ingest.meters.clocks import RepeatedHour
from ingest.meters.mapped import MappedReader
from ingest.meters.messages import Arrival, Message, Rejection, Unusable, reject
from ingest.meters.native_reader import NativeReader
from ingest.meters.payloads import MAX_BACKLOG_BYTES, MAX_MESSAGE_BYTES, parse_json
from ingest.meters.routes import Route, Routes
from ingest.meters.senders import Senders
from ingest.meters.source import NATIVE_FORMAT

Decoded: TypeAlias = Sequence[Message | Rejection]

_NATIVE_KEYS = frozenset(("voltage_pu", "online", "device", "fault", "switch", "indicator", "feed"))
_PRESENCE_WORDS = {b"true": True, b"online": True, b"false": False, b"offline": False}
_KEPT_OF_OVERSIZE_BYTES = 1024
_CUT_MARK = b" (cut)"


class Decoder:
    """Turns payloads into messages. What cannot be used comes back as a rejection: nothing raises."""

    def __init__(self, senders: Senders, repeated: RepeatedHour | None = None) -> None:
        self.senders = senders
        self.meters = {meter.id: meter for meter in senders.meters}
        self.only_meter = senders.meters[0].id if len(senders.meters) == 1 else None
        self._native = NativeReader(senders, repeated)
        self.clocks = self._native.clocks
        self._offsets_us = {meter: clock.ahead_us for meter, clock in self.clocks.items() if clock.ahead_us}
        self._routes = Routes(senders)
        self.topics = self._routes.topics

    def with_local_time(self, zone: tzinfo | None, repeated: RepeatedHour | None) -> "Decoder":
        """The same site, where times without a zone are read another way."""
        senders = self.senders
        if zone is not None:
            meters = [meter.model_copy(update={"timezone": None}) for meter in senders.meters]
            senders = replace(senders, zone=zone, meters=meters)
        return Decoder(senders, repeated)

    def offset_us(self, item: Message | Rejection) -> int:
        """The meter's `clock_offset_ms`, which was subtracted from the time in its message."""
        return self._offsets_us.get(getattr(item, "meter", ""), 0) if self._offsets_us else 0

    def handles(self, topic: str) -> bool:
        return self._routes.is_native(topic) or self._routes.find(topic) is not None

    def decode(self, topic: str, payload: bytes, arrival_us: int, retained: bool = False) -> Decoded:
        """A message from the broker. The topic decides who sent it."""
        try:
            if route := self._routes.find(topic):
                arrival = Arrival(arrival_us, "retained" if retained else "live")
                return self._decode_routed(route, topic, payload, arrival)
            sender, kind = self._routes.sender_and_kind(topic)
            return (self._native.from_broker(kind, sender, payload, arrival_us),)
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
            return (self._native.from_file(kind, sender, record, arrival_us),)
        except Unusable as error:
            return (_rejection(error, source, line, from_file=True),)

    def try_again(self, rejection: Rejection, arrival_us: int, retained: bool = False) -> Decoded:
        """Decode a rejected payload again. One that was not stored whole stays rejected as it was."""
        source, payload = rejection.source, rejection.payload
        if payload.endswith(_CUT_MARK) or (rejection.from_file and not payload.lstrip().startswith(b"{")):
            return (rejection,)
        if rejection.from_file:
            return self.decode_record(payload, arrival_us, self.only_meter, source)
        return self.decode(source, payload, arrival_us, retained)

    def unknown_meter(self, name: str) -> Unusable:
        return self._native.known.unknown_meter(name)

    def _decode_routed(self, route: Route, source: str, payload: bytes, arrival: Arrival) -> Decoded:
        decode = _read_presence if route.is_presence else self.decode_own_format
        return decode(route.meter, source, payload, arrival)

    def _decode_capture(
        self, topic: object, value: object, arrival_us: int, source: str, line: bytes
    ) -> Decoded:
        """A line that was captured from a broker, and so holds a topic and its payload."""
        topic, payload = str(topic), (value if isinstance(value, str) else json.dumps(value)).encode()
        if route := self._routes.find(topic):
            return [
                _rejection(item.reason, source, line, True) if isinstance(item, Rejection) else item
                for item in self._decode_routed(route, source, payload, Arrival(arrival_us, "file"))
            ]
        sender, kind = self._routes.sender_and_kind(topic)
        return (self._native.from_file(kind, sender, parse_json(payload), arrival_us),)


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
