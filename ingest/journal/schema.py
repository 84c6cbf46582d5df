"""The tables of the journal."""

from ingest.journal.database import Schema

LONG_EVENT = "end_us - time_us > 180000000"
"""Events of over three minutes have their own index, so that none has to be searched for far back."""

_FIRST = f"""
CREATE TABLE identity (id TEXT NOT NULL);
INSERT INTO identity VALUES (lower(hex(randomblob(7))));
CREATE TABLE message (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    network TEXT NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    time_us INTEGER NOT NULL,
    end_us INTEGER NOT NULL,
    body TEXT NOT NULL,
    received_us INTEGER NOT NULL,
    live INTEGER NOT NULL
);
CREATE UNIQUE INDEX message_once ON message (network, kind, subject, time_us, body);
CREATE INDEX message_by_time ON message (network, kind, time_us);
CREATE INDEX long_event ON message (network, subject, end_us) WHERE {LONG_EVENT};
CREATE TABLE rejected (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    network TEXT NOT NULL,
    source TEXT NOT NULL,
    digest BLOB NOT NULL,
    payload BLOB NOT NULL,
    from_file INTEGER NOT NULL,
    retained INTEGER NOT NULL,
    reason TEXT NOT NULL,
    time_us INTEGER NOT NULL,
    times INTEGER NOT NULL DEFAULT 1,
    UNIQUE (network, digest)
);
CREATE INDEX rejected_by_time ON rejected (network, time_us);
CREATE TABLE acknowledgement (
    network TEXT NOT NULL,
    alert TEXT NOT NULL,
    time_us INTEGER NOT NULL,
    person TEXT NOT NULL,
    note TEXT NOT NULL,
    PRIMARY KEY (network, alert)
);
CREATE TABLE finding (
    network TEXT NOT NULL,
    incident TEXT NOT NULL,
    line TEXT NOT NULL,
    note TEXT NOT NULL,
    person TEXT NOT NULL,
    time_us INTEGER NOT NULL,
    PRIMARY KEY (network, incident)
)"""

JOURNAL = Schema("journal.sqlite", 0x5341474A, (_FIRST,), "restore the data folder from a backup")
