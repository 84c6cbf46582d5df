"""What the analysis asks of the journal. Each question costs the same however long the history is."""

import sqlite3
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import orjson

from analytics.events import Event, Reading
from analytics.liveness import SIGNS_WEIGHED, Said, Sign, as_heard, clock_lag_us
from analytics.prodist.aggregation import WINDOW_US
from analytics.spans import ALL_TIME, Span
from ingest.journal.bodies import event_from
from ingest.journal.database import last_seq
from ingest.journal.schema import LONG_EVENT, RETIMED
from ingest.kinds.kind import Kind
from ingest.kinds.reading import READING

_IN_SPANS = """FROM json_each(:spans) AS span CROSS JOIN message INDEXED BY message_by_time
    WHERE network = :network AND kind = :kind
    AND time_us BETWEEN json_extract(span.value, '$[0]') AND json_extract(span.value, '$[1]')"""

_REACHING = f"""
    SELECT time_us, body FROM message INDEXED BY message_once
    WHERE network = :network AND kind = 'event' AND subject = {{meter}} AND seq <= :seq
    AND time_us BETWEEN {{since}} - {WINDOW_US} AND {{until}}
    UNION ALL
    SELECT time_us, body FROM message INDEXED BY long_event
    WHERE network = :network AND subject = {{meter}} AND {LONG_EVENT} AND seq <= :seq
    AND end_us >= {{since}} AND time_us < {{since}} - {WINDOW_US}"""

_EVENTS_REACHING = _REACHING.format(meter=":meter", since=":since", until=":until")
_PLACES_REACHED = "SELECT key FROM json_each(:places) WHERE EXISTS ({})".format(
    _REACHING.format(
        meter="json_extract(value, '$[0]')",
        since="json_extract(value, '$[1]')",
        until="json_extract(value, '$[2]')",
    )
)


class Heading(NamedTuple):
    """A message without its body. A last will has the kind "will"."""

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


_HEADING = (
    "seq, iif(kind = 'status' AND body = 'false', 'will', kind), subject, time_us, end_us, received_us, live"
)
_Message = TypeVar("_Message")


def last_arrival_us(journal: sqlite3.Connection) -> int | None:
    """Of any network."""
    row = journal.execute("SELECT received_us FROM message ORDER BY seq DESC LIMIT 1").fetchone()
    return int(row[0]) if row else None


