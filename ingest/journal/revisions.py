"""Each revision of a network's site file and model, as the journal keeps it."""

import sqlite3
import zlib
from collections.abc import Mapping
from hashlib import sha256
from typing import NamedTuple

from ingest.journal.compact import MESSAGE_COLUMNS
from ingest.journal.database import insert_rows
from ingest.journal.schema import REVISED


class StoredRevision(NamedTuple):
    number: int
    """From 1, within its network."""
    since_us: int
    """It is in effect from then on, until a revision with a higher number is."""
    seen_us: int
    site: str
    """As JSON, without the model's path and the receivers."""
    model: str | None
    """The digest of the model's files."""


def read_revisions(journal: sqlite3.Connection, network: str, after: int = 0) -> list[StoredRevision]:
    query = (
        f"SELECT {', '.join(StoredRevision._fields)} FROM revision WHERE network = ? AND number > ? "
        "ORDER BY number"
    )
    return list(map(StoredRevision._make, journal.execute(query, (network, after))))


def latest_revision(journal: sqlite3.Connection, network: str) -> StoredRevision | None:
    (number,) = journal.execute("SELECT max(number) FROM revision WHERE network = ?", (network,)).fetchone()
    return read_revisions(journal, network, number - 1)[0] if number else None


def revised_networks(journal: sqlite3.Connection) -> list[str]:
    return [network for (network,) in journal.execute("SELECT DISTINCT network FROM revision")]


def add_revision(
    journal: sqlite3.Connection, network: str, revision: StoredRevision, files: Mapping[str, bytes]
) -> None:
    journal.execute("INSERT INTO revision VALUES (?, ?, ?, ?, ?, ?)", (network, *revision))
    if (
        files
        and not journal.execute("SELECT 1 FROM model_file WHERE model = ?", (revision.model,)).fetchone()
    ):
        rows = [(revision.model, name, zlib.compress(content)) for name, content in files.items()]
        journal.executemany("INSERT INTO model_file VALUES (?, ?, ?)", rows)


def ask_to_judge_again(
    journal: sqlite3.Connection, network: str, revision: StoredRevision, since_us: int, only_unjudged: bool
) -> None:
    """With `only_unjudged`, only the incidents that had no model to be judged on."""
    subject = "unjudged" if only_unjudged else "all"
    row = (network, REVISED, subject, since_us, since_us, str(revision.number), revision.seen_us, 0, 0, None)
    insert_rows(journal, f"INSERT INTO message ({MESSAGE_COLUMNS})", [row])


def model_digest(files: Mapping[str, bytes]) -> str:
    listing = "".join(f"{name} {sha256(content).hexdigest()}\n" for name, content in sorted(files.items()))
    return sha256(listing.encode()).hexdigest()[:24]


def read_model(journal: sqlite3.Connection, digest: str) -> dict[str, bytes]:
    rows = journal.execute("SELECT name, content FROM model_file WHERE model = ?", (digest,))
    return {name: zlib.decompress(content) for name, content in rows}
