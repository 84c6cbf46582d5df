"""One site's topics, and what each payload on them means."""

from collections.abc import Iterable, Sequence
from datetime import tzinfo

from analytics.errors import nearest_name
from analytics.instants import MILLISECOND_US
from ingest.meters import native
from ingest.meters.clocks import Clock
from ingest.meters.messages import Message, Rejection, Unusable, quoted, reject
from ingest.meters.payloads import MAX_MESSAGE_BYTES, parse_json
from ingest.meters.source import MeterSource

_METER_READERS = {"event": native.read_event, "reading": native.read_reading, "status": native.read_status}
_KEPT_OF_OVERSIZE_BYTES = 1024


class Decoder:
    """Turns payloads into messages. What cannot be used comes back as a rejection: nothing raises."""

    def __init__(
        self, network_id: str, zone: tzinfo | None, meters: Iterable[MeterSource], devices: Iterable[str]
    ) -> None:
        self.zone = zone
        self.meters = {meter.id: meter for meter in meters}
        self._devices = frozenset(devices)
        self._clocks = {
            meter.id: Clock(zone, round(meter.clock_offset_ms * MILLISECOND_US))
            for meter in self.meters.values()
        }
        self._prefix = f"{native.ROOT_LEVEL}/{network_id}/"
        self.topics = (f"{self._prefix}+/+",)

    def handles(self, topic: str) -> bool:
        return topic.startswith(self._prefix) and topic.count("/") == 3

    def decode(
        self, topic: str, payload: bytes, arrival_us: int, retained: bool = False
    ) -> Sequence[Message | Rejection]:
        try:
            if not self.handles(topic):
                raise Unusable("no meter of this site has this topic")
            sender, _, kind = topic.removeprefix(self._prefix).partition("/")
            return (self._read(kind, sender, parse_json(payload), arrival_us),)
        except Unusable as error:
            return (reject(error, topic, _kept(payload)),)

    def decode_record(
        self, line: bytes, arrival_us: int, meter: str | None = None, source: str = ""
    ) -> Sequence[Message | Rejection]:
        try:
            record = parse_json(line)
            if not isinstance(record, dict):
                raise Unusable("the line must be a JSON object")
            kind = "event"
            if "start" not in record and "time" in record:
                kind = "status" if "online" in record else "reading" if "voltage_pu" in record else "trip"
            sender = record.get("device") if kind == "trip" else record.get("meter", meter)
            if not isinstance(sender, str):
                raise Unusable('the line names no meter: add "meter", or give --meter')
            return (self._read(kind, sender, record, arrival_us),)
        except Unusable as error:
            return (reject(error, source, _kept(line), from_file=True),)

    def retry(
        self, source: str, payload: bytes, arrival_us: int, from_file: bool
    ) -> Sequence[Message | Rejection]:
        """Decode what a rejection kept, as of its first arrival."""
        if from_file:
            return self.decode_record(payload, arrival_us, source=source)
        return self.decode(source, payload, arrival_us)

    def _read(self, kind: str, sender: str, value: object, arrival_us: int) -> Message:
        if kind == "trip":
            if sender not in self._devices:
                raise Unusable(f"unknown device {quoted(sender)}{nearest_name(sender, self._devices)}")
            return native.read_trip(value, sender, Clock(self.zone), arrival_us)
        if kind not in _METER_READERS:
            raise Unusable(f"the topic ends in {quoted(kind)}, not in event, reading, status or trip")
        if sender not in self._clocks:
            raise Unusable(f"unknown meter {quoted(sender)}")
        return _METER_READERS[kind](value, sender, self._clocks[sender], arrival_us)


def _kept(payload: bytes) -> bytes:
    return payload if len(payload) <= MAX_MESSAGE_BYTES else payload[:_KEPT_OF_OVERSIZE_BYTES]
