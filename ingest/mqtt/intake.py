"""From the broker to the journal. A message is acknowledged only after its commit."""

import logging
import select
import sqlite3
import time
from collections.abc import Callable, Sequence
from threading import Event
from typing import NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ingest.clock import now_us
from ingest.mqtt.broker import KEEPALIVE_S, Broker
from ingest.mqtt.bulk_client import BulkClient

logger = logging.getLogger(__name__)

_IN_FLIGHT = 2_000
"""What MQTT 5 lets us ask for. A broker's own default, often 20, would mean a disk flush for every 20."""
_MESSAGES_A_COMMIT = _IN_FLIGHT // 2
_BYTES_A_COMMIT = 8 << 20
_LINGER_S = 0.002
_COMMIT_WITHIN_S = 0.1
_IDLE_S = 0.1
_RETRY_S = 0.5
_ANSWER_WITHIN_S = 5.0
_TOPICS_A_REQUEST = 200
_SESSION_FOREVER = 0xFFFFFFFF
_UNSUPPORTED_VERSION = 132


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    time_us: int
    retained: bool


class Intake:
    """One thread does it all, so an acknowledgement goes to the connection that its message came on."""

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        topics: Sequence[str],
        commit: Callable[[Sequence[Delivery]], None],
        try_mqtt5: bool = True,
    ) -> None:
        self.subscribed_since_us: int | None = None
        self.broker_problem: str | None = f"not yet subscribed at {broker}"
        self.journal_problem: str | None = None
        self._broker = broker
        self._client_id = client_id
        self._topics = topics
        self._commit = commit
        self._mqtt5 = self._try_mqtt5 = try_mqtt5
        self._answered = False
        self._asked: dict[int, Sequence[str]] = {}
        self._batch: list[Delivery] = []
        self._batch_bytes = 0
        self._unacknowledged: list[int] = []
        self._due_s = 0.0

    def run(self, stopping: Event) -> None:
        while not stopping.is_set():
            self._session(stopping)
            stopping.wait(_RETRY_S)

    def _session(self, stopping: Event) -> None:
        try:
            client = self._connect()
        except OSError as error:
            self._report(self._broker.unreachable(error))
            return
        answer_by_s = time.monotonic() + _ANSWER_WITHIN_S
        try:
            while not stopping.is_set() and client.socket() is not None:
                self._turn(client)
                if not self._answered and time.monotonic() > answer_by_s:
                    break
            self._flush(client)
            client.disconnect()
            client.loop_write()
        finally:
            self._unacknowledged.clear()
            was_subscribed, self.subscribed_since_us = self.subscribed_since_us, None
        if stopping.is_set():
            return
        if not self._answered:
            # Some brokers hang up on, or ignore, a version that they do not speak.
            self._mqtt5 = not self._mqtt5
            self._report(f"{self._broker} does not answer as an MQTT broker: check its port and scheme")
        elif was_subscribed:
            self._mqtt5 = self._try_mqtt5
            self._report(f"lost the connection to the broker at {self._broker}")

    def _connect(self) -> BulkClient:
        broker = self._broker
        client = BulkClient(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if self._mqtt5 else False,
            protocol=MQTTProtocolVersion.MQTTv5 if self._mqtt5 else MQTTProtocolVersion.MQTTv311,
            reconnect_on_failure=False,
        )
        broker.configure(client)
        client.on_connect, client.on_subscribe, client.take = self._on_connect, self._on_subscribe, self._take
        client.on_socket_register_write = lambda *_: None  # Packets then wait for `loop_write`.
        self._answered = False
        if self._mqtt5:
            client.connect(
                broker.host, broker.port, KEEPALIVE_S, clean_start=False, properties=_lasting_session()
            )
        else:
            client.connect(broker.host, broker.port, KEEPALIVE_S)
        return client

    def _turn(self, client: BulkClient) -> None:
        paused = not self._read(client) or self._is_full()
        if time.monotonic() >= self._due_s or (paused and not self.journal_problem):
            self._flush(client)
        if client.want_write():
            client.loop_write()
        client.loop_misc()

    def _read(self, client: BulkClient) -> bool:
        """Take what has arrived, or wait a little for it. Returns whether anything had."""
        if self._is_full():
            time.sleep(_IDLE_S if self.journal_problem else 0)
            return False
        if client.drained and (socket := client.socket()):
            wait_s = _LINGER_S if self._batch and not self.journal_problem else _IDLE_S
            if not select.select([socket], [socket] if client.want_write() else [], [], wait_s)[0]:
                return False
        while not client.loop_read() and not client.drained and not self._is_full():
            pass
        return True

    def _is_full(self) -> bool:
        return len(self._batch) >= _MESSAGES_A_COMMIT or self._batch_bytes >= _BYTES_A_COMMIT

    def _flush(self, client: BulkClient) -> None:
        if not self._batch:
            return
        try:
            self._commit(self._batch)
        except (sqlite3.Error, OSError) as error:
            if self.journal_problem is None:
                logger.error("cannot write the journal (%s): messages wait at the broker", error)
            self.journal_problem = (
                f"cannot write the journal ({error}): is the disk full? Messages wait at the broker"
            )
            self._due_s = time.monotonic() + _RETRY_S
            return
        if self.journal_problem is not None:
            logger.info("the journal can be written again")
        self.journal_problem = None
        client.acknowledge(self._unacknowledged)
        client.loop_write()
        self._batch, self._batch_bytes = [], 0
        self._unacknowledged.clear()

    def _take(self, topic: str, payload: bytes, retained: bool, packet_id: int) -> None:
        if not self._batch:
            self._due_s = time.monotonic() + _COMMIT_WITHIN_S
        self._batch.append(Delivery(topic, payload, now_us(), retained))
        self._batch_bytes += len(payload)
        if packet_id:
            self._unacknowledged.append(packet_id)

    def _on_connect(
        self, client: Client, _data: object, _flags: object, reason: ReasonCode, _: object
    ) -> None:
        self._answered = True
        if reason == _UNSUPPORTED_VERSION:
            self._mqtt5 = not self._mqtt5
        elif reason.is_failure:
            self._report(self._broker.refused(reason))
        else:
            self._asked.clear()
            for first in range(0, len(self._topics), _TOPICS_A_REQUEST):
                topics = self._topics[first : first + _TOPICS_A_REQUEST]
                _, packet_id = client.subscribe([(topic, 1) for topic in topics])
                self._asked[packet_id or 0] = topics

    def _on_subscribe(
        self, client: Client, _data: object, packet_id: int, reasons: list[ReasonCode], _: object
    ) -> None:
        for topic, reason in zip(self._asked.get(packet_id, ()), reasons, strict=False):
            if reason.is_failure:
                self._report(
                    f"the broker at {self._broker} refused the subscription to {topic}: check its ACL"
                )
                client.disconnect()
                return
        self._asked.pop(packet_id, None)
        if not self._asked:
            self.subscribed_since_us, self.broker_problem = now_us(), None
            logger.info("subscribed at %s", self._broker)

    def _report(self, problem: str) -> None:
        if problem != self.broker_problem:
            logger.warning("%s", problem)
        self.broker_problem = problem


def _lasting_session() -> Properties:
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = _SESSION_FOREVER
    properties.ReceiveMaximum = _IN_FLIGHT
    return properties
