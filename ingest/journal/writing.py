"""Add messages to the journal, and set aside those that cannot be used."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

from analytics.errors import InputError
from analytics.events import Status
from ingest.journal.bodies import detail_of, to_row
from ingest.journal.compact import add_messages, sources
from ingest.journal.database import insert_rows, open_database, transaction
from ingest.journal.offsets import AppliedOffsets
from ingest.journal.schema import JOURNAL
from ingest.meters.clocks import AHEAD_OF_ARRIVAL
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Message, Rejection

_RETRIED_A_COMMIT = 200


class Received(NamedTuple):
    network: str
    item: Message | Rejection
    time_us: int
    live: bool = True
    """False for what came from a file."""
    retained: bool = False
    offset_us: int = 0
    """What the decoder took off the sender's own time."""


@dataclass
class Tally:
    """By network, what became of the messages."""

    added: Counter[str] = field(default_factory=Counter)
    duplicates: Counter[str] = field(default_factory=Counter)
    rejected: Counter[str] = field(default_factory=Counter)

    def include(self, other: "Tally") -> None:
        self.added.update(other.added)
        self.duplicates.update(other.duplicates)
        self.rejected.update(other.rejected)


def make_data_dir(data_dir: Path) -> None:
    if data_dir.exists() and not data_dir.is_dir():
        raise InputError(f"--data-dir: {data_dir} is a file, not a folder")
    data_dir.mkdir(parents=True, exist_ok=True)


class Journal:
    """Any number of these may write to one folder, from any process."""

    def __init__(self, data_dir: Path) -> None:
        make_data_dir(data_dir)
        self._db = open_database(data_dir, JOURNAL)
        self.id: str = self._db.execute("SELECT id FROM identity").fetchone()[0]

    def close(self) -> None:
        self._db.close()

    def append(self, batch: Iterable[Received]) -> Tally:
        """All of the batch is on disk when this returns, and none of it when it raises."""
        with transaction(self._db):
            return self._add(batch)

    def retry(self, network: str, decoder: Decoder, now_us: int) -> Tally:
        """Decode each rejected message again. What still fails stays, with its present reason.

        One that was stamped too far ahead counts as arriving now, since our own clock may have been wrong.
        """
        tally = Tally()
        last_id = self._db.execute("SELECT max(id) FROM rejected").fetchone()[0]
        done_id = 0
        while rows := self._db.execute(
            "SELECT id, reason, source, payload, from_file, time_us, retained, times FROM rejected "
            "WHERE id > ? AND id <= ? AND +network = ? ORDER BY id LIMIT ?",
            (done_id, last_id, network, _RETRIED_A_COMMIT),
        ).fetchall():
            retried = []
            for done_id, reason, source, payload, from_file, time_us, retained, times in rows:
                arrival_us = max(time_us, now_us) if reason.endswith(AHEAD_OF_ARRIVAL) else time_us
                items = decoder.try_again(
                    Rejection(reason, source, payload, bool(from_file)), arrival_us, bool(retained)
                )
                batch = [
                    Received(network, item, arrival_us, not from_file, retained, decoder.offset_us(item))
                    for item in items
                ]
                retried.append((done_id, batch, times))
            with transaction(self._db):
                for done_id, batch, times in retried:
                    self._db.execute("DELETE FROM rejected WHERE id = ?", (done_id,))
                    tally.include(self._add(batch, times))
        return tally

    def _add(self, batch: Iterable[Received], times: int = 1) -> Tally:
        tally = Tally()
        rows: dict[str, list[tuple[object, ...]]] = {}
        rejections = []
        offsets = AppliedOffsets(self._db)
        for received in batch:
            network, item, time_us, live, retained, offset_us = received
            if isinstance(item, Rejection):
                tally.rejected[network] += 1
                rejections.append((network, *_rejected_cells(item), retained, time_us, times))
                continue
            row = to_row(item)
            if row.time_us == time_us:  # It has no time of its own, and is stamped with its arrival.
                offset_us = 0
            is_repeat = (retained and self._is_stale(received)) or (
                (offset_us or offsets.any) and offsets.has_under_another(network, row, offset_us)
            )
            if is_repeat:
                tally.duplicates[network] += 1
            else:
                rows.setdefault(network, []).append(
                    (network, *row, time_us, int(live), offset_us, detail_of(item))
                )
        for network, own in rows.items():
            added = add_messages(self._db, network, own)
            tally.added[network] += added
            tally.duplicates[network] += len(own) - added
            if added < len(own):
                # An event that came before without its trend or waveform gains them.
                self._db.executemany(
                    "UPDATE message SET detail = ? WHERE network = ? AND kind = ? AND subject = ? "
                    "AND time_us = ? AND body = ? AND detail IS NULL",
                    [(cells[-1], *cells[:4], cells[5]) for cells in own if cells[-1] is not None],
                )
        insert_rows(
            self._db,
            "INSERT INTO rejected "
            "(network, source, digest, payload, from_file, reason, retained, time_us, times)",
            rejections,
            "ON CONFLICT (network, digest) DO UPDATE SET reason = excluded.reason, "
            "times = times + (NOT excluded.retained AND NOT from_file), "
            "time_us = CASE WHEN excluded.retained THEN time_us ELSE excluded.time_us END",
        )
        return tally

    def _is_stale(self, received: Received) -> bool:
        """A retained status comes again at each subscription, and would pass for a new heartbeat."""
        item = received.item
        if not isinstance(item, Status) or item.time_us != received.time_us:
            return False
        return any(
            self._db.execute(
                f"SELECT 1 FROM {source} WHERE network = ? AND kind = ? AND subject = ?",
                (received.network, kind, item.meter),
            ).fetchone()
            for kind in ("status", "reading")
            for source in sources(kind)
        )


def _rejected_cells(rejection: Rejection) -> tuple[object, ...]:
    source = rejection.source.encode(errors="backslashreplace")
    reason = rejection.reason.encode(errors="backslashreplace")
    digest = blake2b(source + b"\0" + (rejection.payload or reason), digest_size=16).digest()
    return source.decode(), digest, rejection.payload, rejection.from_file, reason.decode()
