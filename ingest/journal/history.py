"""What the analysis asks of the journal. Each question costs the same however long the history is."""

import sqlite3
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import orjson

from analytics.events import Event, Reading
from analytics.instants import DAY_US
from analytics.liveness import SIGNS_WEIGHED, JournalledSign, SignOfLife, as_heard, clock_lag_us
from analytics.prodist.aggregation import WINDOW_US
from analytics.spans import ALL_TIME, Span
from ingest.journal.bodies import event_from
from ingest.journal.compact import HEARTBEATS, sources
from ingest.journal.database import JsonColumn, last_seq, select_rows
from ingest.journal.schema import LONG_EVENT, RETIMED
from ingest.kinds.event import EVENT
from ingest.kinds.kind import Kind
from ingest.kinds.reading import READING

_IN_SPANS = """FROM json_each(:spans) AS span CROSS JOIN {}
    WHERE network = :network AND kind = :kind
    AND time_us BETWEEN json_extract(span.value, '$[0]') AND json_extract(span.value, '$[1]')"""

_REACHING = f"""
    SELECT time_us, body FROM message INDEXED BY message_once
    WHERE network = :network AND kind = 'event' AND subject = {{meter}} AND seq <= :seq
    AND time_us BETWEEN {{since}} - {WINDOW_US} AND {{until}}
    UNION ALL
    SELECT time_us, body FROM message INDEXED BY long_event
    WHERE network = :network AND subject = {{meter}} AND {LONG_EVENT} AND +kind = 'event' AND seq <= :seq
    AND end_us >= {{since}} AND time_us < {{since}} - {WINDOW_US}"""

_EVENTS_REACHING = _REACHING.format(meter=":meter", since=":since", until=":until")
_PLACES_REACHED = "FROM json_each(:places) WHERE EXISTS ({})".format(
    _REACHING.format(
        meter="json_extract(value, '$[0]')",
        since="json_extract(value, '$[1]')",
        until="json_extract(value, '$[2]')",
    )
)


class MessageHeader(NamedTuple):
    """A message without its body. A last will has the kind "will".

    Among the new messages, a "status" with no subject stands for any heartbeats of the day that follows.
    """

    seq: int
    kind: str
    subject: str
    time_us: int
    end_us: int
    received_us: int
    live: int
    """0 from a file, 1 from the broker, and 2 once `revise` has written a live message again."""

    @property
    def may_page(self) -> bool:
        return self.live == 1


EventStart: TypeAlias = tuple[int, str, int]
"""An event's start, its meter, and 1 if it may page someone. A backlog has too many for a named tuple."""

_HEADER_KIND = (
    f"CASE kind WHEN '{HEARTBEATS}' THEN 'status' WHEN 'status' THEN iif(body = 'false', 'will', kind) "
    "ELSE kind END"
)
_HEADER_COLUMNS = ("seq", _HEADER_KIND, *MessageHeader._fields[2:])
_HEADING = ", ".join(_HEADER_COLUMNS)
_BODY = JsonColumn("body")
_NUMBERED = ("message NOT INDEXED", "readings")
"""Where the messages are that have a `seq`."""
_NEW = "seq > ? AND seq <= ? AND network = ?"
_NEW_EVENTS = f"FROM message NOT INDEXED WHERE {_NEW} AND kind = 'event'"
_MARKS_A_DELETION = 50
_Message = TypeVar("_Message")


def last_arrival_us(journal: sqlite3.Connection) -> int | None:
    """When the last message of any network arrived."""
    newest = [
        row
        for source in _NUMBERED
        for row in journal.execute(f"SELECT seq, received_us FROM {source} ORDER BY seq DESC LIMIT 1")
    ]
    return int(max(newest)[1]) if newest else None


def _by_time(kind: str) -> str:
    return "readings" if kind == "reading" else "message INDEXED BY message_by_time"


def _ends(kind: str, order: str) -> list[str]:
    """Queries that give the candidates for the first, or the last, time of a kind of message."""
    end = f"ORDER BY time_us {order} LIMIT 1"
    queries = [f"SELECT time_us FROM message WHERE network = :network AND kind = :kind {end}"]
    if table := {"reading": "reading", "status": "heartbeat"}.get(kind):
        own = f"SELECT time_us FROM {table} WHERE sender = sender.id {end}"
        queries.append(f"SELECT ({own}) FROM sender WHERE network = :network")
    return queries


