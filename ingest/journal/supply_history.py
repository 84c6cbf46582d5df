"""What the alerts on outages and on steady-state limits ask of the journal."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing

import orjson

from analytics.events import Reading
from analytics.spans import Span
from ingest.journal.bodies import reading_from
from ingest.journal.schema import RETIMED
from ingest.kinds.registry import BY_NAME
from ingest.meters.messages import Message

_HAS_A_DEAD_PHASE = (
    "(instr(body, '0.0') OR instr(body, 'e-')) "  # a quick look, which spares parsing most bodies
    "AND EXISTS (SELECT 1 FROM json_each(body, '$[1]') WHERE value < 0.1)"
)


class SupplyHistory:
    def __init__(self, connection: sqlite3.Connection, network: str) -> None:
        self._db = connection
        self._network = network

    def new_messages(self, after_seq: int, upto_seq: int) -> Iterator[tuple[Message, bool]]:
        """Those that can tell of lost or poor supply, each with whether it may page someone."""
        where = "WHERE seq > ? AND seq <= ? AND network = ?"
        rows = self._db.execute(
            f"SELECT kind, subject, time_us, body, live FROM message NOT INDEXED {where} "
            "AND (kind IN ('opened', 'trip', 'switch', 'outage') OR (kind = 'event' "
            f"AND {_HAS_A_DEAD_PHASE})) "
            f"UNION ALL SELECT kind, subject, time_us, body, live FROM readings {where}",
            (after_seq, upto_seq, self._network) * 2,
        ).fetchall()
        for kind, subject, time_us, body, live in rows:
            yield BY_NAME[kind].unpack(subject, time_us, orjson.loads(body)), live == 1

    def retimed(self, after_seq: int, upto_seq: int) -> list[tuple[str, int, int]]:
        """Each meter whose messages have moved, with the span in which they were."""
        query = (
            "SELECT subject, time_us, end_us FROM message INDEXED BY message_by_time WHERE network = ? "
            "AND kind = ? AND seq > ? AND seq <= ?"
        )
        return self._db.execute(query, (self._network, RETIMED, after_seq, upto_seq)).fetchall()

    def readings(self, meter: str, span: Span) -> Iterator[Reading]:
        """In time order. They are read as they are asked for."""
        query = (
            "SELECT time_us, body FROM readings_by_meter WHERE network = ? AND subject = ? "
            "AND time_us BETWEEN ? AND ? ORDER BY time_us"
        )
        with closing(self._db.execute(query, (self._network, meter, *span))) as rows:
            for time_us, body in rows:
                yield reading_from(meter, time_us, body)

    def reading_before(self, meter: str, instant_us: int) -> Reading | None:
        query = (
            "SELECT time_us, body FROM readings_by_meter WHERE network = ? AND subject = ? "
            "AND time_us < ? ORDER BY time_us DESC LIMIT 1"
        )
        row = self._db.execute(query, (self._network, meter, instant_us)).fetchone()
        return reading_from(meter, *row) if row else None

    def next_trip_us(self, device: str, after_us: int) -> int | None:
        query = (
            "SELECT min(time_us) FROM message INDEXED BY message_once WHERE network = ? "
            "AND kind = 'trip' AND subject = ? AND time_us > ?"
        )
        time_us: int | None = self._db.execute(query, (self._network, device, after_us)).fetchone()[0]
        return time_us
