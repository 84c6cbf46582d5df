"""The stretches of time whose incidents have to be looked at again. They outlive a restart."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import takewhile

from analytics.liveness import MEMORY_US, WILL_DELAY_US
from analytics.spans import Span, merge
from ingest.journal.database import insert_rows
from ingest.journal.history import Heading, History
from service.core.pipeline.finders import ALL_METERS, Finder
from service.core.pipeline.ledger import Ledger, Moment, journal_cursor

_MESSAGES_A_STEP = 5_000


class StaleSpans:
    def __init__(self, ledger: Ledger, network: str, settle_us: int) -> None:
        self._ledger = ledger
        self._db = ledger.results
        self._network = network
        self._settle_us = settle_us
        self._history = History(ledger.journal, network)
        self._cursor = journal_cursor("incidents", network)

    def unread(self) -> tuple[list[Heading], int]:
        """The next messages that have marked no span yet, and the end of that part of the journal."""
        done_seq = self._ledger.cursor(self._cursor)
        upto_seq = min(self._history.last_seq(), done_seq + _MESSAGES_A_STEP)
        return self._history.headings(done_seq, upto_seq), upto_seq

    def step(self, moment: Moment, finders: Mapping[str, Finder]) -> int:
        """Mark what the next messages touch, once the other meters have had time to report as well."""
        done_seq = self._ledger.cursor(self._cursor)
        unread, upto_seq = self.unread()
        settled = unread
        if moment.live:
            # abs(): a clock that is set back must not hold the messages for that long.
            settled = list(
                takewhile(lambda one: abs(moment.now_us - one.received_us) >= self._settle_us, unread)
            )
        if len(settled) < len(unread):
            upto_seq = unread[len(settled)].seq - 1
        if upto_seq == done_seq:
            return 0
        touched = self._touched(settled, finders)
        with self._ledger.transaction():
            for line, spans in touched.items():
                self.add(line, spans, settled[0].received_us)
            self._ledger.advance(self._cursor, upto_seq)
        return upto_seq - done_seq

    def _touched(self, messages: list[Heading], finders: Mapping[str, Finder]) -> dict[str, list[Span]]:
        touched: dict[str, list[Span]] = defaultdict(list)
        liveness: list[Span] = []
        for _, kind, subject, time_us, _, _ in messages:
            if kind in ("event", "trip", "line_end"):
                if finder := finders.get(subject if kind == "line_end" else ALL_METERS):
                    touched[finder.line].append((time_us - finder.reach_us, time_us + finder.reach_us))
            elif kind != "opened":
                liveness.append((time_us - (WILL_DELAY_US if kind == "will" else 0), time_us + MEMORY_US))
        for span in merge(liveness):
            starts = self._db.execute(
                "SELECT start_us, start_us FROM incident WHERE network = ? AND start_us BETWEEN ? AND ? "
                "AND line = ? AND evidence != '' AND active",
                (self._network, *span, ALL_METERS),
            )
            touched[ALL_METERS] += starts
        return touched

    def add(self, line: str, spans: Iterable[Span], received_us: int) -> None:
        rows = [(self._network, line, until_us, since_us, received_us) for since_us, until_us in merge(spans)]
        insert_rows(self._db, "INSERT OR IGNORE INTO stale_span", rows)

    def newest(self, line: str, before_us: int, limit: int) -> list[tuple[int, int, int]]:
        """The spans that end before then, from the latest back, each with the arrival of what marked it."""
        return self._db.execute(
            "SELECT since_us, until_us, received_us FROM stale_span "
            "WHERE network = ? AND line = ? AND until_us < ? ORDER BY until_us DESC, since_us DESC LIMIT ?",
            (self._network, line, before_us, limit),
        ).fetchall()

    def done(self, line: str, taken: list[tuple[int, int, int]], from_us: int) -> None:
        """Of the spans that `newest` gave, all from `from_us` on is up to date."""
        worked = [span for span in taken if span[1] >= from_us]
        self._db.execute(
            "DELETE FROM stale_span WHERE network = ? AND line = ? "
            "AND (until_us, since_us) >= (?, ?) AND until_us <= ?",
            (self._network, line, worked[-1][1], worked[-1][0], worked[0][1]),
        )
        if left := [span for span in worked if span[0] < from_us]:
            self.add(line, [(span[0], from_us - 1) for span in left], min(span[2] for span in left))

    def forget_other_lines(self, lines: Iterable[str]) -> None:
        query = "SELECT DISTINCT line FROM stale_span WHERE network = ?"
        for line in {line for (line,) in self._db.execute(query, (self._network,))}.difference(lines):
            self._db.execute("DELETE FROM stale_span WHERE network = ? AND line = ?", (self._network, line))
