"""A data folder's lasting session at the broker: which it is, and when messages may have been lost from it.

The broker queues messages for a client id. The journal records the ids that it has used and the folder in
which it used them, so that a copy of the journal leaves the original's queue alone.
"""

import logging
import os
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path
from typing import Literal, NamedTuple

from analytics.errors import InputError
from analytics.instants import DAY_US, SECOND_US, to_iso
from ingest.clock import now_us
from ingest.journal.database import open_database, transaction
from ingest.journal.schema import JOURNAL

logger = logging.getLogger(__name__)

_FOREVER_S = 0xFFFFFFFF
_COPY_EXPIRY_DAYS = 7
"""So that the broker does not queue for ever for a backup that was served once, to check it."""
_SAVE_EVERY_US = 10 * SECOND_US
_SHOWN_FOR_US = 3 * DAY_US
_GAPS_SHOWN = 5
_JOINED_WITHIN_US = 60 * SECOND_US
_PACKET_IDS = 65_535
_IN_SEQUENCE_TO_TRUST = 3

_Cause = Literal["lost", "taken", "skipped"]
_EXPLANATIONS: dict[_Cause, str] = {
    "lost": "the broker had lost the session. Check that it keeps its queue on disk, and that no other "
    "client has this client id",
    "taken": "the broker dropped the connection while it stayed up, as it does when another client takes the "
    "session. Give every other client an id and a login of its own",
    "skipped": "the broker's numbering of them has a gap, so another client took the session or the queue "
    "was full",
}


class Gap(NamedTuple):
    since_us: int
    until_us: int
    cause: _Cause

    def __str__(self) -> str:
        since, until = (to_iso(time_us // 1000 * 1000) for time_us in self[:2])
        return f"messages from {since} to {until} may be missing: {_EXPLANATIONS[self.cause]}"


def folder_name(data_dir: Path) -> str:
    return os.path.normcase(data_dir.resolve()).encode(errors="backslashreplace").decode()


class Session:
    """`client_id` is the one that the user chose. With `insist`, even a copy of the folder uses it."""

    def __init__(self, data_dir: Path, client_id: str | None, insist: bool, durable: bool = True) -> None:
        self._db = open_database(data_dir, JOURNAL)
        self._durable = durable
        self._notice: str | None = None
        journal_id, self._home = self._db.execute(
            "SELECT id, (SELECT folder FROM home) FROM identity"
        ).fetchone()
        self.client_id = client_id or f"sagwatch-{journal_id}"
        self.expiry_s = _FOREVER_S
        if durable:
            self._choose(folder_name(data_dir), f"sagwatch-{journal_id}", client_id, insist)
        query = "SELECT connected_us, packet_id, in_sequence FROM session WHERE client_id = ?"
        stored = self._db.execute(query, (self.client_id,)).fetchone() or (None, None, 0)
        self._connected_us: int | None = stored[0]
        self._packet_id: int | None = stored[1]
        self._in_sequence: int = stored[2]
        self._numbered_us = self._saved_us = self._connected_us or 0
        query = "SELECT since_us, until_us, cause FROM gap ORDER BY since_us DESC LIMIT ?"
        self._gaps = [Gap(*row) for row in self._db.execute(query, (_GAPS_SHOWN,))][::-1]

    def close(self) -> None:
        self._db.close()

    def gaps(self) -> list[Gap]:
        """Those of the last days."""
        return [gap for gap in self._gaps[-_GAPS_SHOWN:] if now_us() - gap.until_us < _SHOWN_FOR_US]

    def problems(self) -> list[str]:
        return [*filter(None, [self._notice]), *map(str, self.gaps())]

    def opened(self, present: bool, taken: bool) -> None:
        """`present` is the broker's word that it had the session; `taken`, that it has just evicted us."""
        if self._connected_us is None:
            if present and self._notice:
                raise InputError(
                    f"this is a copy of {self._home}, and the broker gives its login the original's session. "
                    "The queue is untouched: serve the copy with another login, or without --mqtt"
                )
        elif not present or taken:
            self._add(Gap(self._connected_us, now_us(), "taken" if present else "lost"))
        if not present:
            self._packet_id = None
        self._connected_us = now_us()
        self._save()

    def still_open(self) -> None:
        """The broker has just been heard from."""
        self._connected_us = now_us()
        if abs(self._connected_us - self._saved_us) > _SAVE_EVERY_US:
            self._save()

    def received(self, packet_ids: Sequence[int], trusted: bool) -> None:
        """Mosquitto and EMQX number a session's messages in sequence, so a jump shows that some are gone.

        MQTT does not require that. A jump counts only after several numbers that were in sequence.
        """
        for packet_id in packet_ids:
            step = 0 if self._packet_id is None else (packet_id - self._packet_id) % _PACKET_IDS
            if 1 < step < _PACKET_IDS // 2 and self._in_sequence >= _IN_SEQUENCE_TO_TRUST:
                self._add(Gap(self._numbered_us, now_us(), "skipped"))
                self._save()
            self._in_sequence = self._in_sequence + 1 if step == 1 and trusted else 0
            self._packet_id = packet_id
        if packet_ids:
            self._numbered_us = now_us()

    def stopped(self) -> None:
        """After a crash the last number is unknown, so it is stored only here."""
        if self._connected_us is not None:
            self._save(self._packet_id)

    def _choose(self, here: str, default_id: str, chosen_id: str | None, insist: bool) -> None:
        query = "SELECT client_id FROM session WHERE NOT of_copy ORDER BY connected_us DESC"
        originals = [name for (name,) in self._db.execute(query)] or [self.client_id]
        is_original = self.client_id in (*originals, default_id)
        if self._home is None or (insist and is_original):
            self._db.execute("REPLACE INTO home (rowid, folder) VALUES (1, ?)", (here,))
        elif self._home != here and (is_original or chosen_id is None):
            self.client_id = "sagwatch-" + blake2b(f"{default_id} {here}".encode(), digest_size=7).hexdigest()
            self.expiry_s = _COPY_EXPIRY_DAYS * DAY_US // SECOND_US
            self._notice = (
                f"this data folder is a copy of {self._home}, so it has a session of its own at the broker, "
                "and does not get what waits for the original. To resume the original's session, stop the "
                f"original, and either put this folder in its place or serve it with "
                f"--client-id {originals[0]}"
            )
            logger.warning("%s", self._notice)

    def _add(self, gap: Gap) -> None:
        """Two clients that keep evicting each other make one gap."""
        if not self._durable:
            return
        last = self._gaps[-1] if self._gaps else None
        if last and last.cause == gap.cause and gap.since_us - last.until_us < _JOINED_WITHIN_US:
            self._gaps[-1] = last._replace(until_us=gap.until_us)
            if gap.cause == "taken":
                return
        else:
            self._gaps.append(gap)
        logger.warning("%s", gap)

    def _save(self, packet_id: int | None = None) -> None:
        """A full disk is the intake's to report. What is not saved now is saved the next time."""
        self._saved_us = now_us()
        if not self._durable:
            return
        cells = (self.client_id, self._notice is not None, self._connected_us, packet_id, self._in_sequence)
        with suppress(sqlite3.Error), transaction(self._db):
            self._db.execute("REPLACE INTO session VALUES (?, ?, ?, ?, ?)", cells)
            self._db.executemany("REPLACE INTO gap VALUES (?, ?, ?)", self._gaps[-_GAPS_SHOWN:])
