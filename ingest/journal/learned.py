"""What has been learned from faults, as the journal keeps it: each state, and from when it holds."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from ingest.journal.database import insert_rows


class LearnedRow(NamedTuple):
    topic: str
    subject: str
    since_us: int
    body: str
    """As JSON."""


_SELECT = "SELECT topic, subject, since_us, body FROM learned WHERE network = ? AND topic = ?"


def add_learned(journal: sqlite3.Connection, network: str, rows: Iterable[LearnedRow]) -> None:
    into = "REPLACE INTO learned (network, topic, subject, since_us, body)"
    insert_rows(journal, into, [(network, *row) for row in rows])


def forget_learned(journal: sqlite3.Connection, network: str, since_us: int) -> None:
    """Forget what the faults since then taught, except those whose messages retention has deleted."""
    journal.execute(
        "DELETE FROM learned WHERE network = ?1 AND since_us > ?2 AND since_us > "
        "(SELECT min(time_us) FROM message WHERE network = ?1 AND kind = 'event')",
        (network, since_us),
    )


def latest_learned(journal: sqlite3.Connection, network: str, topic: str) -> list[LearnedRow]:
    """The last row of each subject."""
    query = f"{_SELECT.replace('since_us', 'max(since_us)')} GROUP BY subject"
    return list(map(LearnedRow._make, journal.execute(query, (network, topic))))


def learned_by(
    journal: sqlite3.Connection, network: str, topic: str, subject: str, instant_us: int
) -> LearnedRow | None:
    query = f"{_SELECT} AND subject = ? AND since_us <= ? ORDER BY since_us DESC LIMIT 1"
    row = journal.execute(query, (network, topic, subject, instant_us)).fetchone()
    return LearnedRow._make(row) if row else None


def all_learned(journal: sqlite3.Connection, network: str, topic: str, subject: str) -> list[LearnedRow]:
    query = f"{_SELECT} AND subject = ? ORDER BY since_us"
    return list(map(LearnedRow._make, journal.execute(query, (network, topic, subject))))
