"""Keep a network's incidents, their locations, TRV duties and alerts in step with its messages."""

import logging
import time
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from analytics.location.alerts import fault_alert
from analytics.location.results import Location, Unlocated
from analytics.notes import note
from analytics.spans import ALL_TIME, Span, holds, merge, widen
from analytics.trv.alerts import incident_alerts
from analytics.trv.clearings import ClearingDuty
from ingest.journal.database import insert_rows
from ingest.journal.history import History
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.finders import Finder, Found
from service.core.pipeline.ledger import Ledger
from service.core.pipeline.stale_spans import StaleSpans
from service.core.store.rows import DUTY_COLUMNS, incident_cause, to_json
from service.site.schema import Site

logger = logging.getLogger(__name__)

Assess: TypeAlias = Callable[[str, int, Location], Sequence[ClearingDuty]]
"""From an incident's id, start and location."""

_LOCATING_A_STEP_S = 0.2


class _Row(NamedTuple):
    id: str
    start_us: int
    end_us: int
    meters: str
    evidence: str
    location: str | None
    reason: str | None
    ranks: int
    """The most candidates that it has had, which is how many InfluxDB may hold."""
    active: int = 1


class _Revision(NamedTuple):
    row: _Row
    location: Location | None = None
    duties: Sequence[ClearingDuty] = ()


_COLUMNS = ", ".join(_Row._fields)


