"""Delete what is older than the user wants to keep, once every reader has had it."""

from collections.abc import Mapping

from ingest.journal.compact import SENDERS
from ingest.journal.database import transaction
from ingest.kinds.registry import KINDS
from ingest.meters.clocks import AHEAD_OF_ARRIVAL
from service.core.pipeline.data_folder import DataFolder, journal_cursor
from service.core.pipeline.progress import JOURNAL_READERS
from service.core.store.rows import to_json

_ROWS_A_STEP = 5_000
_EARLY_MESSAGES_KEPT = 100_000
_KINDS = ", ".join(f"'{kind.name}'" for kind in KINDS if kind.bearing != "switches")
"""A switch stays as its last message left it, however old that is."""
_RESULTS = {
    "aggregate": "1",
    "impact_factor": "1",
    "incident": "NOT active OR id NOT IN (SELECT value FROM json_each(:found))",
    "duty": "1",
    "alert": "NOT active OR (incident IS NOT NULL AND kind != 'outage')",
}
"""For each table, the rows that may be deleted.

A standing alert is kept while it holds, and an incident is kept while it has a finding.
"""
_NO_LIMIT = 2**62


def expire(data_folder: DataFolder, network: str, before_us: int, export_cursors: Mapping[str, str]) -> int:
    """Delete some of it, and return how many rows. `export_cursors` names InfluxDB's, by table."""
    exported = {table: data_folder.cursor(name) for table, name in export_cursors.items()}
    analysed = [data_folder.cursor(journal_cursor(reader, network)) for reader in JOURNAL_READERS]
    values = {
        "network": network,
        "before": before_us,
        "found": to_json(_keep_with_findings(data_folder, network, before_us)),
    }
    deleted = 0
    with data_folder.transaction():
        data_folder.results.execute(
            "UPDATE network SET kept_from_us = max(kept_from_us, :before) WHERE id = :network", values
        )
        data_folder.results.execute(
            "DELETE FROM outage WHERE network = :network AND end_us < :before", values
        )
        for table, may_go in _RESULTS.items():
            deleted += data_folder.results.execute(
                f"DELETE FROM {table} WHERE seq IN (SELECT seq FROM {table} WHERE network = :network "
                f"AND start_us < :before AND +seq <= :seq AND ({may_go}) LIMIT {_ROWS_A_STEP})",
                values | {"seq": exported.get(table, _NO_LIMIT)},
            ).rowcount
    read = values | {"seq": min(*analysed, exported.get("message", _NO_LIMIT))}
    with transaction(data_folder.journal):
        for table, key, may_go in (("reading", "seq", "+seq <= :seq"), ("heartbeat", "sender, time_us", "1")):
            deleted += data_folder.journal.execute(
                f"DELETE FROM {table} WHERE ({key}) IN (SELECT {key} FROM {table} "
                f"WHERE {SENDERS} AND time_us < :before AND {may_go} LIMIT {_ROWS_A_STEP})",
                read,
            ).rowcount
        deleted += data_folder.journal.execute(
            "DELETE FROM message WHERE seq IN (SELECT seq FROM message INDEXED BY message_by_time "
            "WHERE network = :network "
            f"AND kind IN ({_KINDS}) AND time_us < :before AND seq <= :seq LIMIT {_ROWS_A_STEP})",
            read,
        ).rowcount
        # What was set aside while our own clock ran behind only seems old, and is there to be tried again.
        deleted += data_folder.journal.execute(
            "DELETE FROM rejected WHERE id IN (SELECT id FROM rejected WHERE network = :network "
            "AND time_us < :before "
            f"AND (reason NOT LIKE :early OR id < (SELECT max(id) FROM rejected) - {_EARLY_MESSAGES_KEPT}) "
            f"LIMIT {_ROWS_A_STEP})",
            values | {"early": f"%{AHEAD_OF_ARRIVAL}"},
        ).rowcount
    return deleted


def _keep_with_findings(data_folder: DataFolder, network: str, before_us: int) -> list[str]:
    """The ids of the expiring incidents that have a finding.

    Their messages are about to go, so each finding gets a copy of its incident's location.
    """
    findings = data_folder.journal.execute(
        "SELECT incident FROM finding WHERE network = ?", (network,)
    ).fetchall()
    rows = data_folder.results.execute(
        "SELECT coalesce(location, 'null'), value, incident.id FROM json_each(:findings) CROSS JOIN incident "
        "WHERE network = :network AND active AND start_us < :before AND incident.id = coalesce("
        "(SELECT current FROM incident_alias AS alias WHERE alias.network = :network "
        "AND alias.id = value), value)",
        {"findings": to_json([name for (name,) in findings]), "network": network, "before": before_us},
    ).fetchall()
    with transaction(data_folder.journal):
        data_folder.journal.executemany(
            "UPDATE finding SET location = ? WHERE network = ? AND incident = ? AND location IS NULL",
            [(location, network, name) for location, name, _ in rows],
        )
    return [current for *_, current in rows]