class History:
    """One network's messages."""

    def __init__(self, connection: sqlite3.Connection, network: str) -> None:
        self._db = connection
        self._network = network

    def last_seq(self) -> int:
        return last_seq(self._db, "message")

    def headings(self, after_seq: int, upto_seq: int) -> list[Heading]:
        rows = self._db.execute(
            f"SELECT {_HEADING} FROM message NOT INDEXED WHERE seq > ? AND seq <= ? AND network = ?",
            (after_seq, upto_seq, self._network),
        )
        return list(map(Heading._make, rows))

    def senders(self, after_seq: int, upto_seq: int) -> list[tuple[str, str]]:
        """Each subject that has sent in that part of the journal, with each kind that it sent."""
        return self._db.execute(
            "SELECT DISTINCT subject, kind FROM message NOT INDEXED "
            "WHERE seq > ? AND seq <= ? AND network = ?",
            (after_seq, upto_seq, self._network),
        ).fetchall()

    def new_events(self, after_seq: int, upto_seq: int) -> tuple[list[Event], set[str]]:
        """The events in that part of the journal, and the meters of those that did not come from a file."""
        rows = self._db.execute(
            "SELECT subject, time_us, body, live FROM message NOT INDEXED "
            "WHERE seq > ? AND seq <= ? AND network = ? AND kind = 'event'",
            (after_seq, upto_seq, self._network),
        ).fetchall()
        return [event_from(row[0], row[1], row[2]) for row in rows], {row[0] for row in rows if row[3] == 1}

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
        return {index for (index,) in self._db.execute(_PLACES_REACHED, values)}

    def events(self, spans: Sequence[Span]) -> list[Event]:
        """With their trends and waveforms."""
        return [event_from(*row) for row in self._in_spans("subject, time_us, body, detail", "event", spans)]

    def messages(self, kind: Kind[_Message], spans: Sequence[Span]) -> list[_Message]:
        rows = self._in_spans("subject, time_us, body", kind.name, spans)
        return [kind.unpack(subject, time_us, orjson.loads(body)) for subject, time_us, body in rows]

    def _in_spans(self, columns: str, kind: str, spans: Sequence[Span]) -> sqlite3.Cursor:
        values = {"network": self._network, "kind": kind, "spans": orjson.dumps(spans).decode()}
        return self._db.execute(f"SELECT {columns} {_IN_SPANS}", values)

    def last_readings(self, meter: str, span: Span, count: int) -> list[Reading]:
        """The latest first."""
        rows = self._db.execute(
            "SELECT time_us, body FROM message INDEXED BY message_once WHERE network = ? "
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

    def latest_event(self) -> Heading | None:
        query = (
            f"SELECT {_HEADING} FROM message INDEXED BY message_by_time WHERE network = ? AND kind = 'event' "
            "ORDER BY time_us DESC LIMIT 1"
        )
        return next(map(Heading._make, self._db.execute(query, (self._network,))), None)

    def any_after(self, kind: str, after_seq: int) -> bool:
        """For a kind of which there are few."""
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
        one = "(SELECT {}(time_us) FROM message WHERE network = :network AND kind = :kind)"
        query = f"SELECT {one.format('min')}, {one.format('max')}"
        ends = [
            self._db.execute(query, {"network": self._network, "kind": kind}).fetchone() for kind in kinds
        ]
        times = [time_us for pair in ends for time_us in pair if time_us is not None]
        return (min(times), max(times)) if times else None

    def any_beat(self, span: Span) -> bool:
        return bool(
            self._db.execute(
                "SELECT 1 FROM message INDEXED BY message_by_time WHERE network = ? "
                "AND kind IN ('status', 'reading') AND time_us BETWEEN ? AND ? AND body != 'false'",
                (self._network, *span),
            ).fetchone()
        )

    def wills(self, span: Span) -> set[str]:
        """The meters that left a last will in the span."""
        rows = self._db.execute(
            "SELECT subject FROM message INDEXED BY message_by_time "
            "WHERE network = ? AND kind = 'status' AND time_us BETWEEN ? AND ? AND body = 'false'",
            (self._network, *span),
        )
        return {meter for (meter,) in rows}

    def signs(self, meter: str, instant_us: int, margin_us: int = 0) -> list[Sign]:
        """A meter's last heartbeats, readings and wills, as heard by then or within the margin after it."""
        heard: set[Sign] = set()
        for kind in ("status", "reading"):
            said = self._said_around(meter, kind, instant_us)
            # The index is by the meter's own clock. Where that is off, the signs in question lie elsewhere in
            # it.
            if lag_us := clock_lag_us(said):
                said = sorted({*said, *self._said_around(meter, kind, instant_us - lag_us)})
            heard.update(sign for sign in as_heard(said) if sign.time_us <= instant_us + margin_us)
        return sorted(heard)[-SIGNS_WEIGHED:]

    def _said_around(self, meter: str, kind: str, instant_us: int) -> list[Said]:
        query = (
            "SELECT * FROM (SELECT time_us, body != 'false', iif(live, received_us, NULL) FROM message "
            "INDEXED BY message_once WHERE network = :network AND kind = :kind AND subject = :meter AND {})"
        )
        before = query.format(f"time_us <= :at ORDER BY time_us DESC, body DESC LIMIT {SIGNS_WEIGHED + 1}")
        after = query.format("time_us > :at ORDER BY time_us LIMIT 2")
        values = {"network": self._network, "meter": meter, "kind": kind, "at": instant_us}
        rows = self._db.execute(f"{before} UNION ALL {after}", values)
        return sorted(Said(time_us, bool(online), arrival_us or 0) for time_us, online, arrival_us in rows)

    def latest(self, meter: str, until_us: int = ALL_TIME[1]) -> list[Heading]:
        """A meter's last message of each kind."""
        query = (
            f"SELECT {_HEADING} FROM message INDEXED BY message_once "
            "WHERE network = ? AND kind = ? AND subject = ? AND time_us <= ? ORDER BY time_us DESC LIMIT 1"
        )
        kinds = ("event", "opened", "reading", "status")
        rows = (self._db.execute(query, (self._network, kind, meter, until_us)).fetchone() for kind in kinds)
        return [Heading(*row) for row in rows if row]
