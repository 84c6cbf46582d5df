"""The jobs that empty the outbox. Each has its own thread and cursor, so none waits for another."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import orjson

from ingest.meters.topics import ROOT_LEVEL
from ingest.mqtt.outgoing import Outgoing
from service.core.pipeline.data_folder import DataFolder
from service.core.store.reading import Store
from service.core.store.rows import ALERT_COLUMNS, alert_from
from service.entry.runtime.worker import Retrier
from service.outputs.documents import alert_document
from service.outputs.influx.client import Database, Influx
from service.outputs.influx.projection import Projection
from service.outputs.notify.notice import Notice
from service.outputs.wording.sentences import Wordings

NOTICE_SINKS = ("mqtt", "notify")

_NOTICES_A_TURN = 500
_ALERT_PACE_S = 0.025
_INFLUX_PACE_S = 0.1
_HEALTH_EVERY_S = 10.0


def waiting_notices(data_folder: DataFolder, sink: str) -> int:
    query = "SELECT count(*) FROM notice WHERE seq > ?"
    return int(data_folder.results.execute(query, (data_folder.cursor(f"notices {sink}"),)).fetchone()[0])


class NoticeSink:
    """Hands on every change of an alert, in order and at least once."""

    def __init__(self, name: str, data_dir: Path, deliver: Callable[[Sequence[Notice]], None]) -> None:
        self.retrier = Retrier(f"the delivery of alerts ({name})")
        self._data_folder = DataFolder(data_dir)
        self._cursor = f"notices {name}"
        self._deliver = deliver
        self._delivered_seq = self._data_folder.cursor(self._cursor)

    def turn(self) -> float:
        self.retrier.attempt(self._step)
        return _ALERT_PACE_S

    def close(self) -> None:
        self._data_folder.close()

    def _step(self) -> None:
        data_folder = self._data_folder
        query = f"SELECT {ALERT_COLUMNS}, live, seq FROM notice WHERE seq > ? ORDER BY seq LIMIT ?"
        if rows := data_folder.results.execute(query, (self._delivered_seq, _NOTICES_A_TURN)).fetchall():
            self._deliver([Notice(alert_from(row), bool(row[-2])) for row in rows])
            # Kept in memory too, so that a full disk does not make them go out again and again.
            self._delivered_seq = rows[-1][-1]
        if self._delivered_seq > data_folder.cursor(self._cursor):
            with data_folder.transaction():
                data_folder.advance(self._cursor, self._delivered_seq)
                done_seq = min(data_folder.cursor(f"notices {sink}") for sink in NOTICE_SINKS)
                data_folder.results.execute("DELETE FROM notice WHERE seq <= ?", (done_seq,))


def publish_alerts(outgoing: Outgoing, store: Store, notices: Sequence[Notice]) -> None:
    wordings = Wordings(store.networks())
    alerts = (notice.alert for notice in notices)
    outgoing.publish(
        [
            (f"{ROOT_LEVEL}/{one.network}/alerts", orjson.dumps(alert_document(one, wordings[one.network])))
            for one in alerts
        ]
    )


class InfluxSink:
    def __init__(self, data_dir: Path, database: Database, health_lines: Callable[[], list[str]]) -> None:
        self.retrier = Retrier("writing to InfluxDB")
        self._data_folder = DataFolder(data_dir)
        self._influx = Influx(database)
        self.projection = Projection(self._data_folder, self._influx)
        self._health_lines = health_lines
        self._health_due_s = 0.0

    def turn(self) -> float:
        self.retrier.attempt(self._step)
        return _INFLUX_PACE_S

    def close(self) -> None:
        self._influx.close()
        self._data_folder.close()

    def _step(self) -> None:
        # After an outage the report comes first, since the server may be a new one.
        if time.monotonic() >= self._health_due_s or self.retrier.problem:
            self.projection.report(self._health_lines())
            self._health_due_s = time.monotonic() + _HEALTH_EVERY_S
        self.projection.step()
