"""Copy to InfluxDB whatever is past its cursors."""

import logging
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from analytics.errors import InputError
from analytics.instants import MINUTE_US
from ingest.clock import now_us
from ingest.journal.database import last_seq
from ingest.journal.schema import RETIMED
from service.core.pipeline.data_folder import DataFolder, journal_cursor
from service.outputs.influx.client import Database, Influx, InfluxError, NoDatabaseError
from service.outputs.influx.current_points import CHANGED_LINES, current_lines
from service.outputs.influx.line_protocol import point, series
from service.outputs.influx.message_points import message_lines
from service.outputs.influx.result_points import RESULT_LINES

logger = logging.getLogger(__name__)

SCHEMA_VERSION = 2
"""Of the measurements, tags and fields. It is part of the cursors, so raising it writes everything again."""

_ROWS_A_WRITE = 4_000
_REFUSED_KEPT = 10_000
_REPEAT_EVERY_US = 30 * MINUTE_US
"""Of the `current_` measurements. InfluxDB's shortest retention is an hour."""


@dataclass(frozen=True)
class _Feed:
    connection: sqlite3.Connection
    table: str
    lines: Callable[[sqlite3.Connection, int, int], list[str]]


def cursor_names(database: Database) -> dict[str, str]:
    """By table. They name the database, so that a new one is filled from the beginning."""
    target = f"{database} v{SCHEMA_VERSION}"
    names = {table: f"influx {target} {table}" for table in RESULT_LINES}
    return names | {"message": journal_cursor("influx", target)}


def waiting_rows(data_folder: DataFolder, database: Database) -> int:
    """At most this many rows are not in InfluxDB yet."""
    return sum(
        max(
            0,
            last_seq(data_folder.journal if table == "message" else data_folder.results, table)
            - data_folder.cursor(name),
        )
        for table, name in cursor_names(database).items()
    )