class History:
    """One network's messages."""

    def __init__(self, connection: sqlite3.Connection, network: str) -> None:
        self._db = connection
        self._network = network

    def last_seq(self) -> int:
        return last_seq(self._db, "message")

    def headers(self, after_seq: int, upto_seq: int) -> list[MessageHeader]:
        """Of the messages in that part of the journal, other than events."""
        values, others = (after_seq, upto_seq, self._network), f"{_NEW} AND kind != 'event'"
        headings = [
            MessageHeader._make(row)
            for source in _NUMBERED
            for row in select_rows(self._db, _HEADER_COLUMNS, f"FROM {source} WHERE {others}", values)
        ]
        headings += [
            mark._replace(time_us=time_us)
            for mark in headings
            if not mark.subject and mark.kind == "status"
            for time_us in range(mark.end_us, mark.time_us, -DAY_US)
        ]
        return sorted(headings)

    def senders(self, after_seq: int, upto_seq: int) -> list[tuple[str, str]]:
        """Each subject that has sent in that part of the journal, with each kind that it sent."""
        query = "SELECT meter, 'status' FROM sender WHERE network = ? AND heartbeat_seq > ?"
        beating = (
            self._db.execute(query, (self._network, after_seq)).fetchall() if upto_seq > after_seq else []
        )
        return beating + self._numbered("DISTINCT subject, kind", after_seq, upto_seq)

    def meters_with_readings(self, after_seq: int, upto_seq: int) -> set[str]:
        """In that part of the journal."""
        query = f"SELECT DISTINCT subject FROM readings WHERE {_NEW}"
        return {meter for (meter,) in self._db.execute(query, (after_seq, upto_seq, self._network))}

    def with_signs(self, meters: Iterable[str]) -> set[str]:
        """Those of the meters that have ever sent a heartbeat, a reading or a last will."""
        rest = (
            "FROM json_each(?1) WHERE EXISTS (SELECT 1 FROM sender WHERE network = ?2 AND meter = value) "
            "OR EXISTS (SELECT 1 FROM message WHERE network = ?2 AND kind = 'status' AND subject = value)"
        )
        values = (orjson.dumps(list(meters)).decode(), self._network)
        return {meter for (meter,) in select_rows(self._db, ("value",), rest, values)}

    def first_arrival_us(self, after_seq: int, upto_seq: int) -> int | None:
        """When the first message in that part of the journal arrived."""
        arrivals = self._numbered("received_us", after_seq, upto_seq, "LIMIT 1")
        return min((time_us for (time_us,) in arrivals), default=None)

    def first_recent_seq(self, after_seq: int, upto_seq: int, recent: Span) -> int | None:
        """The first message in that part of the journal that arrived within the span."""
        query = f"SELECT min(seq) FROM {{}} WHERE {_NEW} AND received_us BETWEEN ? AND ?"
        values = (after_seq, upto_seq, self._network, *recent)
        firsts = (self._db.execute(query.format(source), values).fetchone()[0] for source in _NUMBERED)
        return min(filter(None, firsts), default=None)

    def event_starts(self, after_seq: int, upto_seq: int) -> list[EventStart]:
        """Of the events in that part of the journal, in time order."""
        values = (after_seq, upto_seq, self._network)
        return sorted(select_rows(self._db, ("time_us", "subject", "live = 1"), _NEW_EVENTS, values))

    def forget_heartbeat_marks(self, read_seq: int) -> None:
        """Delete those that every stage has read, once they are worth a commit."""
        marks = f"FROM {_by_time(HEARTBEATS)} WHERE network = ? AND kind = '{HEARTBEATS}' AND seq < ?"
        values = (self._network, read_seq)
        if self._db.execute(f"SELECT 1 {marks} LIMIT 1 OFFSET {_MARKS_A_DELETION}", values).fetchone():
            self._db.execute(f"DELETE {marks}", values)

    def _numbered(self, columns: str, after_seq: int, upto_seq: int, tail: str = "") -> list[Any]:
        return [
            row
            for source in _NUMBERED
            for row in self._db.execute(
                f"SELECT {columns} FROM {source} WHERE {_NEW} {tail}",
                (after_seq, upto_seq, self._network),
            )
        ]

    def new_events(self, after_seq: int, upto_seq: int) -> tuple[list[Event], set[str]]:
        """The events in that part of the journal, and the meters of those that did not come from a file."""
        rows = select_rows(
            self._db,
            ("subject", "time_us", _BODY, "live"),
            _NEW_EVENTS,
            (after_seq, upto_seq, self._network),
        )
        events = [EVENT.unpack(meter, start_us, body) for meter, start_us, body, _ in rows]
        return events, {row[0] for row in rows if row[3] == 1}

    def last_reach_us(self) -> int:
        """An excursion that starts later than this cannot be aggregated with any journalled event."""
        query = f"SELECT max(end_us) FROM message INDEXED BY long_event WHERE network = ? AND {LONG_EVENT}"
        (long_end_us,) = self._db.execute(query, (self._network,)).fetchone()
        return max(long_end_us or 0, (self.extent("event") or (0, 0))[1] + WINDOW_US)

    def has_event_after(self, meter: str, instant_us: int) -> bool:
        query = "SELECT 1 FROM message WHERE network = ? AND kind = 'event' AND subject = ? AND time_us > ?"
        return bool(self._db.execute(query, (self._network, meter, instant_us)).fetchone())

    def retimed_meters(self, after_seq: int, upto_seq: int) -> set[str]:
        query = (
            "SELECT subject FROM message INDEXED BY message_by_time WHERE network = ? AND kind = ? "
            "AND seq > ? AND seq <= ?"
        )
        return {meter for (meter,) in self._db.execute(query, (self._network, RETIMED, after_seq, upto_seq))}

    def events_reaching(self, meter: str, span: Span, upto_seq: int) -> list[Event]:
        """A meter's events that start in the span, last into it, or could open a window that does."""
        values = {
            "network": self._network,
            "meter": meter,
            "since": span[0],
            "until": span[1],
            "seq": upto_seq,
        }
        return [event_from(meter, *row) for row in self._db.execute(_EVENTS_REACHING, values)]

    def reached(self, places: Sequence[tuple[str, int, int]], upto_seq: int) -> set[int]:
        """The indices of the places, each a meter and a span, for which `events_reaching` has any."""
        values = {"network": self._network, "places": orjson.dumps(places).decode(), "seq": upto_seq}
        return {index for (index,) in select_rows(self._db, ("key",), _PLACES_REACHED, values)}

    def events(self, spans: Sequence[Span]) -> list[Event]:
        """The events in the spans, with their trends and waveforms."""
        values = {"network": self._network, "kind": "event", "spans": orjson.dumps(spans).decode()}
        in_spans = _IN_SPANS.format(_by_time("event"))
        rows = select_rows(
            self._db, ("time_us", "seq", "subject", _BODY, "detail IS NOT NULL"), in_spans, values
        )
        detailed = "SELECT subject, time_us, body, detail FROM message WHERE seq = ?"
        return [
            event_from(*self._db.execute(detailed, (seq,)).fetchone())
            if has_detail
            else EVENT.unpack(meter, start_us, body)
            for start_us, seq, meter, body, has_detail in sorted(rows)
        ]

    def messages(self, kind: Kind[_Message], spans: Sequence[Span]) -> list[_Message]:
        rows = self._in_spans("subject, time_us, body", kind.name, spans)
        return [kind.unpack(subject, time_us, orjson.loads(body)) for subject, time_us, body in rows]

    def _in_spans(self, columns: str, kind: str, spans: Sequence[Span]) -> sqlite3.Cursor:
        values = {"network": self._network, "kind": kind, "spans": orjson.dumps(spans).decode()}
        return self._db.execute(f"SELECT {columns} {_IN_SPANS.format(_by_time(kind))}", values)

    def last_readings(self, meter: str, span: Span, count: int) -> list[Reading]:
        """A meter's last readings in the span, the latest first."""
        rows = self._db.execute(
            "SELECT time_us, body FROM readings_by_meter WHERE network = ? "
            "AND kind = 'reading' AND subject = ? AND time_us BETWEEN ? AND ? ORDER BY time_us DESC LIMIT ?",
            (self._network, meter, *span, count),
        )
        return [READING.unpack(meter, time_us, orjson.loads(body)) for time_us, body in rows]

    def last_event_of_run(self, meter: str, from_us: int, gap_us: int) -> int:
        """The start of the meter's last event before its first pause of more than `gap_us`."""
        query = (
            "SELECT max(time_us) FROM message INDEXED BY message_once WHERE network = ? AND kind = 'event' "
            "AND subject = ? AND time_us > ? AND time_us <= ?"
        )
        while next_us := self._db.execute(
            query, (self._network, meter, from_us, from_us + gap_us)
        ).fetchone()[0]:
            from_us = next_us
        return from_us

    def latest_event(self) -> MessageHeader | None:
        query = (
            f"SELECT {_HEADING} FROM message INDEXED BY message_by_time WHERE network = ? AND kind = 'event' "
            "ORDER BY time_us DESC LIMIT 1"
        )
        return next(map(MessageHeader._make, self._db.execute(query, (self._network,))), None)

    def any_after(self, kind: str, after_seq: int) -> bool:
        """Whether a message of this kind comes after `after_seq`. Use it only for a rare kind."""
        query = "SELECT 1 FROM message INDEXED BY message_by_time WHERE network = ? AND kind = ? AND seq > ?"
        return bool(self._db.execute(query, (self._network, kind, after_seq)).fetchone())

    def any_live(self, kinds: Sequence[str], span: Span) -> bool:
        """Whether any such message came from the broker, and not from a file."""
        query = "SELECT 1 FROM message WHERE network = ? AND kind = ? AND time_us BETWEEN ? AND ? AND live"
        return any(self._db.execute(query, (self._network, kind, *span)).fetchone() for kind in kinds)

    def oldest(self, kind: str, span: Span, limit: int) -> tuple[int, int]:
        """How many such messages the span has, up to `limit` from its start, and the time of the last."""
        count, last_us = self._db.execute(
            "SELECT count(*), max(time_us) FROM (SELECT time_us FROM message "
            "WHERE network = ? AND kind = ? AND time_us BETWEEN ? AND ? ORDER BY time_us LIMIT ?)",
            (self._network, kind, *span, limit),
        ).fetchone()
        return count, last_us if count else span[1]

    def extent(self, *kinds: str) -> Span | None:
        """The times of the first and the last message of these kinds."""
        times = [
            time_us
            for kind in kinds
            for order in ("ASC", "DESC")
            for query in _ends(kind, order)
            for (time_us,) in self._db.execute(query, {"network": self._network, "kind": kind})
            if time_us is not None
        ]
        return (min(times), max(times)) if times else None

    def any_beat(self, span: Span) -> bool:
        """Whether any meter sent a heartbeat or a reading in the span."""
        query = "SELECT 1 FROM {} WHERE network = ? AND time_us BETWEEN ? AND ?"
        return any(
            self._db.execute(query.format(source), (self._network, *span)).fetchone()
            for source in ("heartbeats_by_meter", "readings_by_meter")
        )

    def any_sign(self, span: Span) -> bool:
        """Whether any meter sent a heartbeat, a reading or a last will in the span."""
        return self.any_beat(span) or bool(self.oldest("status", span, 1)[0])

    def wills(self, span: Span) -> set[str]:
        """The meters that left a last will in the span."""
        rows = self._db.execute(
            "SELECT subject FROM message INDEXED BY message_by_time "
            "WHERE network = ? AND kind = 'status' AND time_us BETWEEN ? AND ? AND body = 'false'",
            (self._network, *span),
        )
        return {meter for (meter,) in rows}

    def signs(self, meter: str, instant_us: int, margin_us: int = 0) -> list[SignOfLife]:
        """A meter's last heartbeats, readings and wills, as heard by then or within the margin after it."""
        heard: set[SignOfLife] = set()
        for kind in ("status", "reading"):
            said = self._journalled_around(meter, kind, instant_us)
            # The index goes by the meter's own clock, so a wrong clock puts these signs elsewhere.
            if lag_us := clock_lag_us(said):
                said = sorted({*said, *self._journalled_around(meter, kind, instant_us - lag_us)})
            heard.update(sign for sign in as_heard(said) if sign.time_us <= instant_us + margin_us)
        return sorted(heard)[-SIGNS_WEIGHED:]

    def _journalled_around(self, meter: str, kind: str, instant_us: int) -> list[JournalledSign]:
        said = "time_us, {}, iif(live, received_us, 0)".format(
            "1" if kind == "reading" else "body != 'false'"
        )
        values = {"network": self._network, "meter": meter, "kind": kind, "at": instant_us}

        def nearest(side: str) -> list[JournalledSign]:
            query = " UNION ALL ".join(
                f"SELECT * FROM (SELECT {said} FROM {source} "
                f"WHERE network = :network AND kind = :kind AND subject = :meter AND {side})"
                for source in sources(kind)
            )
            return sorted(
                JournalledSign(row[0], bool(row[1]), row[2]) for row in self._db.execute(query, values)
            )

        before = nearest(f"time_us <= :at ORDER BY time_us DESC LIMIT {SIGNS_WEIGHED + 1}")
        return before[-SIGNS_WEIGHED - 1 :] + nearest("time_us > :at ORDER BY time_us LIMIT 2")[:2]

    def latest(self, meter: str, until_us: int = ALL_TIME[1]) -> list[MessageHeader]:
        """A meter's last message of each kind."""
        query = (
            f"SELECT {_HEADING} FROM {{}} "
            "WHERE network = ? AND kind = ? AND subject = ? AND time_us <= ? ORDER BY time_us DESC LIMIT 1"
        )
        rows = (
            self._db.execute(query.format(source), (self._network, kind, meter, until_us)).fetchone()
            for kind in ("event", "opened", "reading", "status")
            for source in sources(kind)
        )
        return [MessageHeader(*row) for row in rows if row]
