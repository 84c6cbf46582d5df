"""What each receiver has been told and should be told, kept across restarts.

A row holds what the receiver should believe (`wanted`) and what it last got (`told`); null means that the
alert does not hold. A message is due while the two differ. So a repeat changes nothing, and an alert that
clears before it could be delivered is never sent. An outage is the exception: it is told, and then cleared.
"""

import json
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from analytics.alerts import Alert
from analytics.errors import InputError
from analytics.instants import MINUTE_US
from analytics.notes import from_plain
from service.outputs.notify.notice import News, Notice
from service.site.receiver import Receiver

FILE_NAME = "notifications.sqlite"

_MIGRATIONS = (
    """
CREATE TABLE IF NOT EXISTS notice (
    receiver TEXT NOT NULL, network TEXT NOT NULL, id TEXT NOT NULL,
    kind TEXT NOT NULL, alert TEXT NOT NULL, start_us INTEGER NOT NULL, wanted TEXT, told TEXT,
    PRIMARY KEY (receiver, network, id)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS due ON notice (receiver, kind, start_us) WHERE wanted IS NOT told;""",
    """
ALTER TABLE notice ADD COLUMN not_before_us INTEGER NOT NULL DEFAULT 0;
ALTER TABLE notice ADD COLUMN then_clear INTEGER NOT NULL DEFAULT 0;""",
)
VERSION = len(_MIGRATIONS)

_TOLD_EVEN_IF_OVER = ("outage", "limit_exceeded")
_ROW = "receiver = :receiver AND network = :network AND id = :id"
_REVISION = "alert = :alert, start_us = :start_us, wanted = :wanted, then_clear = 0"
_RAISE = f"""
INSERT INTO notice
VALUES (:receiver, :network, :id, :kind, :alert, :start_us, :wanted, NULL, :not_before_us, 0)
ON CONFLICT DO UPDATE SET {_REVISION}
"""
_CLEAR = f"UPDATE notice SET alert = :alert, wanted = NULL WHERE {_ROW}"
_CLEAR_ONCE_TOLD = f"""
UPDATE notice SET alert = :alert, wanted = iif(told IS NULL, wanted, NULL), then_clear = told IS NULL
WHERE {_ROW}
"""
_REVISE_IF_TOLD = f"UPDATE notice SET alert = :alert, wanted = iif(told IS NULL, NULL, :wanted) WHERE {_ROW}"
_CORRECT_IF_DUE = f"""
UPDATE notice SET alert = :alert, wanted = :wanted
WHERE {_ROW} AND wanted IS NOT told AND wanted IS NOT NULL
"""
_MARK_TOLD = (
    f"UPDATE notice SET told = :wanted, wanted = iif(then_clear, NULL, wanted), then_clear = 0 WHERE {_ROW}"
)
_FORGET = """
DELETE FROM notice WHERE receiver = ? AND wanted IS told
AND (told IS NULL OR (kind GLOB 'fault_*' AND start_us < ?))
"""
_IS_TIME = "not_before_us NOT BETWEEN ? + 1 AND ?"
"""A time too far ahead to be an escalation's was set while this machine's clock was wrong."""
_DUE = "FROM notice WHERE receiver = ? AND wanted IS NOT told"


