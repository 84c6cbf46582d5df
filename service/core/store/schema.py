"""The tables of results, all of which follow from the journal and the site files.

A revised row is written again under a new `seq`. So the rows past a reader's cursor are its outbox,
which holds each row once however often it changed during an outage.
"""

from ingest.journal.database import Schema

_FIRST = """
CREATE TABLE source (journal TEXT NOT NULL);
CREATE TABLE cursor (name TEXT PRIMARY KEY, seq INTEGER NOT NULL);
CREATE TABLE network (
    id TEXT PRIMARY KEY,
    zone TEXT,
    meters TEXT NOT NULL,
    geographic INTEGER NOT NULL,
    today INTEGER NOT NULL DEFAULT 0,
    kept_from_us INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE basis (
    network TEXT NOT NULL,
    stage TEXT NOT NULL,
    subject TEXT NOT NULL,
    digest TEXT NOT NULL,
    PRIMARY KEY (network, stage, subject)
);
CREATE TABLE aggregate (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    network TEXT NOT NULL,
    meter TEXT NOT NULL,
    start_us INTEGER NOT NULL,
    kind TEXT NOT NULL,
    class TEXT NOT NULL,
    voltage_pu REAL NOT NULL,
    duration_ms REAL NOT NULL,
    phases TEXT NOT NULL,
    region TEXT NOT NULL,
    day INTEGER NOT NULL,
    active INTEGER NOT NULL
);
CREATE UNIQUE INDEX aggregate_by_meter ON aggregate (network, meter, start_us, kind);
CREATE INDEX aggregate_by_time ON aggregate (network, start_us);
CREATE TABLE impact_factor (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    network TEXT NOT NULL,
    meter TEXT NOT NULL,
    start_us INTEGER NOT NULL,
    value REAL NOT NULL,
    active INTEGER NOT NULL
);
CREATE UNIQUE INDEX impact_factor_by_meter ON impact_factor (network, meter, start_us);
CREATE TABLE stale_days (
    network TEXT NOT NULL,
    meter TEXT NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    live INTEGER NOT NULL,
    PRIMARY KEY (network, meter)
) WITHOUT ROWID;
CREATE TABLE incident (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    network TEXT NOT NULL,
    line TEXT NOT NULL,
    id TEXT NOT NULL,
    start_us INTEGER NOT NULL,
    end_us INTEGER NOT NULL,
    meters TEXT NOT NULL,
    evidence TEXT NOT NULL,
    location TEXT,
    reason TEXT,
    ranks INTEGER NOT NULL,
    active INTEGER NOT NULL
);
CREATE UNIQUE INDEX incident_by_time ON incident (network, start_us, id);
CREATE INDEX incident_by_id ON incident (network, id);
CREATE TABLE stale_span (
    network TEXT NOT NULL,
    line TEXT NOT NULL,
    until_us INTEGER NOT NULL,
    since_us INTEGER NOT NULL,
    received_us INTEGER NOT NULL,
    PRIMARY KEY (network, line, until_us, since_us)
) WITHOUT ROWID;
CREATE TABLE duty (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    network TEXT NOT NULL,
    device TEXT NOT NULL,
    incident TEXT NOT NULL,
    start_us INTEGER NOT NULL,
    fields TEXT NOT NULL,
    active INTEGER NOT NULL
);
CREATE UNIQUE INDEX duty_by_time ON duty (network, start_us, device, incident);
CREATE INDEX duty_by_incident ON duty (network, incident);
CREATE TABLE study (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    network TEXT NOT NULL,
    device TEXT NOT NULL,
    fault TEXT NOT NULL,
    start_us INTEGER NOT NULL,
    fields TEXT NOT NULL,
    active INTEGER NOT NULL,
    UNIQUE (network, device, fault)
);
CREATE TABLE alert (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL,
    network TEXT NOT NULL,
    kind TEXT NOT NULL,
    start_us INTEGER NOT NULL,
    subject TEXT NOT NULL,
    message TEXT NOT NULL,
    active INTEGER NOT NULL,
    incident TEXT,
    probability REAL,
    cause TEXT NOT NULL,
    withdrawn INTEGER NOT NULL
);
CREATE UNIQUE INDEX alert_by_time ON alert (network, start_us, subject, id);
CREATE INDEX alert_by_id ON alert (network, id);
CREATE INDEX alert_by_cause ON alert (network, cause, start_us);
CREATE INDEX active_alert ON alert (network, kind) WHERE active;
CREATE TABLE refused (
    line TEXT PRIMARY KEY,
    reason TEXT NOT NULL,
    time_us INTEGER NOT NULL
);
CREATE TABLE notice (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL,
    network TEXT NOT NULL,
    kind TEXT NOT NULL,
    start_us INTEGER NOT NULL,
    subject TEXT NOT NULL,
    message TEXT NOT NULL,
    active INTEGER NOT NULL,
    incident TEXT,
    probability REAL,
    live INTEGER NOT NULL
)"""

