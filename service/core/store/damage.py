"""Find a damaged file in a data folder. Results are made again; the journal has to be restored."""

import logging
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from analytics.errors import InputError
from ingest.journal.database import is_damage
from ingest.journal.schema import JOURNAL
from service.core.store.schema import RESULTS

logger = logging.getLogger(__name__)

_READ_WHOLE_UP_TO_BYTES = 32 << 20
"""Of a larger file only the beginning is checked at the start, so that starting stays quick."""
_WAIT_FOR_READERS_S = 30


class ResultsDamaged(Exception):
    """Close every connection, and call `repair`."""


def check(data_dir: Path, whole: bool = True) -> None:
    """Raises InputError for a damaged journal, and ResultsDamaged for damaged results."""
    journal = data_dir / JOURNAL.file_name
    if cause := damage(journal, whole):
        raise InputError(f"{journal} is damaged ({cause}): {JOURNAL.remedy}")
    if cause := damage(data_dir / RESULTS.file_name, whole):
        raise ResultsDamaged(cause)


def repair(data_dir: Path, whole: bool = False) -> None:
    """Delete the results if they are damaged. Only for the process that holds the data folder's lock."""
    try:
        check(data_dir, whole)
    except ResultsDamaged as cause:
        path = data_dir / RESULTS.file_name
        logger.warning("%s is damaged (%s), and will be worked out again from the journal", path, cause)
        for suffix in ("-wal", "-shm", ""):
            _delete(path.with_name(path.name + suffix))


def damage(path: Path, whole: bool = True) -> str | None:
    """SQLite's words for what is wrong with the file. A missing or unreadable one is not damaged."""
    if not path.is_file():
        return None
    whole = whole or path.stat().st_size <= _READ_WHOLE_UP_TO_BYTES
    try:
        with closing(sqlite3.connect(path)) as database:
            query = "PRAGMA quick_check(1)" if whole else "SELECT 'ok', count(*) FROM sqlite_master"
            verdict = str(database.execute(query).fetchone()[0])
    except sqlite3.DatabaseError as error:
        return str(error) if is_damage(error) else None
    return None if verdict == "ok" else " ".join(verdict.split())


def _delete(path: Path) -> None:
    """Windows refuses while a command such as `query` has the file open."""
    deadline_s = time.monotonic() + _WAIT_FOR_READERS_S
    while True:
        try:
            return path.unlink(missing_ok=True)
        except PermissionError:
            if time.monotonic() > deadline_s:
                raise InputError(
                    f"{path} is damaged and in use: close what has it open, and start again"
                ) from None
            time.sleep(0.2)
