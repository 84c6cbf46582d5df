"""Delete what is older than the user wants to keep, once every reader has had it."""

from collections.abc import Mapping

from ingest.journal.database import transaction
from service.core.pipeline.ledger import Ledger, journal_cursor
from service.core.pipeline.progress import JOURNAL_READERS

_ROWS_A_STEP = 5_000
_KINDS = "'event', 'opened', 'reading', 'status', 'trip', 'line_end'"
_RESULTS = {
    "aggregate": "1",
    "impact_factor": "1",
    "incident": "1",
    "duty": "1",
    "alert": "NOT active OR incident IS NOT NULL",
}
"""By table, the rows that may go. A standing alert stays for as long as it holds."""
_NO_LIMIT = 2**62


def expire(ledger: Ledger, network: str, before_us: int, export_cursors: Mapping[str, str]) -> int:
    """Delete some of it, and return how many rows. `export_cursors` names InfluxDB's, by table."""
    exported = {table: ledger.cursor(name) for table, name in export_cursors.items()}
    analysed = [ledger.cursor(journal_cursor(reader, network)) for reader in JOURNAL_READERS]
    deleted = 0
    with ledger.transaction():
        ledger.results.execute(
            "UPDATE network SET kept_from_us = max(kept_from_us, ?) WHERE id = ?", (before_us, network)
        )
        for table, may_go in _RESULTS.items():
            deleted += ledger.results.execute(
                f"DELETE FROM {table} WHERE seq IN (SELECT seq FROM {table} "
                f"WHERE network = ? AND start_us < ? AND +seq <= ? AND ({may_go}) LIMIT {_ROWS_A_STEP})",
                (network, before_us, exported.get(table, _NO_LIMIT)),
            ).rowcount
    with transaction(ledger.journal):
        deleted += ledger.journal.execute(
            "DELETE FROM message WHERE seq IN (SELECT seq FROM message INDEXED BY message_by_time "
            f"WHERE network = ? AND kind IN ({_KINDS}) AND time_us < ? AND seq <= ? LIMIT {_ROWS_A_STEP})",
            (network, before_us, min(*analysed, exported.get("message", _NO_LIMIT))),
        ).rowcount
        deleted += ledger.journal.execute(
            "DELETE FROM rejected WHERE id IN "
            f"(SELECT id FROM rejected WHERE network = ? AND time_us < ? LIMIT {_ROWS_A_STEP})",
            (network, before_us),
        ).rowcount
    return deleted