# Notes are JSON from this version on, and one that was stored as a sentence becomes a JSON string.
_SECOND = """
ALTER TABLE network ADD COLUMN language TEXT NOT NULL DEFAULT 'en';
ALTER TABLE incident ADD COLUMN members TEXT;
ALTER TABLE incident ADD COLUMN revision INTEGER;
ALTER TABLE incident ADD COLUMN switches TEXT;
CREATE TABLE incident_alias (
    network TEXT NOT NULL,
    id TEXT NOT NULL,
    current TEXT NOT NULL,
    PRIMARY KEY (network, id)
) WITHOUT ROWID;
CREATE INDEX alias_by_current ON incident_alias (network, current);
CREATE TABLE chatter (
    network TEXT NOT NULL,
    meter TEXT NOT NULL,
    since_us INTEGER NOT NULL,
    last_us INTEGER NOT NULL,
    PRIMARY KEY (network, meter, since_us)
) WITHOUT ROWID;
ALTER TABLE stale_span ADD COLUMN live INTEGER NOT NULL DEFAULT 1;
ALTER TABLE alert ADD COLUMN replaced INTEGER NOT NULL DEFAULT 0;
UPDATE alert SET replaced = 1 WHERE withdrawn AND EXISTS (
    SELECT 1 FROM alert AS later WHERE later.network = alert.network AND later.id = alert.id
    AND later.seq > alert.seq
);
ALTER TABLE incident ADD COLUMN outcome TEXT NOT NULL DEFAULT 'unknown';
ALTER TABLE alert ADD COLUMN feeder TEXT;
ALTER TABLE alert ADD COLUMN outcome TEXT;
ALTER TABLE alert ADD COLUMN end_us INTEGER;
ALTER TABLE alert ADD COLUMN historic INTEGER NOT NULL DEFAULT 0;
ALTER TABLE notice ADD COLUMN feeder TEXT;
ALTER TABLE notice ADD COLUMN outcome TEXT;
ALTER TABLE notice ADD COLUMN end_us INTEGER;
CREATE TABLE outage (
    network TEXT NOT NULL,
    id TEXT NOT NULL,
    start_us INTEGER NOT NULL,
    end_us INTEGER,
    due_us INTEGER,
    incident TEXT,
    losses TEXT NOT NULL,
    watched TEXT NOT NULL,
    live INTEGER NOT NULL,
    PRIMARY KEY (network, id)
);
CREATE INDEX outage_by_time ON outage (network, start_us);
CREATE INDEX outage_by_incident ON outage (network, incident);
CREATE INDEX outage_going_on ON outage (network, due_us) WHERE end_us IS NULL;
INSERT INTO cursor SELECT 'journal supply ' || substr(name, 19), seq FROM cursor
    WHERE name GLOB 'journal incidents *';
UPDATE alert SET message = json_quote(message);
UPDATE notice SET message = json_quote(message);
UPDATE incident SET reason = json_quote(reason) WHERE reason IS NOT NULL"""

RESULTS = Schema(
    "results.sqlite",
    0x53414752,
    (_FIRST, _SECOND),
    "delete it, and Sagwatch works it out again from the journal",
)