class Projection:
    """With `resume` it starts where the last one stopped; without, from the beginning, and keeps no place."""

    def __init__(self, data_folder: DataFolder, influx: Influx, resume: bool = True) -> None:
        self.written = 0
        self.refused = 0
        self._data_folder = data_folder
        self._influx = influx
        self._feeds = [_Feed(data_folder.results, table, lines) for table, lines in RESULT_LINES.items()]
        self._feeds.insert(0, _Feed(data_folder.journal, "message", message_lines))
        self._names = cursor_names(influx.database) if resume else {}
        self._done = {table: data_folder.cursor(name) for table, name in self._names.items()}
        self._report_cursor = f"influx {influx.database} reported"
        self._repeated_us = 0

    def step(self) -> int:
        """Write the next rows of each table, and return how many that was."""
        lines: list[str] = []
        reached = {}
        rows = 0
        for feed in self._feeds:
            done_seq = self._done.get(feed.table, 0)
            upto_seq = self._next_stop(feed, done_seq)
            if upto_seq > done_seq:
                if feed.table == "message":
                    self._delete_moved_points(done_seq, upto_seq)
                lines += feed.lines(feed.connection, done_seq, upto_seq)
                if changed_lines := CHANGED_LINES.get(feed.table):
                    lines += changed_lines(feed.connection, done_seq, upto_seq, now_us())
                reached[feed.table] = upto_seq
                rows += min(upto_seq - done_seq, _ROWS_A_WRITE)
        if reached and self.write(lines):
            self._advance(reached)
        return rows

    def report(self, service_lines: list[str]) -> None:
        """Write the `service` points of one instant, and start over if the previous ones have vanished.

        That is how a new or restored database at the same address is told from the one that was filled.
        """
        self.write(service_lines)
        time_us = int(service_lines[0].rpartition(" ")[2]) // 1000
        reported_us = self._data_folder.cursor(self._report_cursor)
        if self._has_report(time_us):
            if reported_us and self._has_report(reported_us) is False:
                logger.warning("%s lacks what was written to it: filling it again", self._influx.database)
                self._start_over()
            self._data_folder.advance(self._report_cursor, time_us)
        if abs(time_us - self._repeated_us) >= _REPEAT_EVERY_US:
            self.write(current_lines(self._data_folder.results, now_us()))
            self._repeated_us = time_us

    def share_done(self) -> float:
        return sum(self._done.values()) / max(
            1, sum(last_seq(feed.connection, feed.table) for feed in self._feeds)
        )

    def write(self, lines: list[str]) -> bool:
        """False when the database was missing. It is then created, and everything is due again."""
        try:
            refused = self._influx.write(lines)
        except NoDatabaseError:
            self._start_over()
            self._influx.create_database()
            logger.info("created the database %s", self._influx.database)
            self._set_aside(self._influx.write(lines))
            return False
        self._set_aside(refused)
        self.written += len(lines) - len(refused)
        return True

    def _delete_moved_points(self, after_seq: int, upto_seq: int) -> None:
        """`revise` has given a meter's messages other times. The rows that follow write them again."""
        query = (
            "SELECT network, subject, time_us, end_us FROM message NOT INDEXED WHERE seq > ? "
            "AND seq <= ? AND kind = ?"
        )
        for network, meter, *span in self._data_folder.journal.execute(
            query, (after_seq, upto_seq, RETIMED)
        ).fetchall():
            for measurement in ("event", "reading"):
                if not self._influx.delete(measurement, tuple(span), network=network, meter=meter):
                    logger.warning(
                        "InfluxDB would not delete the %s points of %s at their former times, so it has "
                        "them twice. Serve into a new database to be rid of them",
                        measurement,
                        meter,
                    )

    def _has_report(self, time_us: int) -> bool | None:
        return self._influx.has_point("service", "schema_version", time_us)

    def _start_over(self) -> None:
        self._advance({feed.table: 0 for feed in self._feeds})
        self._repeated_us = 0
        if self._names:
            self._data_folder.advance(self._report_cursor, 0)

    def _next_stop(self, feed: _Feed, done_seq: int) -> int:
        """Revisions and retention leave gaps in the numbers, which are stepped over."""
        end_seq = last_seq(feed.connection, feed.table)
        if end_seq - done_seq <= _ROWS_A_WRITE:
            return end_seq
        stops = [end_seq]
        for table in ("message", "reading") if feed.table == "message" else (feed.table,):
            query = f"SELECT seq FROM {table} WHERE seq > ? ORDER BY seq LIMIT 1 OFFSET {_ROWS_A_WRITE - 1}"
            stops += (seq for (seq,) in feed.connection.execute(query, (done_seq,)))
        return min(stops)

    def _advance(self, reached: dict[str, int]) -> None:
        if self._names:
            with self._data_folder.transaction():
                for table, seq in reached.items():
                    self._data_folder.advance(self._names[table], seq)
        self._done.update(reached)

    def _set_aside(self, refused: list[tuple[str, str]]) -> None:
        if not refused:
            return
        logger.warning(
            "InfluxDB refused %d lines, which `sagwatch rejected` lists: %s", len(refused), refused[0][1]
        )
        with self._data_folder.transaction():
            results = self._data_folder.results
            results.executemany(
                "REPLACE INTO refused VALUES (?, ?, ?)", [(*one, now_us()) for one in refused]
            )
            results.execute(
                "DELETE FROM refused WHERE rowid <= (SELECT max(rowid) FROM refused) - ?", (_REFUSED_KEPT,)
            )
        self.refused += len(refused)


def _version_lines(data_folder: DataFolder, time_us: int) -> list[str]:
    networks = data_folder.results.execute("SELECT id FROM network")
    fields = {"schema_version": SCHEMA_VERSION}
    return [point(series("service", network=network), fields, time_us) for (network,) in networks]


def rebuild(data_dir: Path, database: Database, progress: Callable[[float], None]) -> tuple[int, int]:
    """Write everything again, also beside a running service. Returns the points written and refused."""
    began_us = now_us()
    with DataFolder(data_dir) as data_folder, closing(Influx(database)) as influx:
        projection = Projection(data_folder, influx, resume=False)
        try:
            while projection.step():
                progress(projection.share_done())
            projection.write(
                _version_lines(data_folder, began_us) + current_lines(data_folder.results, now_us())
            )
        except InfluxError as error:
            raise InputError(str(error)) from None
        data_folder.results.execute("DELETE FROM refused WHERE time_us < ?", (began_us,))
        return projection.written, projection.refused
