"""Readings and heartbeats, which far outnumber all other messages, in tables that waste no space.

Views give them the columns of `message`. A reading takes its `seq` from the same series as other messages.
A heartbeat has none: each batch of them leaves a `HEARTBEATS` row in `message`, which tells the analysis what
span of time they cover, and is deleted once it has been read. A last will stays in `message`.
"""

import sqlite3
from collections.abc import Sequence
from typing import Any, TypeAlias

import orjson

from analytics.instants import MINUTE_US
from analytics.spans import merge
from ingest.journal.database import insert_rows, last_seq

Cells: TypeAlias = tuple[Any, ...]
"""A message, as the values of `MESSAGE_COLUMNS`."""

MESSAGE_COLUMNS = "network, kind, subject, time_us, end_us, body, received_us, live, offset_us, detail"
HEARTBEATS = "heartbeats"

_ONE_SPAN_WITHIN_US = 60 * MINUTE_US
_DIGITS = (("],[", "D"), ("null", "C"), (".", "A"), (",", "B"), ("[", "E"), ("]", "F"))
"""A reading's JSON has only these signs beside its digits, so each fits in half a byte."""


def _unpacked(column: str) -> str:
    text = f"ltrim(hex({column}), 'E')"
    for sign, digit in _DIGITS:
        text = f"replace({text}, '{digit}', '{sign}')"
    return f"iif(typeof({column}) = 'blob', '[[' || {text}, {column})"


def packed(body: str) -> bytes | str:
    """A body with other signs, such as an exponent, stays text."""
    if not body.startswith("[[") or "e" in body:
        return body
    digits = body[2:]
    for sign, digit in _DIGITS:
        digits = digits.replace(sign, digit)
    try:
        return bytes.fromhex("E" * (len(digits) % 2) + digits)
    except ValueError:
        return body


_READING = (
    f"seq, network, 'reading' AS kind, meter AS subject, time_us, time_us AS end_us, "
    f"{_unpacked('body')} AS body, time_us + lag_us AS received_us, live, offset_us, NULL AS detail"
)
_SENDER_ID = "(SELECT id FROM sender WHERE sender.network = message.network AND meter = subject)"
_IS_HEARTBEAT = "kind = 'status' AND body = 'true'"

# `lag_us` is from a message's time to its arrival. A heartbeat from a file has none.
MIGRATION = f"""
CREATE TABLE sender (
    id INTEGER PRIMARY KEY,
    network TEXT NOT NULL,
    meter TEXT NOT NULL,
    heartbeat_seq INTEGER NOT NULL DEFAULT 0,
    UNIQUE (network, meter)
);
CREATE TABLE reading (
    seq INTEGER PRIMARY KEY,
    sender INTEGER NOT NULL,
    time_us INTEGER NOT NULL,
    body BLOB NOT NULL,
    lag_us INTEGER NOT NULL,
    live INTEGER NOT NULL,
    offset_us INTEGER NOT NULL
);
CREATE INDEX reading_by_sender ON reading (sender, time_us);
CREATE INDEX reading_by_time ON reading (time_us);
CREATE TABLE heartbeat (
    sender INTEGER NOT NULL,
    time_us INTEGER NOT NULL,
    lag_us INTEGER,
    offset_us INTEGER NOT NULL,
    PRIMARY KEY (sender, time_us)
) WITHOUT ROWID;
CREATE VIEW readings AS SELECT {_READING} FROM reading CROSS JOIN sender ON id = sender;
CREATE VIEW readings_by_meter AS SELECT {_READING} FROM sender CROSS JOIN reading ON sender = id;
CREATE VIEW heartbeats_by_meter AS SELECT 0 AS seq, network, 'status' AS kind, meter AS subject, time_us,
    time_us AS end_us, 'true' AS body, time_us + coalesce(lag_us, 1) AS received_us,
    lag_us IS NOT NULL AS live, offset_us, NULL AS detail FROM sender CROSS JOIN heartbeat ON sender = id;
INSERT INTO sender (network, meter) SELECT DISTINCT network, subject FROM message
    WHERE kind IN ('reading', 'status');
INSERT INTO reading SELECT seq, {_SENDER_ID}, time_us, packed(body), received_us - time_us, live, 0
    FROM message WHERE kind = 'reading';
INSERT INTO heartbeat SELECT {_SENDER_ID}, time_us, iif(live, received_us - time_us, NULL), 0
    FROM message INDEXED BY message_once WHERE {_IS_HEARTBEAT};
DELETE FROM message WHERE kind = 'reading' OR ({_IS_HEARTBEAT})"""

