"""Write incidents to the results, with their TRV duties and alerts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from analytics.alerts import Outcome
from analytics.frozen import frozen
from analytics.location.alerts import (
    REPEATS_WITHIN_US,
    Circumstances,
    as_sustained,
    fault_alert,
    is_same_place,
    unlocated_alert,
)
from analytics.location.clocks import MAX_OFFSET_US
from analytics.location.results import Location
from analytics.spans import Span, holds
from analytics.trv.alerts import incident_alerts
from analytics.trv.clearings import ClearingDuty
from ingest.journal.database import insert_rows
from ingest.journal.history import History
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.finders import Finder, Found, Judgement
from service.core.store.rows import DUTY_COLUMNS, incident_cause, location_from, to_json


class Row(NamedTuple):
    id: str
    start_us: int
    end_us: int
    meters: str
    evidence: str
    """Empty where no model could be used."""
    location: str | None
    reason: str | None
    ranks: int
    """The most candidates that it has had, which is how many InfluxDB may hold."""
    members: str | None
    """None in a row of the first release."""
    revision: int | None
    switches: str | None
    outcome: Outcome
    active: int = 1


@frozen
class Change:
    row: Row
    judgement: Judgement
    former_ids: Sequence[str]
    """Of the incidents that have merged into it."""
    is_new: bool


def row_of(name: str, found: Found, evidence: str, judgement: Judgement, old: Row | None) -> Row:
    state, (location, reason, ranks) = judgement.state, judgement.stored
    return Row(
        name,
        found.start_us,
        found.end_us,
        ",".join(found.meters),
        evidence if state else "",
        location,
        reason,
        max(ranks, old.ranks) if old else ranks,
        to_json(found.members),
        state.revision.number if state else None,
        to_json(dict(state.switches)) if state else None,
        judgement.outcome,
    )


_COLUMNS = ", ".join(Row._fields)
_QUALIFIED = ", ".join(f"incident.{name}" for name in Row._fields)


class IncidentRows:
    """Changes belong in the caller's transaction."""

    def __init__(self, data_folder: DataFolder, network: str, alerts: AlertBook) -> None:
        self._db = data_folder.results
        self._network = network
        self._alerts = alerts
        self._history = History(data_folder.journal, network)

    def starting_in(self, line: str, spans: Sequence[Span]) -> dict[tuple[str, int], Row]:
        """By id and start."""
        rows = self._db.execute(
            f"SELECT {_QUALIFIED} FROM json_each(?) AS span CROSS JOIN incident INDEXED BY incident_by_time "
            "WHERE network = ? AND start_us BETWEEN json_extract(span.value, '$[0]') "
            "AND json_extract(span.value, '$[1]') AND line = ?",
            (to_json(spans), self._network, line),
        )
        return {row[:2]: Row._make(row) for row in rows}

    def kept_from_us(self) -> int:
        """Retention has deleted the messages from before then."""
        return int(
            self._db.execute("SELECT kept_from_us FROM network WHERE id = ?", (self._network,)).fetchone()[0]
        )

    def write(self, finder: Finder, changes: Sequence[Change], paging: Sequence[Span]) -> None:
        """The alerts of incidents that start within `paging` may page someone."""
        changes = [change if change.is_new else self._with_known_outage(change) for change in changes]
        for change in changes:
            if not change.is_new:
                self._replace_earlier_rows(finder, change, holds(paging, change.row.start_us))
        self._put(finder, [change.row for change in changes])
        for change in changes:
            if change.row.evidence or change.judgement.deepest or not change.is_new:
                self._write_duties(change.row.id, change.judgement.duties)
                self._write_alerts(finder, change, holds(paging, change.row.start_us))

    def mark_sustained(self, incident_id: str, may_page: bool) -> None:
        """An outage has shown that supply stayed off, which the incident's own messages did not say."""
        cause = incident_cause(incident_id)
        changed = self._db.execute(
            f"REPLACE INTO incident (network, line, {_COLUMNS}) "
            f"SELECT network, line, {_COLUMNS.replace('outcome', '?1')} FROM incident "
            "WHERE network = ?2 AND id = ?3 AND active AND outcome != ?1",
            ("sustained", self._network, incident_id),
        ).rowcount
        for alert in self._alerts.of_cause(cause) if changed else ():
            self._alerts.put(cause, as_sustained(alert), may_page)

    def _with_known_outage(self, change: Change) -> Change:
        query = "SELECT 1 FROM outage WHERE network = ? AND incident = ?"
        if not self._db.execute(query, (self._network, change.row.id)).fetchone():
            return change
        return replace(change, row=change.row._replace(outcome="sustained"))

    def _temporary_faults_before(self, row: Row, location: Location) -> int:
        """At the same place."""
        earlier = self._db.execute(
            "SELECT location FROM incident INDEXED BY incident_by_time WHERE network = ? AND start_us >= ? "
            "AND start_us < ? AND active AND outcome = 'temporary' AND instr(location, ?)",
            (
                self._network,
                row.start_us - REPEATS_WITHIN_US,
                row.start_us,
                to_json(location.candidates[0].line),
            ),
        )
        return sum(is_same_place(location, other) for (text,) in earlier if (other := location_from(text)))

    def retire(self, finder: Finder, rows: Sequence[Row], may_page: bool) -> None:
        """These are no longer incidents of their own."""
        self._put(finder, [row._replace(active=0) for row in rows])
        for row in rows:
            if not self._active_rows(row.id):
                self._write_duties(row.id, ())
                self._alerts.settle(incident_cause(row.id), (), may_page)

    def _replace_earlier_rows(self, finder: Finder, change: Change, may_page: bool) -> None:
        """InfluxDB knows a point by its time, so a row whose start has moved is retired and not changed."""
        name, start_us = change.row[:2]
        self._put(
            finder, [row._replace(active=0) for row in self._active_rows(name) if row.start_us != start_us]
        )
        self._db.execute("DELETE FROM incident_alias WHERE network = ? AND id = ?", (self._network, name))
        for former in change.former_ids:
            self.retire(finder, self._active_rows(former), may_page)
            self._db.execute("REPLACE INTO incident_alias VALUES (?, ?, ?)", (self._network, former, name))

    def _active_rows(self, name: str) -> list[Row]:
        query = f"SELECT {_COLUMNS} FROM incident WHERE network = ? AND id = ? AND active"
        return list(map(Row._make, self._db.execute(query, (self._network, name))))

    def _put(self, finder: Finder, rows: Sequence[Row]) -> None:
        cells = [(self._network, finder.line, *row) for row in rows]
        insert_rows(self._db, f"REPLACE INTO incident (network, line, {_COLUMNS})", cells)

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

    def _write_alerts(self, finder: Finder, change: Change, may_page: bool) -> None:
        row, judgement = change.row, change.judgement
        result, state, deepest = judgement.result, judgement.state, judgement.deepest
        wanted = incident_alerts(self._network, judgement.duties)
        if isinstance(result, Location):
            geographic = state is not None and state.revision.site.network.geographic
            known = Circumstances(
                finder.origin, row.outcome, geographic, self._temporary_faults_before(row, result)
            )
            wanted.insert(0, fault_alert(self._network, row.id, row.start_us, result, known))
        elif alert := unlocated_alert(self._network, row.id, row.start_us, result, deepest, row.outcome):
            wanted.append(alert)
        stamped = (row.start_us - MAX_OFFSET_US, row.end_us + MAX_OFFSET_US)
        live = may_page and self._history.any_live(finder.kinds, stamped)
        self._alerts.settle(incident_cause(row.id), wanted, live)
