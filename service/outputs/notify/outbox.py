"""What each receiver has been told and should be told, kept across restarts.

A row holds the subject that the receiver should believe (`wanted`) and the one that it last got (`told`);
null means that the alert does not hold. A message is due while the two differ. So a repeat changes
nothing, and an alert that clears before it could be delivered is never sent.
"""

import json
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from analytics.alerts import Alert
from analytics.errors import InputError
from analytics.instants import MINUTE_US
from analytics.notes import from_plain
from service.outputs.notify.notice import News, Notice
from service.site.receiver import Receiver

FILE_NAME = "notifications.sqlite"
VERSION = 1

_SCHEMA = f"""
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
CREATE TABLE IF NOT EXISTS notice (
    receiver TEXT NOT NULL, network TEXT NOT NULL, id TEXT NOT NULL,
    kind TEXT NOT NULL, alert TEXT NOT NULL, start_us INTEGER NOT NULL, wanted TEXT, told TEXT,
    PRIMARY KEY (receiver, network, id)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS due ON notice (receiver, kind, start_us) WHERE wanted IS NOT told;
PRAGMA user_version = {VERSION};
"""
_ROW = "receiver = :receiver AND network = :network AND id = :id"
_RAISE = """
INSERT INTO notice VALUES (:receiver, :network, :id, :kind, :alert, :start_us, :wanted, NULL)
ON CONFLICT DO UPDATE SET alert = :alert, start_us = :start_us, wanted = :wanted
"""
_CLEAR = f"UPDATE notice SET alert = :alert, wanted = NULL WHERE {_ROW}"
_CORRECT_IF_DUE = f"""
UPDATE notice SET alert = :alert, wanted = :wanted
WHERE {_ROW} AND wanted IS NOT told AND wanted IS NOT NULL
"""
_FORGET = """
DELETE FROM notice WHERE receiver = ? AND wanted IS told
AND (told IS NULL OR (kind = 'fault_located' AND start_us < ?))
"""


class Outbox:
    """Safe to share between threads."""

    def __init__(self, data_dir: Path) -> None:
        path = data_dir / FILE_NAME
        data_dir.mkdir(parents=True, exist_ok=True)
        self._lock = threading.Lock()
        try:
            self._database = sqlite3.connect(path, check_same_thread=False)
            if self._database.execute("PRAGMA user_version").fetchone()[0] > VERSION:
                raise InputError(f"{path}: a later Sagwatch wrote this file; upgrade to open it")
            self._database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            raise InputError(f"{path}: {error}; if it is damaged, delete it (see docs/alerts.md)") from None

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._database:
            yield self._database

    def add(self, routed: Sequence[tuple[Receiver, Notice]], now_us: int) -> None:
        with self._transaction() as database:
            for receiver, notice in routed:
                database.execute(_statement(receiver, notice, now_us), _row(receiver, notice.alert))

    def due(self, receiver: Receiver, kind: str, limit: int) -> list[News]:
        """The newest `limit`, oldest first."""
        with self._transaction() as database:
            rows = database.execute(
                "SELECT alert, wanted, told FROM notice WHERE receiver = ? AND kind = ? "
                "AND wanted IS NOT told ORDER BY start_us DESC LIMIT ?",
                (receiver.id, kind, limit),
            ).fetchall()
        return [
            News(
                _alert_from(json.loads(alert)), "cleared" if wanted is None else "revised" if told else "new"
            )
            for alert, wanted, told in reversed(rows)
        ]

    def mark_told(self, receiver: Receiver, delivered: Sequence[News]) -> None:
        rows = [_row(receiver, news.alert) for news in delivered]
        with self._transaction() as database:
            database.executemany(f"UPDATE notice SET told = :wanted WHERE {_ROW}", rows)

    def forget_settled(self, receiver: Receiver, now_us: int) -> None:
        """Drops the rows that can cause no further message. Not to be called during a delivery."""
        with self._transaction() as database:
            database.execute(_FORGET, (receiver.id, _oldest_us(receiver, now_us)))

    def waiting(self, receiver: Receiver) -> int:
        query = "SELECT count(*) FROM notice WHERE receiver = ? AND wanted IS NOT told"
        with self._transaction() as database:
            return int(database.execute(query, (receiver.id,)).fetchone()[0])

    def close(self) -> None:
        with self._lock:
            self._database.close()


def _alert_from(fields: dict[str, Any]) -> Alert:
    return Alert(**fields | {"message": from_plain(fields["message"])})


def _oldest_us(receiver: Receiver, now_us: int) -> float:
    return now_us - receiver.max_age_min * MINUTE_US


def _statement(receiver: Receiver, notice: Notice, now_us: int) -> str:
    alert = notice.alert
    if notice.live and alert.start_us >= _oldest_us(receiver, now_us):
        return _RAISE if alert.active else _CLEAR
    # The end of a lasting condition is news however long it lasted. Second thoughts on an old fault are not.
    return _CLEAR if not alert.active and alert.kind != "fault_located" else _CORRECT_IF_DUE


def _row(receiver: Receiver, alert: Alert) -> dict[str, object]:
    fields = asdict(alert)
    wanted = alert.subject if alert.active else None
    return fields | {"receiver": receiver.id, "alert": json.dumps(fields), "wanted": wanted}