class Incidents:
    """The newest come first, so that a backlog does not keep a crew waiting."""

    def __init__(self, ledger: Ledger, site: Site, alerts: AlertBook, stale: StaleSpans) -> None:
        self._ledger = ledger
        self._db = ledger.results
        self._network = site.network.id
        self._alerts = alerts
        self._stale = stale
        self._history = History(ledger.journal, self._network)

    def step(self, finder: Finder, assess: Assess) -> int:
        """Returns how many spans it worked on."""
        latest = self._work(finder, assess, ALL_TIME[1] + 1)
        if len(latest) != 1:
            return len(latest)
        # A storm that keeps one span stale must not keep the earlier ones waiting for its end.
        return 1 + len(self._work(finder, assess, latest[0][0]))

    def _work(self, finder: Finder, assess: Assess, before_us: int) -> list[Span]:
        """Revise the latest of the stale spans that end before then, and return those that it took up."""
        taken = self._stale.newest(finder.line, before_us, finder.messages_a_step)
        if not taken:
            return []
        began_s = time.thread_time()
        merged = merge(span[:2] for span in taken)
        spans = self._slice(finder, merged)
        found = [one for one in finder.find(widen(spans, finder.reach_us)) if holds(spans, one.start_us)]
        stored = self._stored(finder.line, spans)
        waiting = self._still_arriving(finder, found)
        # Finding is paid for again at each step, so locating gets at least as long.
        allowed_s = max(_LOCATING_A_STEP_S, 2 * (time.thread_time() - began_s))
        settled = [one for one in found if one.id not in waiting]
        revisions, stopped_us = self._revise(settled, stored, assess, time.monotonic() + allowed_s)
        from_us = spans[0][0] if stopped_us is None else stopped_us
        current = {(one.id, one.start_us) for one in found}
        retired = [
            _Revision(row._replace(active=0))
            for key, row in stored.items()
            if row.active and key not in current and row.id not in waiting and row.start_us >= from_us
        ]
        with self._ledger.transaction():
            self._write(finder, retired + revisions[::-1])
            self._stale.done(finder.line, taken, from_us)
        return merged[-len(spans) :]

    def _slice(self, finder: Finder, spans: list[Span]) -> list[Span]:
        """The latest part of the spans that is one step's work."""
        room = finder.messages_a_step
        chosen = []
        for since_us, until_us in reversed(spans):
            count, earliest_us = self._history.newest(finder.kind, (since_us, until_us), room)
            room -= count
            if not room:
                since_us = max(since_us, min(earliest_us, until_us - 4 * finder.reach_us))
            chosen.append((since_us, until_us))
            if not room:
                break
        return chosen[::-1]

    def _stored(self, line: str, spans: list[Span]) -> dict[tuple[str, int], _Row]:
        rows = self._db.execute(
            f"SELECT {', '.join(f'incident.{name}' for name in _Row._fields)} "
            "FROM json_each(?) AS span CROSS JOIN incident INDEXED BY incident_by_time WHERE network = ? "
            "AND start_us BETWEEN json_extract(span.value, '$[0]') AND json_extract(span.value, '$[1]') "
            "AND line = ?",
            (to_json(spans), self._network, line),
        )
        return {row[:2]: _Row._make(row) for row in rows}

    def _still_arriving(self, finder: Finder, found: list[Found]) -> set[str]:
        """The incidents that hold a message which has yet to mark its span. They wait for that."""
        unread, _ = self._stale.unread()
        times = sorted(one.time_us for one in unread if one.kind == "event" == finder.kind)
        return {
            one.id
            for one in found
            if (at := bisect_left(times, one.start_us)) < len(times)
            and times[at] <= min(one.end_us, one.start_us + finder.reach_us // 2)
        }

    def _revise(
        self, found: list[Found], stored: dict[tuple[str, int], _Row], assess: Assess, deadline_s: float
    ) -> tuple[list[_Revision], int | None]:
        """What has changed, newest first; and if time ran out, the start of the last that was looked at."""
        revisions = []
        reached_us = None
        for one in sorted(found, key=lambda one: one.start_us, reverse=True):
            if reached_us not in (None, one.start_us) and time.monotonic() > deadline_s:
                return revisions, reached_us
            reached_us = one.start_us
            old = stored.get((one.id, one.start_us))
            heading = (one.id, one.start_us, one.end_us, ",".join(one.meters), one.evidence())
            if old is not None and old.active and old[: len(heading)] == heading:
                continue
            ranks = old.ranks if old else 0
            result, duties = _examine(one, assess)
            if isinstance(result, Unlocated):
                revisions.append(_Revision(_Row(*heading, None, to_json(result.reason), ranks)))
            else:
                row = _Row(*heading, to_json(result), None, max(ranks, len(result.candidates)))
                revisions.append(_Revision(row, result, duties))
        return revisions, None

    def _write(self, finder: Finder, revisions: list[_Revision]) -> None:
        rows = [(self._network, finder.line, *revision.row) for revision in revisions]
        insert_rows(self._db, f"REPLACE INTO incident (network, line, {_COLUMNS})", rows)
        for revision in revisions:
            row = revision.row
            has_consequences = row.ranks or row.evidence
            if has_consequences and (row.active or not self._is_active(row.id)):
                self._write_duties(row.id, revision.duties)
                self._write_alerts(finder, revision)

    def _is_active(self, incident_id: str) -> bool:
        """A row also retires when a late event moves the start of its incident."""
        query = "SELECT 1 FROM incident WHERE network = ? AND id = ? AND active"
        return bool(self._db.execute(query, (self._network, incident_id)).fetchone())

    def _write_duties(self, incident_id: str, duties: Sequence[ClearingDuty]) -> None:
        query = f"SELECT {DUTY_COLUMNS} FROM duty WHERE network = ? AND incident = ? AND active"
        stored = self._db.execute(query, (self._network, incident_id)).fetchall()
        wanted = [
            (self._network, one.device, incident_id, one.start_us, to_json(one.fields())) for one in duties
        ]
        rows = [(*row, 0) for row in stored if row not in wanted] + [
            (*row, 1) for row in wanted if row not in stored
        ]
        insert_rows(self._db, f"REPLACE INTO duty ({DUTY_COLUMNS}, active)", rows)

    def _write_alerts(self, finder: Finder, revision: _Revision) -> None:
        row, location, duties = revision
        wanted = incident_alerts(self._network, duties)
        if location is not None:
            wanted.insert(0, fault_alert(self._network, row.id, row.start_us, location, finder.origin))
        live = not wanted or self._history.any_live(finder.kind, (row.start_us, row.end_us))
        self._alerts.settle(incident_cause(row.id), wanted, live)


def _examine(found: Found, assess: Assess) -> tuple[Location | Unlocated, Sequence[ClearingDuty]]:
    """One incident that breaks the locator must not hold up every later one."""
    try:
        result = found.locate()
        return result, assess(found.id, found.start_us, result) if isinstance(result, Location) else ()
    except (ArithmeticError, LookupError, ValueError) as error:
        logger.exception("could not locate %s", found.id)
        return Unlocated(note("locator_failed", error=type(error).__name__)), ()
