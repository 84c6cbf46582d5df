"""SQLite files that carry a version, and are migrated when a later release opens them."""

import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from types import NoneType
from typing import Any, NamedTuple

import orjson

from analytics.errors import InputError

_WAIT_FOR_LOCK_S = 60
_CACHE_KIB = 8_192
_CHECKPOINT_PAGES = 8_192
_KEPT_LOG_BYTES = 64 << 20
_ROWS_A_STATEMENT = (256, 16, 1)

# Without these, sqlite3 searches in vain for each such value's adapter, which takes longer than storing it.
sqlite3.register_adapter(NoneType, lambda _: None)
sqlite3.register_adapter(bool, int)


@dataclass(frozen=True)
class Schema:
    file_name: str
    application_id: int
    migrations: tuple[str, ...]
    """Script n takes a file from version n to n + 1. A released script never changes."""
    remedy: str
    """What to do about a damaged file."""
    functions: tuple[Callable[[Any], Any], ...] = ()
    """What the scripts call by name."""


def open_database(folder: Path, schema: Schema, sync_each_commit: bool = True) -> sqlite3.Connection:
    """Open or create the file. The connection may pass between threads, but serves one at a time."""
    path = folder / schema.file_name
    try:
        connection = sqlite3.connect(path, _WAIT_FOR_LOCK_S, isolation_level=None, check_same_thread=False)
        try:
            _migrate(connection, schema, path)
            connection.execute(f"PRAGMA synchronous = {'FULL' if sync_each_commit else 'NORMAL'}")
            connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
            connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")
            connection.execute(f"PRAGMA journal_size_limit = {_KEPT_LOG_BYTES}")
            connection.execute("PRAGMA temp_store = MEMORY")
        except BaseException:
            connection.close()
            raise
    except sqlite3.OperationalError as error:
        raise InputError(f"{path}: {error}: check the folder's permissions and free space") from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged ({error}): {schema.remedy}") from None
    return connection


def is_damage(error: BaseException) -> bool:
    """Whether SQLite found a file's content to be wrong, and not just out of reach."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _migrate(connection: sqlite3.Connection, schema: Schema, path: Path) -> None:
    version = _version(connection, schema, path)
    connection.execute("PRAGMA journal_mode = WAL")
    if version == len(schema.migrations):
        return
    for function in schema.functions:
        connection.create_function(function.__name__, 1, function)
    with transaction(connection):
        # Another process may have migrated it while this one waited for the lock.
        for script in schema.migrations[_version(connection, schema, path) :]:
            for statement in script.split(";\n"):
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {schema.application_id}")
        connection.execute(f"PRAGMA user_version = {len(schema.migrations)}")


def _version(connection: sqlite3.Connection, schema: Schema, path: Path) -> int:
    owner, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and owner != schema.application_id:
        raise InputError(f"{path} belongs to another program: choose another --data-dir")
    if version > len(schema.migrations):
        raise InputError(
            f"{path} has version {version}, and this Sagwatch knows up to {len(schema.migrations)}: "
            "upgrade Sagwatch, or restore a backup from before the upgrade"
        )
    return int(version)


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


def insert_rows(
    connection: sqlite3.Connection, head: str, rows: Sequence[Sequence[object]], tail: str = ""
) -> int:
    """Run `head VALUES rows tail`, and count the rows written.

    `executemany` hands the interpreter to other threads after each row, and waits to get it back.
    """
    written = done = 0
    for size in _ROWS_A_STATEMENT:
        while len(rows) - done >= size:
            values = ",".join([f"({','.join('?' * len(rows[0]))})"] * size)
            cells = tuple(chain.from_iterable(rows[done : done + size]))
            written += connection.execute(f"{head} VALUES {values} {tail}", cells).rowcount
            done += size
    return written


class JsonColumn(NamedTuple):
    """Its text is never null, and `select_rows` parses it."""

    name: str


def select_rows(
    connection: sqlite3.Connection,
    columns: Sequence[str | JsonColumn],
    rest: str,
    values: Sequence[object] | Mapping[str, object],
) -> list[Any]:
    """Run `SELECT columns rest`, for many rows of integers and text, in no promised order.

    `fetchall` hands the interpreter to other threads after each row. Here SQLite works by itself, and gives
    each column as one JSON array. A REAL would be rounded, so select it as `quote(x)`.
    """
    arrays = (
        f"json_group_array({column})"
        if isinstance(column, str)
        else f"printf('[%s]', group_concat({column.name}))"
        for column in columns
    )
    texts = connection.execute(f"SELECT {', '.join(arrays)} {rest}", values).fetchone()
    return list(zip(*map(orjson.loads, texts), strict=True))


def last_seq(connection: sqlite3.Connection, table: str) -> int:
    """The highest `seq` that a table has ever given out."""
    row = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = ?", (table,)).fetchone()
    return int(row[0]) if row else 0