class Outbox:
    """Safe to share between threads."""

    def __init__(self, data_dir: Path) -> None:
        path = data_dir / FILE_NAME
        data_dir.mkdir(parents=True, exist_ok=True)
        self._lock = threading.Lock()
        try:
            self._database = sqlite3.connect(path, check_same_thread=False)
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise InputError(f"{path}: a later Sagwatch wrote this file; upgrade to open it")
            self._database.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; "
                f"BEGIN; {''.join(_MIGRATIONS[version:])} PRAGMA user_version = {VERSION}; COMMIT;"
            )
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: {error}; if it is damaged, delete it (see docs/reference/alerts.md)"
            ) from None

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._database:
            yield self._database

    def add(self, routed: Sequence[tuple[Receiver, Notice]], now_us: int) -> None:
        with self._transaction() as database:
            for receiver, notice in routed:
                wait_us = round((receiver.escalate_after_min or 0) * MINUTE_US)
                row = _row(receiver, notice.alert) | {"not_before_us": now_us + wait_us if wait_us else 0}
                database.execute(_statement(receiver, notice, now_us), row)

    def due(self, receiver: Receiver, kind: str, limit: int, now_us: int) -> list[News]:
        """The newest `limit`, oldest first."""
        with self._transaction() as database:
            rows = database.execute(
                f"SELECT alert, wanted, told {_DUE} AND kind = ? AND {_IS_TIME} ORDER BY start_us DESC "
                "LIMIT ?",
                (receiver.id, kind, now_us, _latest_us(receiver, now_us), limit),
            ).fetchall()
        return [
            News(
                replace(_alert_from(json.loads(alert)), active=wanted is not None),
                "cleared" if wanted is None else "revised" if told else "new",
            )
            for alert, wanted, told in reversed(rows)
        ]

    def next_escalation_us(self, receiver: Receiver, now_us: int) -> int | None:
        with self._transaction() as database:
            query = f"SELECT min(not_before_us) {_DUE} AND not_before_us > ?"
            time_us: int | None = database.execute(query, (receiver.id, now_us)).fetchone()[0]
        return time_us

    def mark_told(self, receiver: Receiver, delivered: Sequence[News]) -> None:
        with self._transaction() as database:
            database.executemany(_MARK_TOLD, [_row(receiver, news.alert) for news in delivered])

    def drop(self, receiver: Receiver, unneeded: Sequence[News]) -> None:
        with self._transaction() as database:
            database.executemany(
                f"DELETE FROM notice WHERE {_ROW}", [_row(receiver, news.alert) for news in unneeded]
            )

    def forget_settled(self, receiver: Receiver, now_us: int) -> None:
        """Drops the rows that can cause no further message. Not to be called during a delivery."""
        with self._transaction() as database:
            database.execute(_FORGET, (receiver.id, _oldest_us(receiver, now_us)))

    def waiting(self, receiver: Receiver, now_us: int) -> int:
        with self._transaction() as database:
            values = (receiver.id, now_us, _latest_us(receiver, now_us))
            return int(database.execute(f"SELECT count(*) {_DUE} AND {_IS_TIME}", values).fetchone()[0])

    def close(self) -> None:
        with self._lock:
            self._database.close()


def _alert_from(fields: dict[str, Any]) -> Alert:
    return Alert(**fields | {"message": from_plain(fields["message"])})


def _oldest_us(receiver: Receiver, now_us: int) -> float:
    return now_us - receiver.max_age_min * MINUTE_US


def _latest_us(receiver: Receiver, now_us: int) -> float:
    return now_us + ((receiver.escalate_after_min or 0) + 1) * MINUTE_US


def _statement(receiver: Receiver, notice: Notice, now_us: int) -> str:
    alert = notice.alert
    is_fault = alert.kind.startswith("fault_")
    # An outage or a broken limit is news for as long as it lasts.
    news_us = (alert.end_us or now_us) if alert.kind in _TOLD_EVEN_IF_OVER else alert.start_us
    is_news = notice.live and news_us >= _oldest_us(receiver, now_us)
    if alert.active and is_news:
        return _RAISE if receiver.wants(alert) else _REVISE_IF_TOLD
    if alert.active or (is_fault and not is_news):  # Second thoughts on an old fault page nobody.
        return _CORRECT_IF_DUE
    # Nobody needs to be roused for what has ended, so an escalation is called off.
    is_over = alert.kind in _TOLD_EVEN_IF_OVER and alert.end_us and not receiver.escalate_after_min
    return _CLEAR_ONCE_TOLD if is_over else _CLEAR


def _row(receiver: Receiver, alert: Alert) -> dict[str, object]:
    """A revision is worth a message when it changes the subject, or says whether supply is back."""
    fields = asdict(alert)
    gist = alert.subject if alert.outcome in (None, "unknown") else f"{alert.subject} {alert.outcome}"
    return fields | {
        "receiver": receiver.id,
        "alert": json.dumps(fields),
        "wanted": gist if alert.active else None,
    }
