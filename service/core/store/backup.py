"""Copy a data folder while it is in use."""

import sqlite3
from contextlib import closing
from pathlib import Path

from analytics.errors import InputError
from ingest.journal.schema import HOME_TABLE, JOURNAL
from ingest.mqtt.session import folder_name
from service.core.store.connections import require_journal


def back_up(data_dir: Path, destination: Path) -> list[Path]:
    """Make `destination` a data folder of its own, less the tables, which are built again when missing.

    The journal is copied last, so that it holds every message that the copied results rest on.
    """
    require_journal(data_dir)
    sources = sorted(data_dir.glob("*.sqlite"), key=lambda path: path.name == JOURNAL.file_name)
    if destination.is_file() or any(destination.glob("*.sqlite")):
        raise InputError(f"{destination} is a file or already holds data: name a new folder")
    destination.mkdir(parents=True, exist_ok=True)
    partials = [destination / f"{source.name}.partial" for source in sources]
    try:
        for source, partial in zip(sources, partials, strict=True):
            partial.unlink(missing_ok=True)
            _copy(source, partial)
        _note_origin(partials[-1], data_dir)
        return [partial.rename(partial.with_suffix("")) for partial in partials]
    finally:
        for partial in partials:
            partial.unlink(missing_ok=True)


def _note_origin(journal: Path, data_dir: Path) -> None:
    """Only a journal in its own folder resumes the session at the broker."""
    with closing(sqlite3.connect(journal, isolation_level=None)) as copy:
        copy.execute(HOME_TABLE)
        query = "INSERT INTO home SELECT ? WHERE NOT EXISTS (SELECT 1 FROM home)"
        copy.execute(query, (folder_name(data_dir),))


def _copy(source: Path, copy: Path) -> None:
    try:
        with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(copy)) as target:
            original.backup(target)
            (verdict,) = target.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        raise InputError(f"cannot copy {source} to {copy.parent}: {error}") from None
    if verdict != "ok":
        raise InputError(f"{source} is damaged ({verdict}): keep your earlier backups")
