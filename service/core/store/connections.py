"""The store's hold on the two databases of a data folder."""

import unicodedata
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING, Any, Self

from analytics.errors import InputError
from ingest.journal.database import open_database
from ingest.journal.schema import JOURNAL
from service.core.store.listings import LISTINGS, Listed
from service.core.store.records import (
    Selection,
    StoredNetwork,
)
from service.core.store.rows import (
    read_networks,
)
from service.core.store.schema import RESULTS

if TYPE_CHECKING:
    pass


def require_journal(data_dir: Path) -> None:
    if not (data_dir / JOURNAL.file_name).is_file():
        raise InputError(
            f"{data_dir} has no journal: give the --data-dir that `sagwatch serve` or `sagwatch import` used"
        )


def _folded(text: str | None) -> str:
    """In lower case and without accents, so that a search for "arvore" finds "Árvore"."""
    text = (text or "").casefold()
    if text.isascii():
        return text
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))


class Connections:
    """Threads may share it."""

    def __init__(self, data_dir: Path) -> None:
        require_journal(data_dir)
        self._journal = open_database(data_dir, JOURNAL)
        self._results = open_database(data_dir, RESULTS)
        self._results.execute("ATTACH ? AS journal", (str(data_dir / JOURNAL.file_name),))
        self._results.create_function("folded", 1, _folded, deterministic=True)
        self._lock = RLock()
        self._data_dir = data_dir

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._journal.close()
            self._results.close()

    def revision(self) -> int:
        """A number that changes whenever the content does."""
        with self._lock:
            versions = (
                db.execute("PRAGMA data_version").fetchone()[0] for db in (self._journal, self._results)
            )
            return int(sum(versions)) + self._journal.total_changes

    def networks(self) -> list[StoredNetwork]:
        with self._lock:
            return read_networks(self._results)

    def _networks(self, selection: Selection) -> list[str]:
        if selection.network is not None:
            return [selection.network]
        return [name for (name,) in self._from_results("SELECT id FROM network")]

    def _list(self, what: Listed, selection: Selection, also: str = "1") -> list[Any]:
        listing = LISTINGS[what]
        clauses, values = listing.where(selection, self._networks(selection), also)
        return self._query(what, f"SELECT {listing.columns} {clauses} {listing.page(selection)}", values)

    def _query(self, what: Listed, query: str, values: dict[str, object]) -> list[Any]:
        with self._lock:
            database = self._journal if LISTINGS[what].in_journal else self._results
            return database.execute(query, values).fetchall()

    def _from_results(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._results.execute(query, values).fetchall()

    def _from_journal(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._journal.execute(query, values).fetchall()