SENDERS = "sender IN (SELECT id FROM sender WHERE network = :network)"
"""The condition on `reading` and `heartbeat` for one network."""


def sources(kind: str) -> tuple[str, ...]:
    """What to select from, for a kind's messages by their subject."""
    if kind == "reading":
        return ("readings_by_meter",)
    by_subject = "message INDEXED BY message_once"
    return ("heartbeats_by_meter", by_subject) if kind == "status" else (by_subject,)


def add_messages(journal: sqlite3.Connection, network: str, rows: Sequence[Cells]) -> int:
    """Put each of a network's messages in its table, unless it is there. Returns how many were new."""
    readings, heartbeats, others = [], [], []
    for cells in rows:
        if cells[1] == "reading":
            readings.append(cells)
        elif cells[1] == "status" and cells[5] == "true":
            heartbeats.append(cells)
        else:
            others.append(cells)
    added = insert_rows(journal, f"INSERT OR IGNORE INTO message ({MESSAGE_COLUMNS})", others)
    if readings or heartbeats:
        senders = _sender_ids(journal, network, {cells[2] for cells in (*readings, *heartbeats)})
        added += _add_readings(journal, senders, readings) if readings else 0
        added += _add_heartbeats(journal, network, senders, heartbeats) if heartbeats else 0
    return added


def _sender_ids(journal: sqlite3.Connection, network: str, meters: set[str]) -> dict[str, int]:
    values = (orjson.dumps(sorted(meters)).decode(), network)
    journal.execute(
        "INSERT OR IGNORE INTO sender (network, meter) SELECT ?2, value FROM json_each(?1)", values
    )
    (ids,) = journal.execute(
        "SELECT json_group_object(meter, sender.id) FROM json_each(?1) CROSS JOIN sender "
        "WHERE network = ?2 AND meter = value",
        values,
    ).fetchone()
    return dict(orjson.loads(ids))


def _add_readings(journal: sqlite3.Connection, senders: dict[str, int], rows: Sequence[Cells]) -> int:
    first_seq = last_seq(journal, "message") + 1
    distinct: dict[object, Cells] = {}
    for _, _, meter, time_us, _, body, received_us, live, offset_us, _ in rows:
        key = (senders[meter], time_us, packed(body))
        distinct.setdefault(key, (first_seq + len(distinct), *key, received_us - time_us, live, offset_us))
    added = insert_rows(
        journal,
        "INSERT INTO reading SELECT * FROM (",
        list(distinct.values()),
        ") WHERE NOT EXISTS (SELECT 1 FROM reading INDEXED BY reading_by_sender "
        "WHERE sender = column2 AND time_us = column3 AND body = column4)",
    )
    if added:
        journal.execute("DELETE FROM sqlite_sequence WHERE name = 'message'")
        journal.execute("INSERT INTO sqlite_sequence VALUES ('message', ?)", (first_seq + len(distinct) - 1,))
    return added


def _add_heartbeats(
    journal: sqlite3.Connection, network: str, senders: dict[str, int], rows: Sequence[Cells]
) -> int:
    added = insert_rows(
        journal,
        "INSERT OR IGNORE INTO heartbeat",
        [
            (senders[meter], time_us, received_us - time_us if live else None, offset_us)
            for _, _, meter, time_us, _, _, received_us, live, offset_us, _ in rows
        ],
    )
    if not added:
        return 0
    for live in {cells[7] for cells in rows}:
        own = [cells for cells in rows if cells[7] == live]
        spans = merge((cells[3], cells[3] + _ONE_SPAN_WITHIN_US) for cells in own)
        received_us = own[0][6]
        marks = [
            (
                network,
                HEARTBEATS,
                "",
                first_us,
                end_us - _ONE_SPAN_WITHIN_US,
                f"[{end_us},{live}]",
                received_us,
                live,
            )
            for first_us, end_us in spans
        ]
        insert_rows(
            journal, f"REPLACE INTO message ({MESSAGE_COLUMNS})", [(*mark, 0, None) for mark in marks]
        )
    journal.execute(
        "UPDATE sender SET heartbeat_seq = ? WHERE id IN (SELECT value FROM json_each(?))",
        (last_seq(journal, "message"), orjson.dumps([senders[cells[2]] for cells in rows]).decode()),
    )
    return added
