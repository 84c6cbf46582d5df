"""A data folder as the pipeline uses it: the journal, the results, and how far each stage has read."""

import logging
import sqlite3
from contextlib import AbstractContextManager
from hashlib import blake2b
from pathlib import Path
from typing import Self

from filelock import FileLock

from ingest.journal.database import last_seq, open_database, transaction
from ingest.journal.schema import JOURNAL
from service.core.store.schema import RESULTS

logger = logging.getLogger(__name__)


def journal_cursor(reader: str, subject: str) -> str:
    """The name of a cursor that counts journal messages."""
    return f"journal {reader} {subject}"


def digest(*parts: object) -> str:
    return blake2b("\n".join(map(str, parts)).encode(), digest_size=10).hexdigest()


def serve_lock(data_dir: Path) -> FileLock:
    """Held by the one service that uses the folder."""
    return FileLock(data_dir / ".serve.lock", thread_local=False)


def network_lock(data_dir: Path, network: str) -> FileLock:
    """Held by the one process that analyses a network. The system releases it when that process ends."""
    return FileLock(data_dir / f".{network}.network.lock", thread_local=False)


class DataFolder:
    """Connections to the journal and the results, for one thread.

    A cursor says how far a stage has read, and is committed with that stage's results. So results that a
    power cut loses are worked out again.
    """

    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir
        self.journal = open_database(data_dir, JOURNAL)
        self.results = open_database(data_dir, RESULTS, sync_each_commit=False)
        self._follow_journal()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.results.close()
        self.journal.close()

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self.results)

    def cursor(self, name: str) -> int:
        row = self.results.execute("SELECT seq FROM cursor WHERE name = ?", (name,)).fetchone()
        return int(row[0]) if row else 0

    def advance(self, name: str, seq: int) -> None:
        self.results.execute("REPLACE INTO cursor VALUES (?, ?)", (name, seq))

    def bases(self, network: str, stage: str) -> dict[str, str]:
        """By subject, a digest of the settings that a stage's stored results rest on."""
        query = "SELECT subject, digest FROM basis WHERE network = ? AND stage = ?"
        return dict(self.results.execute(query, (network, stage)))

    def set_basis(self, network: str, stage: str, subject: str, basis: str) -> None:
        self.results.execute("REPLACE INTO basis VALUES (?, ?, ?, ?)", (network, stage, subject, basis))

    def _follow_journal(self) -> None:
        """Results of another journal, or of more than this one holds, are dropped."""
        (journal_id,) = self.journal.execute("SELECT id FROM identity").fetchone()
        if self._follows(journal_id):
            return
        with self.transaction():
            if self._follows(journal_id):
                return
            if self.results.execute("SELECT 1 FROM source").fetchone():
                logger.warning("the results are not those of this journal, and will be worked out again")
            for table in _own_tables(self.results):
                self.results.execute(f"DELETE FROM {table}")
            self.results.execute("INSERT INTO source VALUES (?)", (journal_id,))

    def _follows(self, journal_id: str) -> bool:
        source, read_seq = self.results.execute(
            "SELECT (SELECT journal FROM source), "
            "(SELECT coalesce(max(seq), 0) FROM cursor WHERE name GLOB ?)",
            (journal_cursor("*", "*"),),
        ).fetchone()
        return bool(source == journal_id and read_seq <= last_seq(self.journal, "message"))


def _own_tables(database: sqlite3.Connection) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
    return [name for (name,) in database.execute(query)]
