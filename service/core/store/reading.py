"""Read a data folder, beside a running service or without one."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING, Any, Literal, Self

from analytics.errors import InputError
from analytics.events import Event, Reading
from analytics.instants import day_start
from analytics.location.incidents import REACH_US, find_incidents
from analytics.prodist.aggregation import Aggregate
from analytics.prodist.impact_factor import WINDOW_DAYS, ImpactFactor, impact_factor
from analytics.spans import Span
from ingest.journal.bodies import event_from, reading_from
from ingest.journal.database import open_database
from ingest.journal.history import History
from ingest.journal.schema import JOURNAL
from service.core.store.listings import LISTINGS, Listed
from service.core.store.records import (
    Acknowledgement,
    Finding,
    ImpactDay,
    Refused,
    Rejected,
    Selection,
    Stored,
    StoredAlert,
    StoredDuty,
    StoredIncident,
    StoredNetwork,
)
from service.core.store.rows import (
    ALERT_COLUMNS,
    DUTY_COLUMNS,
    INCIDENT_COLUMNS,
    alert_from,
    duty_from,
    incident_cause,
    incident_from,
    read_networks,
)
from service.core.store.schema import RESULTS

if TYPE_CHECKING:
    from service.site.schema import Site

_READINGS_A_PAGE = 20_000


def require_journal(data_dir: Path) -> None:
    if not (data_dir / JOURNAL.file_name).is_file():
        raise InputError(
            f"{data_dir} has no journal: give the --data-dir that `sagwatch serve` or `sagwatch import` used"
        )


def _alert_state(active: bool | None, acknowledged: bool | None) -> str:
    is_acknowledged = (
        "EXISTS (SELECT 1 FROM acknowledgement AS a WHERE a.network = alert.network AND a.alert = alert.id)"
    )
    asked = {"active": active, is_acknowledged: acknowledged}
    tests = [test if wanted else f"NOT {test}" for test, wanted in asked.items() if wanted is not None]
    return " AND ".join(tests) or "1"


class Store:
    """Lists are in time order, and leave out what a revision has retired. Threads may share one store."""

    def __init__(self, data_dir: Path) -> None:
        require_journal(data_dir)
        self._journal = open_database(data_dir, JOURNAL)
        self._results = open_database(data_dir, RESULTS)
        self._results.execute("ATTACH ? AS journal", (str(data_dir / JOURNAL.file_name),))
        self._lock = RLock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._journal.close()
            self._results.close()

    def revision(self) -> int:
        """A number that changes whenever the content does."""
        with self._lock:
            versions = (
                db.execute("PRAGMA data_version").fetchone()[0] for db in (self._journal, self._results)
            )
            return int(sum(versions)) + self._journal.total_changes

    def networks(self) -> list[StoredNetwork]:
        with self._lock:
            return read_networks(self._results)

    def events(self, selection: Selection) -> list[Stored[Event]]:
        return [Stored(row[0], event_from(*row[1:])) for row in self._list("events", selection)]

    def readings(self, selection: Selection) -> list[Stored[Reading]]:
        return [Stored(row[0], reading_from(*row[1:])) for row in self._list("readings", selection)]

    def each_reading(self, selection: Selection) -> Iterator[Reading]:
        """Every reading of the selection's meters and times, oldest first, with few in memory at once."""
        page = replace(selection, limit=_READINGS_A_PAGE, offset=0, newest_first=False)
        while readings := [stored.item for stored in self.readings(page)]:
            yield from readings
            last_us = readings[-1].time_us
            seen = sum(reading.time_us == last_us for reading in readings)
            page = replace(
                page, since_us=last_us, offset=seen + (page.offset if page.since_us == last_us else 0)
            )

    def aggregates(self, selection: Selection) -> list[Stored[Aggregate]]:
        return [Stored(row[0], Aggregate(*row[1:])) for row in self._list("aggregates", selection)]

    def impact_factor(self, site: "Site", meter_id: str, day: date) -> ImpactFactor:
        return self._impact_factors(site, day, meter_id)[0]

    def impact_factors(self, site: "Site", day: date) -> list[ImpactFactor]:
        return self._impact_factors(site, day, None)

    def _impact_factors(self, site: "Site", day: date, only: str | None) -> list[ImpactFactor]:
        since_us, until_us = (day_start(day + timedelta(days), site.zone) for days in (1 - WINDOW_DAYS, 1))
        query = (
            "SELECT coalesce(group_concat(region, ''), '') FROM aggregate "
            "WHERE network = ? AND meter = ? AND start_us >= ? AND start_us < ? AND active"
        )
        return [
            impact_factor(
                meter,
                day,
                self._ask(query, site.network.id, meter.id, since_us, until_us)[0][0],
                site.prodist,
            )
            for meter in site.meters
            if only in (None, meter.id)
        ]

    def impact_history(self, selection: Selection) -> list[ImpactDay]:
        return [ImpactDay(*row) for row in self._list("impact_history", selection)]

    def incidents(self, selection: Selection) -> list[StoredIncident]:
        return [incident_from(row) for row in self._list("incidents", selection)]

    def incident(self, network: str, incident_id: str) -> StoredIncident | None:
        query = f"SELECT {INCIDENT_COLUMNS} FROM incident WHERE network = ? AND id = ? AND active"
        return next(map(incident_from, self._ask(query, network, incident_id)), None)

    def incident_events(self, network: str, incident_id: str) -> list[Event]:
        """The meters' messages that make up an incident. One that a line's two ends reported has none."""
        if (stored := self.incident(network, incident_id)) is None:
            return []
        meters = {meter for known in self.networks() if known.id == network for meter in known.meters}
        with self._lock:
            nearby = History(self._journal, network).events(
                [(stored.start_us - REACH_US, stored.start_us + REACH_US)]
            )
        for found in find_incidents(network, [event for event in nearby if event.meter in meters]):
            if found.id == incident_id:
                events = [*(event for shot in found.shots for event in shot), *found.interruptions]
                return sorted(events, key=lambda event: (event.start_us, event.meter))
        return []

    def alerts(
        self, selection: Selection, active: bool | None = None, acknowledged: bool | None = None
    ) -> list[StoredAlert]:
        rows = self._list("alerts", selection, _alert_state(active, acknowledged))
        return [self._with_acknowledgement(row) for row in rows]

    def alert(self, network: str, alert_id: str) -> StoredAlert | None:
        found = self._alerts_with("id", network, alert_id)
        return found[0] if found else None

    def incident_alerts(self, network: str, incident_id: str) -> list[StoredAlert]:
        return self._alerts_with("cause", network, incident_cause(incident_id))

    def _alerts_with(self, column: str, network: str, value: str) -> list[StoredAlert]:
        query = f"SELECT {ALERT_COLUMNS} FROM alert WHERE network = ? AND {column} = ? AND NOT withdrawn"
        return [self._with_acknowledgement(row) for row in sorted(self._ask(query, network, value))]

    def active_alert_counts(self) -> dict[tuple[str, str], int]:
        """By network and kind."""
        rows = self._ask("SELECT network, kind, count(*) FROM alert WHERE active GROUP BY network, kind")
        return {(network, kind): count for network, kind, count in rows}

    def duties(self, selection: Selection, incident: str | None = None) -> list[StoredDuty]:
        if incident is None:
            return [duty_from(row) for row in self._list("duties", selection)]
        query = (
            f"SELECT {DUTY_COLUMNS} FROM duty WHERE network = ? AND incident = ? AND active ORDER BY +device"
        )
        return [
            duty_from(row) for name in self._networks(selection) for row in self._ask(query, name, incident)
        ]

    def rejected(self, selection: Selection) -> list[Rejected]:
        return [Rejected(*row) for row in self._list("rejected", selection)]

    def refused(self, limit: int) -> list[Refused]:
        """The newest first."""
        return [
            Refused(*row) for row in self._ask("SELECT * FROM refused ORDER BY time_us DESC LIMIT ?", limit)
        ]

    def count(
        self, what: Listed, selection: Selection, active: bool | None = None, acknowledged: bool | None = None
    ) -> int:
        """Of all pages. `active` and `acknowledged` are for alerts."""
        state = _alert_state(active, acknowledged)
        clauses, values = LISTINGS[what].where(selection, self._networks(selection), state)
        return int(self._query(what, f"SELECT count(*) {clauses}", values)[0][0])

    def span_us(self, network: str, what: Literal["events", "readings"]) -> Span | None:
        """The times of the first and the last."""
        with self._lock:
            return History(self._journal, network).extent("event" if what == "events" else "reading")

    def last_heard(self, network: str, meter: str) -> int | None:
        """The time of a meter's newest message of any kind."""
        with self._lock:
            return max((last.time_us for last in History(self._journal, network).latest(meter)), default=None)

    def acknowledge(self, network: str, alert_id: str, acknowledgement: Acknowledgement) -> None:
        cells = (network, alert_id, acknowledgement.time_us, acknowledgement.by, acknowledgement.note)
        self._ask_journal("REPLACE INTO acknowledgement VALUES (?, ?, ?, ?, ?)", *cells)

    def record_finding(self, finding: Finding) -> None:
        cells = (finding.network, finding.incident, finding.line, finding.note, finding.by, finding.time_us)
        self._ask_journal("REPLACE INTO finding VALUES (?, ?, ?, ?, ?, ?)", *cells)

    def remove_finding(self, network: str, incident_id: str) -> None:
        self._ask_journal("DELETE FROM finding WHERE network = ? AND incident = ?", network, incident_id)

    def findings(self, network: str) -> list[Finding]:
        rows = self._ask_journal("SELECT * FROM finding WHERE network = ? ORDER BY time_us", network)
        return [Finding(*row) for row in rows]

    def _with_acknowledgement(self, row: tuple[Any, ...]) -> StoredAlert:
        alert = alert_from(row)
        query = "SELECT time_us, person, note FROM acknowledgement WHERE network = ? AND alert = ?"
        found = self._ask_journal(query, alert.network, alert.id)
        return StoredAlert(alert, Acknowledgement(*found[0]) if found else None)

    def _networks(self, selection: Selection) -> list[str]:
        if selection.network is not None:
            return [selection.network]
        return [name for (name,) in self._ask("SELECT id FROM network")]

    def _list(self, what: Listed, selection: Selection, also: str = "1") -> list[Any]:
        listing = LISTINGS[what]
        clauses, values = listing.where(selection, self._networks(selection), also)
        return self._query(what, f"SELECT {listing.columns} {clauses} {listing.page(selection)}", values)

    def _query(self, what: Listed, query: str, values: dict[str, object]) -> list[Any]:
        with self._lock:
            database = self._journal if LISTINGS[what].in_journal else self._results
            return database.execute(query, values).fetchall()

    def _ask(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._results.execute(query, values).fetchall()

    def _ask_journal(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._journal.execute(query, values).fetchall()
