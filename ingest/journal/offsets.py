"""Meters' clock offsets. The journal keeps the one that it applied to each message, so it can be undone."""

import sqlite3
from collections import defaultdict
from collections.abc import Mapping

from ingest.journal.bodies import Row
from ingest.journal.compact import MESSAGE_COLUMNS, add_messages, sources
from ingest.journal.database import insert_rows
from ingest.journal.schema import RETIMED
from ingest.kinds.registry import KINDS

_BY_METER_CLOCK = "kind IN ({})".format(
    ", ".join(f"'{kind.name}'" for kind in KINDS if kind.sender == "meter" and kind.topic)
)
_OF_METER = f"network = :network AND subject = :meter AND {_BY_METER_CLOCK}"
_HAS_OWN_TIME = "time_us != received_us"
_OF_SENDER = "sender = (SELECT id FROM sender WHERE network = :network AND meter = :meter)"
_COMPACT = ("reading", "heartbeat")
_ALL_OF_METER = "({})".format(
    " UNION ALL ".join(
        f"SELECT {MESSAGE_COLUMNS} FROM {source} WHERE {_OF_METER}"
        for source in ("message", "readings_by_meter", "heartbeats_by_meter")
    )
)
_ROWS_A_BATCH = 5_000


class AppliedOffsets:
    """Every offset that a meter's stored messages may have. For use within one transaction."""

    def __init__(self, journal: sqlite3.Connection) -> None:
        self._db = journal
        self._applied: dict[tuple[str, str], set[int]] = defaultdict(set)
        (self.any,) = journal.execute("SELECT EXISTS (SELECT 1 FROM applied_offset)").fetchone()

    def has_under_another(self, network: str, row: Row, offset_us: int) -> bool:
        """Whether the same message is stored with another offset, and so at another time."""
        applied = self._applied[network, row.subject]
        if not applied:
            query = "SELECT offset_us FROM applied_offset WHERE network = ? AND meter = ?"
            applied.update([0], (one for (one,) in self._db.execute(query, (network, row.subject))))
        if offset_us not in applied:
            _remember(self._db, network, row.subject, offset_us)
            applied.add(offset_us)
        return any(
            self._db.execute(
                f"SELECT 1 FROM {source} WHERE network = ? AND kind = ? AND subject = ? AND time_us = ? "
                "AND body = ? AND offset_us = ?",
                (network, row.kind, row.subject, row.time_us + offset_us - other_us, row.body, other_us),
            ).fetchone()
            for other_us in applied - {offset_us}
            for source in sources(row.kind)
        )


def assume_offsets(journal: sqlite3.Connection, network: str, offsets_us: Mapping[str, int]) -> None:
    """Record these offsets as the ones that the first release applied, since it did not store them."""
    for meter, offset_us in offsets_us.items():
        if offset_us:
            values = {"network": network, "meter": meter, "offset": offset_us}
            journal.execute(
                f"UPDATE message SET offset_us = :offset WHERE {_OF_METER} AND {_HAS_OWN_TIME}", values
            )
            for table in _COMPACT:
                journal.execute(
                    f"UPDATE {table} SET offset_us = :offset WHERE {_OF_SENDER} AND lag_us IS NOT 0", values
                )
            _remember(journal, network, meter, offset_us)


def retime(
    journal: sqlite3.Connection, network: str, meter: str, offset_us: int, since_us: int, now_us: int
) -> int:
    """Give this offset to a meter's messages from then on, and return how many that moved.

    All of the meter's rows in the affected span are written again, after a `RETIMED` row. So each reader of
    the journal can forget that span, and then meets its messages as if they were new.
    """
    values = {"network": network, "meter": meter, "offset": offset_us, "since": since_us}
    moves = (
        f"({_HAS_OWN_TIME} AND offset_us != :offset AND max(time_us, time_us + offset_us - :offset) >= "
        ":since)"
    )
    query = f"SELECT count(*), min(time_us), max(time_us) FROM {_ALL_OF_METER} WHERE {moves}"
    moved, values["first"], values["last"] = journal.execute(query, values).fetchone()
    if not moved:
        return 0
    in_span = "time_us BETWEEN :first AND :last"
    shift = f"iif({moves}, offset_us - :offset, 0)"
    journal.execute(
        f"CREATE TEMP TABLE moving AS SELECT {MESSAGE_COLUMNS}, {shift} AS shift_us FROM {_ALL_OF_METER} "
        f"WHERE {in_span}",
        values,
    )
    journal.execute(f"DELETE FROM message WHERE {_OF_METER} AND {in_span}", values)
    for table in _COMPACT:
        journal.execute(f"DELETE FROM {table} WHERE {_OF_SENDER} AND {in_span}", values)
    mark = (network, RETIMED, meter, values["first"], values["last"], str(now_us), now_us, 0, 0, None)
    insert_rows(journal, f"INSERT INTO message ({MESSAGE_COLUMNS})", [mark])
    shifted = journal.execute(
        "SELECT network, kind, subject, time_us + shift_us, "
        "end_us + shift_us, body, received_us, iif(live, 2, 0), offset_us - shift_us, detail FROM moving "
        "ORDER BY time_us"
    )
    while rows := shifted.fetchmany(_ROWS_A_BATCH):
        add_messages(journal, network, rows)
    # An incident's name is tied to one of its messages, and moves with it.
    journal.execute(
        "UPDATE incident_name AS name SET time_us = name.time_us + moving.shift_us FROM moving "
        "WHERE name.network = moving.network AND name.kind = moving.kind AND name.subject = moving.subject "
        "AND name.time_us = moving.time_us"
    )
    journal.execute("DROP TABLE moving")
    _remember(journal, network, meter, offset_us)
    return int(moved)


def _remember(journal: sqlite3.Connection, network: str, meter: str, offset_us: int) -> None:
    if offset_us:
        journal.execute("INSERT OR IGNORE INTO applied_offset VALUES (?, ?, ?)", (network, meter, offset_us))
