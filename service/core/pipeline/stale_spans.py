"""The stretches of time whose incidents have to be looked at again. They outlive a restart."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from analytics.liveness import CLOCK_ERROR_US, MEMORY_US, WILL_DELAY_US
from analytics.spans import ALL_TIME, Span, merge, widen
from ingest.journal.database import insert_rows
from ingest.journal.history import History, MessageHeader, last_arrival_us
from ingest.journal.schema import RETIMED, REVISED
from ingest.kinds.registry import KINDS
from service.core.pipeline.chatter_spells import ChatterSpells
from service.core.pipeline.data_folder import DataFolder, journal_cursor
from service.core.pipeline.finders import ALL_METERS, Finder
from service.core.pipeline.moment import Moment
from service.core.store.rows import to_json
from service.site.timeline import Timeline

_MESSAGES_A_STEP = 5_000
_BEARINGS: dict[str, str] = {kind.name: kind.bearing for kind in KINDS} | {"will": "liveness"}


class StaleSpan(NamedTuple):
    since_us: int
    until_us: int
    received_us: int
    """The arrival of the message that marked it."""
    live: bool
    """A live message marked it, so what comes of it may page someone."""

    @property
    def span(self) -> Span:
        return self.since_us, self.until_us


class StaleSpans:
    def __init__(self, data_folder: DataFolder, timeline: Timeline, settle_us: int) -> None:
        self._data_folder = data_folder
        self._db = data_folder.results
        self._timeline = timeline
        self._network = timeline.network
        self._settle_us = settle_us
        self._history = History(data_folder.journal, self._network)
        self._chatter = ChatterSpells(data_folder, self._network)
        self._cursor = journal_cursor("incidents", self._network)

    def _unread(self) -> tuple[int, int]:
        """The next part of the journal, whose messages have marked no span yet."""
        done_seq = self._data_folder.cursor(self._cursor)
        return done_seq, min(self._history.last_seq(), done_seq + _MESSAGES_A_STEP)

    def has_unread(self) -> bool:
        return self._history.first_arrival_us(*self._unread()) is not None

    def unread_starts_us(self) -> list[int]:
        """Of the next events, in time order."""
        return [start_us for start_us, _, _ in self._history.event_starts(*self._unread())]

    def any_after(self, instant_us: int) -> bool:
        return bool(self.oldest(ALL_METERS, (instant_us + 1, ALL_TIME[1]), 1))

    def step(self, moment: Moment, finders: Mapping[str, Finder]) -> int:
        """Mark what the next messages touch, once the other meters have had time to report as well."""
        done_seq, upto_seq = self._unread()
        if upto_seq > done_seq and self._history.any_after("switch", done_seq):
            self._timeline.read_switchings()
        # It reaches ahead too, but no further: a clock that is set back must not hold messages for that long.
        recent = (moment.now_us - self._settle_us + 1, moment.now_us + self._settle_us - 1)
        if moment.live and (waiting_seq := self._history.first_recent_seq(done_seq, upto_seq, recent)):
            upto_seq = waiting_seq - 1
        if upto_seq == done_seq:
            return 0
        events, others = (
            self._history.event_starts(done_seq, upto_seq),
            self._history.headers(done_seq, upto_seq),
        )
        received_us = self._history.first_arrival_us(done_seq, upto_seq) or moment.now_us
        with self._data_folder.transaction():
            events, chattering = self._chatter.lengthen(events)
            self.mark(start for span in chattering for start in self._starts(span, judged=True))
            for live in (False, True):
                touched = self._touched([one for one in others if one.may_page is live], finders)
                starts = [(start_us, start_us) for start_us, _, may_page in events if may_page == live]
                touched[ALL_METERS] += widen(starts, finders[ALL_METERS].reach_us)
                for line, spans in touched.items():
                    self._add(line, [StaleSpan(*span, received_us, live) for span in merge(spans)])
            self._data_folder.advance(self._cursor, upto_seq)
        return upto_seq - done_seq

    def mark(self, spans: Iterable[Span], due_us: int | None = None) -> None:
        """Mark spans as stale for a cause other than a new message. Their alerts page nobody.

        Their lag is counted from `due_us`, or by default from the arrival of the last message.
        """
        if merged := merge(spans):
            due_us = due_us or last_arrival_us(self._data_folder.journal) or 0
            self._add(ALL_METERS, [StaleSpan(*span, due_us, live=False) for span in merged])

    def revision_is_unread(self) -> bool:
        """Whether the past is to be judged again, and its spans have yet to be marked."""
        return self._history.any_after(REVISED, self._data_folder.cursor(self._cursor))

    def _touched(self, messages: list[MessageHeader], finders: Mapping[str, Finder]) -> dict[str, list[Span]]:
        touched: dict[str, list[Span]] = defaultdict(list)
        liveness: list[Span] = []
        reach_us = finders[ALL_METERS].reach_us
        for _, kind, subject, time_us, end_us, received_us, live in messages:
            match _BEARINGS.get(kind, kind):
                case "fault":
                    touched[ALL_METERS].append((time_us - reach_us, time_us + reach_us))
                case "line fault":
                    line_reach_us = finders[subject].reach_us if subject in finders else reach_us
                    touched[subject].append((time_us - line_reach_us, time_us + line_reach_us))
                case "liveness":
                    heard_us = max(min(time_us, received_us), time_us - CLOCK_ERROR_US) if live else time_us
                    liveness.append(
                        (heard_us - (WILL_DELAY_US if kind == "will" else 0), time_us + MEMORY_US)
                    )
                case "switches":
                    touched[ALL_METERS].append(self._timeline.switchings.span_of(subject, time_us))
            if kind == RETIMED:
                touched[ALL_METERS].append((time_us - reach_us, end_us + reach_us))
                liveness.append((time_us - WILL_DELAY_US, end_us + MEMORY_US))
            elif kind == REVISED and subject == "unjudged":
                touched[ALL_METERS] += self._starts(ALL_TIME, judged=False)
            elif kind == REVISED:
                for line in finders:
                    touched[line].append((time_us, ALL_TIME[1]))
        for span in merge(liveness):
            touched[ALL_METERS] += self._starts(span, judged=True)
        return touched

    def _starts(self, span: Span, judged: bool) -> list[Span]:
        """The starts of the stored incidents in the span that were, or were not, judged on a model."""
        return self._db.execute(
            "SELECT start_us, start_us FROM incident WHERE network = ? AND start_us BETWEEN ? AND ? "
            "AND line = ? AND (evidence != '') = ? AND active",
            (self._network, *span, ALL_METERS, judged),
        ).fetchall()

    def _add(self, line: str, spans: Iterable[StaleSpan]) -> None:
        insert_rows(
            self._db,
            "INSERT INTO stale_span (network, line, since_us, until_us, received_us, live)",
            [(self._network, line, *span) for span in spans],
            "ON CONFLICT DO UPDATE SET live = max(live, excluded.live)",
        )

    def oldest(self, line: str, window: Span, limit: int) -> list[StaleSpan]:
        """The first spans that reach into the window."""
        rows = self._db.execute(
            "SELECT since_us, until_us, received_us, live FROM stale_span WHERE network = ? AND line = ? "
            "AND until_us >= ? AND since_us <= ? ORDER BY until_us, since_us LIMIT ?",
            (self._network, line, *window, limit),
        )
        return list(map(StaleSpan._make, rows))

    def done(self, line: str, taken: Sequence[StaleSpan], done: Span) -> None:
        """Record that the `taken` spans are up to date within `done`. The rest of them stays stale."""
        worked = [one for one in taken if one.since_us <= done[1] and one.until_us >= done[0]]
        self._db.execute(
            "DELETE FROM stale_span WHERE network = ? AND line = ? AND (until_us, since_us) IN "
            "(SELECT json_extract(value, '$[1]'), json_extract(value, '$[0]') FROM json_each(?))",
            (self._network, line, to_json([one.span for one in worked])),
        )
        before = [one._replace(until_us=done[0] - 1) for one in worked if one.since_us < done[0]]
        self._add(
            line, before + [one._replace(since_us=done[1] + 1) for one in worked if one.until_us > done[1]]
        )

    def forget_other_lines(self, lines: Iterable[str]) -> None:
        query = "SELECT DISTINCT line FROM stale_span WHERE network = ?"
        for line in {line for (line,) in self._db.execute(query, (self._network,))}.difference(lines):
            self._db.execute("DELETE FROM stale_span WHERE network = ? AND line = ?", (self._network, line))
