"""Read a message in Sagwatch's own format, once its kind and its sender are known."""

import json

from analytics.errors import InputError
from analytics.instants import MILLISECOND_US
from analytics.two_ended.reports import LineEndReport
from ingest.kinds.kind import check_sender
from ingest.kinds.registry import SENDER_OF_TOPIC, TOPICS
from ingest.meters.clocks import Clock, RepeatedHour
from ingest.meters.messages import NO_TIME_IN_FILE, Message, Unusable
from ingest.meters.payloads import inflated, parse_json
from ingest.meters.senders import LINE_END_KINDS, KnownSenders, Senders


class NativeReader:
    """Checks the sender, and reads times by that sender's clock. Raises `Unusable` for a bad message."""

    def __init__(self, senders: Senders, repeated: RepeatedHour | None) -> None:
        self._senders = senders
        self.known = KnownSenders(senders)
        self.clocks = {
            meter.id: Clock(
                meter.timezone or senders.zone, round(meter.clock_offset_ms * MILLISECOND_US), repeated
            )
            for meter in senders.meters
        }
        self._site_clock = Clock(senders.zone, 0, repeated)

    def from_broker(self, kind: str, sender: str, payload: bytes, arrival_us: int) -> Message:
        if kind in LINE_END_KINDS:
            return self._read_line_end(kind, sender, payload, arrival_us)
        self.known.check(kind, sender)
        return self._read(kind, sender, parse_json(payload), arrival_us)

    def from_file(self, kind: str, sender: str, record: object, arrival_us: int) -> Message:
        if kind == "phasors":
            return self._read_line_end(kind, sender, json.dumps(record).encode(), arrival_us)
        self.known.check(kind, sender)
        if kind == "status" and isinstance(record, dict) and record.get("time") is None:
            raise Unusable(NO_TIME_IN_FILE)
        return self._read(kind, sender, record, arrival_us)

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
        site = self._senders
        try:
            report = decode_line_end(site.lines, end_id, kind, payload, site.zone, site.frequency_hz)
        except InputError as error:
            raise Unusable("; ".join(error.problems)) from None
        self._site_clock.corrected(report.start_us, arrival_us)
        return report
