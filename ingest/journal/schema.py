"""The tables of the journal."""

from ingest.journal import compact
from ingest.journal.database import Schema

LONG_EVENT = "end_us - time_us > 180000000"
"""Events of over three minutes have their own index, so that none has to be searched for far back."""

REVISED = "revised"
RETIMED = "retimed"
"""Two kinds of row in `message` that Sagwatch writes itself, so that each reader meets them in order:
the past is to be judged again from `time_us`, and a meter's messages from `time_us` to `end_us` have
moved."""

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

HOME_TABLE = "CREATE TABLE IF NOT EXISTS home (folder TEXT NOT NULL)"
"""The folder whose session at the broker this is. A backup adds it to its copy of an older journal."""

# `time_us` is a message's time once `offset_us` has been taken off, so its sender wrote their sum.
_SECOND = f"""
{HOME_TABLE};
CREATE TABLE session (
    client_id TEXT PRIMARY KEY,
    of_copy INTEGER NOT NULL,
    connected_us INTEGER NOT NULL,
    packet_id INTEGER,
    in_sequence INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE gap (since_us INTEGER PRIMARY KEY, until_us INTEGER NOT NULL, cause TEXT NOT NULL);
ALTER TABLE message ADD COLUMN offset_us INTEGER NOT NULL DEFAULT 0;
ALTER TABLE message ADD COLUMN detail BLOB;
{compact.MIGRATION};
CREATE TABLE applied_offset (
    network TEXT NOT NULL,
    meter TEXT NOT NULL,
    offset_us INTEGER NOT NULL,
    PRIMARY KEY (network, meter, offset_us)
) WITHOUT ROWID;
CREATE TABLE revision (
    network TEXT NOT NULL,
    number INTEGER NOT NULL,
    since_us INTEGER NOT NULL,
    seen_us INTEGER NOT NULL,
    site TEXT NOT NULL,
    model TEXT,
    PRIMARY KEY (network, number)
);
CREATE TABLE model_file (
    model TEXT NOT NULL,
    name TEXT NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (model, name)
);
CREATE TABLE learned (
    network TEXT NOT NULL,
    topic TEXT NOT NULL,
    subject TEXT NOT NULL,
    since_us INTEGER NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (network, topic, subject, since_us)
);
CREATE TABLE incident_name (
    seq INTEGER PRIMARY KEY,
    network TEXT NOT NULL,
    id TEXT NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    time_us INTEGER NOT NULL,
    UNIQUE (network, id)
);
CREATE INDEX incident_name_by_time ON incident_name (network, time_us);
ALTER TABLE finding ADD COLUMN cause TEXT;
CREATE TABLE watched_file (
    network TEXT NOT NULL,
    name TEXT NOT NULL,
    source TEXT NOT NULL,
    signature TEXT,
    keys BLOB NOT NULL,
    PRIMARY KEY (network, name)
);
ALTER TABLE finding ADD COLUMN fraction REAL;
ALTER TABLE finding ADD COLUMN x REAL;
ALTER TABLE finding ADD COLUMN y REAL;
ALTER TABLE finding ADD COLUMN location TEXT"""

JOURNAL = Schema(
    "journal.sqlite",
    0x5341474A,
    (_FIRST, _SECOND),
    "move the data folder aside, put the latest backup at its path, and start again. New messages wait at "
    "the broker meanwhile; import those since the backup from the meters' logs",
    (compact.packed,),
)
