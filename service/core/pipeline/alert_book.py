"""Stored alerts. Each change, and nothing else, goes into the outbox of notices."""

from collections.abc import Iterable
from dataclasses import replace

from analytics.alerts import Alert, AlertKind
from analytics.spans import ALL_TIME
from ingest.journal.database import insert_rows
from service.core.pipeline.data_folder import DataFolder
from service.core.store.rows import ALERT_COLUMNS, alert_cells, alert_from


class AlertBook:
    """Alerts are grouped by `cause`, such as one incident. Changes belong in the caller's transaction."""

    def __init__(self, data_folder: DataFolder, network: str) -> None:
        self._db = data_folder.results
        self._network = network

    def of_cause(self, cause: str, since_us: int = ALL_TIME[0]) -> list[Alert]:
        rows = self._db.execute(
            f"SELECT {ALERT_COLUMNS} FROM alert INDEXED BY alert_by_cause "
            "WHERE network = ? AND cause = ? AND start_us >= ? AND NOT withdrawn",
            (self._network, cause, since_us),
        )
        return list(map(alert_from, rows))

    def last_start_us(self, cause: str, before_us: int) -> int | None:
        row = self._db.execute(
            "SELECT start_us FROM alert INDEXED BY alert_by_cause "
            "WHERE network = ? AND cause = ? AND start_us < ? AND NOT withdrawn ORDER BY start_us DESC",
            (self._network, cause, before_us),
        ).fetchone()
        return int(row[0]) if row else None

    def active(self, kind: AlertKind) -> list[tuple[str, Alert]]:
        """Each with its cause."""
        rows = self._db.execute(
            f"SELECT {ALERT_COLUMNS}, cause FROM alert INDEXED BY active_alert "
            "WHERE network = ? AND kind = ? AND active",
            (self._network, kind),
        )
        return [(row[-1], alert_from(row)) for row in rows]

    def settle(self, cause: str, wanted: Iterable[Alert], live: bool, since_us: int = ALL_TIME[0]) -> None:
        """Make these the cause's alerts from `since_us` on. Any other was never true, and is withdrawn."""
        stored = {alert.id: alert for alert in self.of_cause(cause, since_us)}
        by_id = {alert.id: alert for alert in wanted}
        for alert in stored.values():
            if alert.id not in by_id:
                self._store(cause, replace(alert, active=False), withdrawn=True)
                if alert.active:
                    self._announce(replace(alert, active=False), live)
        for alert in by_id.values():
            self._revise(cause, stored.get(alert.id), alert, live)

    def put(self, cause: str, alert: Alert, live: bool) -> None:
        """Raise, revise or clear one alert."""
        row = self._db.execute(
            f"SELECT {ALERT_COLUMNS} FROM alert WHERE network = ? AND id = ? AND NOT withdrawn",
            (self._network, alert.id),
        ).fetchone()
        self._revise(cause, alert_from(row) if row else None, alert, live)

    def clear(self, cause: str, alert: Alert, live: bool) -> None:
        self._revise(cause, alert, replace(alert, active=False), live)

    def _revise(self, cause: str, old: Alert | None, new: Alert, live: bool) -> None:
        if old == new:
            return
        if old is not None and isinstance(old.message, str) and replace(old, message=new.message) == new:
            # The first release stored its alerts as text. The same alert in today's form is no news.
            self._store(cause, new, withdrawn=False)
            return
        if old is None and not new.active:
            # What is over by the time that it is known gives the same messages as it would have then.
            self._announce(replace(new, active=True), live)
        if old is not None and (old.start_us, old.subject) != (new.start_us, new.subject):
            # InfluxDB knows a point by these two, so the old point has to be retired.
            self._store(cause, replace(old, active=False), withdrawn=True)
        self._store(cause, new, withdrawn=False, live=live)
        self._announce(new, live)

    def _store(self, cause: str, alert: Alert, withdrawn: bool, live: bool = False) -> None:
        """An alert may have several rows, of which only the one written last is listed.

        It is historic for as long as only files have raised and revised it.
        """
        key = (self._network, alert.id)
        (was_historic,) = self._db.execute(
            "SELECT coalesce(min(historic), 1) FROM alert WHERE network = ? AND id = ?", key
        ).fetchone()
        self._db.execute("UPDATE alert SET replaced = 1 WHERE network = ? AND id = ? AND withdrawn", key)
        row = (*alert_cells(alert), cause, withdrawn, was_historic and not live)
        insert_rows(self._db, f"REPLACE INTO alert ({ALERT_COLUMNS}, cause, withdrawn, historic)", [row])

    def _announce(self, alert: Alert, live: bool) -> None:
        insert_rows(self._db, f"INSERT INTO notice ({ALERT_COLUMNS}, live)", [(*alert_cells(alert), live)])
