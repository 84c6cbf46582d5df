"""Alerts and their acknowledgements."""

from typing import Any

from analytics.alerts import Alert
from service.core.store.connections import Connections
from service.core.store.records import (
    Acknowledgement,
    Selection,
    StoredAlert,
)
from service.core.store.rows import (
    ALERT_COLUMNS,
    alert_from,
    incident_cause,
)

_IDS_OF_ALERT = """SELECT alert.id UNION ALL
    SELECT alias.id || substr(alert.id, length(alert.incident) + 1) FROM incident_alias AS alias
    WHERE alias.network = alert.network AND alias.current = alert.incident"""
"""An alert's id is its incident's id and a suffix, so it also has an id for each merged incident."""

_ACKNOWLEDGEMENTS = (
    f"FROM acknowledgement AS a WHERE a.network = alert.network AND a.alert IN ({_IDS_OF_ALERT})"
)


def alert_state(active: bool | None, acknowledged: bool | None) -> str:
    asked = {"active": active, f"EXISTS (SELECT 1 {_ACKNOWLEDGEMENTS})": acknowledged}
    tests = [test if wanted else f"NOT {test}" for test, wanted in asked.items() if wanted is not None]
    if acknowledged is False:  # Only what came live waits for somebody.
        tests.append("NOT historic")
    return " AND ".join(tests) or "1"


class Alerts(Connections):
    """One that was withdrawn stays listed, as cleared."""

    def alerts(
        self, selection: Selection, active: bool | None = None, acknowledged: bool | None = None
    ) -> list[StoredAlert]:
        rows = self._list("alerts", selection, alert_state(active, acknowledged))
        return [self._with_acknowledgement(row) for row in rows]

    def alert(self, network: str, alert_id: str) -> StoredAlert | None:
        found = self._alerts_with("id", network, alert_id)
        return found[0] if found else None

    def is_acknowledged(self, alert: Alert) -> bool:
        stored = self.alert(alert.network, alert.id)
        return stored is not None and stored.acknowledgement is not None

    def incident_alerts(self, network: str, incident_id: str) -> list[StoredAlert]:
        """Its own, and then those of the outages that it caused."""
        query = "SELECT id FROM outage WHERE network = ? AND incident = ?"
        outages = (self.alert(network, name) for (name,) in self._from_results(query, network, incident_id))
        return [*self._alerts_with("cause", network, incident_cause(incident_id)), *filter(None, outages)]

    def _alerts_with(self, column: str, network: str, value: str) -> list[StoredAlert]:
        query = (
            f"SELECT {ALERT_COLUMNS}, withdrawn, historic FROM alert WHERE network = ? AND {column} = ? "
            "AND NOT replaced"
        )
        return [self._with_acknowledgement(row) for row in sorted(self._from_results(query, network, value))]

    def active_alert_counts(self) -> dict[tuple[str, str], int]:
        """By network and kind."""
        rows = self._from_results(
            "SELECT network, kind, count(*) FROM alert WHERE active GROUP BY network, kind"
        )
        return {(network, kind): count for network, kind, count in rows}

    def acknowledge(self, network: str, alert_id: str, acknowledgement: Acknowledgement) -> None:
        cells = (network, alert_id, acknowledgement.time_us, acknowledgement.by, acknowledgement.note)
        self._from_journal("REPLACE INTO acknowledgement VALUES (?, ?, ?, ?, ?)", *cells)

    def remove_acknowledgement(self, alert: Alert) -> None:
        """Also those that it took over from incidents that merged into its own."""
        query = (
            "WITH alert (network, id, incident) AS (VALUES (?, ?, ?)) "
            f"SELECT a.alert FROM alert CROSS JOIN {_ACKNOWLEDGEMENTS.removeprefix('FROM ')}"
        )
        for (name,) in self._from_results(query, alert.network, alert.id, alert.incident):
            self._from_journal(
                "DELETE FROM acknowledgement WHERE network = ? AND alert = ?", alert.network, name
            )

    def _with_acknowledgement(self, row: tuple[Any, ...]) -> StoredAlert:
        alert = alert_from(row)
        query = (
            "WITH alert (network, id, incident) AS (VALUES (?, ?, ?)) SELECT a.time_us, a.person, a.note "
            f"FROM alert CROSS JOIN {_ACKNOWLEDGEMENTS.removeprefix('FROM ')} ORDER BY a.time_us DESC"
        )
        found = self._from_results(query, alert.network, alert.id, alert.incident)
        return StoredAlert(alert, Acknowledgement(*found[0]) if found else None, bool(row[-2]), bool(row[-1]))
