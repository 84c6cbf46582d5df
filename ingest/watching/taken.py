"""What has been taken from each watched file. It is kept in the journal, so a restart does not forget it."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC
from hashlib import blake2b
from pathlib import Path

from analytics.instants import to_datetime
from ingest.journal.bodies import to_row
from ingest.journal.database import open_database, transaction
from ingest.journal.schema import JOURNAL
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Message

_KEY_BYTES = 8


class TakenFiles:
    def __init__(self, data_dir: Path) -> None:
        self._db = open_database(data_dir, JOURNAL)

    def close(self) -> None:
        self._db.close()

    def finished(self) -> dict[tuple[str, str], str]:
        """By network and name, the signature of each file of which nothing was set aside or held back."""
        rows = self._db.execute(
            "SELECT network, name, signature FROM watched_file WHERE signature IS NOT NULL"
        )
        return {(network, name): signature for network, name, signature in rows}

    def untaken(
        self, network: str, name: str, messages: Sequence[Message], decoder: Decoder
    ) -> tuple[list[Message], bytes]:
        """The messages that this file has not given before, and the keys of all that it now has given.

        The journal alone would know a repeat, but not once an edit of the site file has changed its value.
        """
        row = self._db.execute(
            "SELECT keys FROM watched_file WHERE network = ? AND name = ?", (network, name)
        )
        (stored,) = row.fetchone() or (b"",)
        before: Counter[bytes] = Counter(
            stored[at : at + _KEY_BYTES] for at in range(0, len(stored), _KEY_BYTES)
        )
        keys = [_key(message, decoder) for message in messages]
        now = Counter(keys)
        fresh = [message for message, key in zip(messages, keys, strict=True) if now[key] > before[key]]
        return fresh, b"".join((before | now).elements())

    def record(self, network: str, name: str, source: str, signature: str | None, keys: bytes) -> None:
        """Also drops what was set aside when the file was last read. With no signature, it is read again."""
        with transaction(self._db):
            query = "SELECT source FROM watched_file WHERE network = ? AND name = ? AND signature IS NULL"
            for (earlier,) in self._db.execute(query, (network, name)).fetchall():
                self._db.execute(
                    "DELETE FROM rejected WHERE network = :network AND from_file "
                    "AND substr(source, 1, length(:file) + 1) IN (:file, :file || ':', :file || '[')",
                    {"network": network, "file": earlier},
                )
            self._db.execute(
                "INSERT OR REPLACE INTO watched_file VALUES (?, ?, ?, ?, ?)",
                (network, name, source.encode(errors="backslashreplace").decode(), signature, keys),
            )


def _key(message: Message, decoder: Decoder) -> bytes:
    """Its kind, its sender, its phases, and its time as the sender's clock showed it."""
    row = to_row(message)
    clock = decoder.clocks.get(row.subject)
    shown = to_datetime(row.time_us + decoder.offset_us(message), (clock and clock.zone) or UTC)
    phases = [value is None for value in getattr(message, "voltage_pu", ())]
    text = f"{row.kind} {row.subject} {shown.replace(tzinfo=None)} {phases}"
    return blake2b(text.encode(), digest_size=_KEY_BYTES).digest()
