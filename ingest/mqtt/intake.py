"""From the broker to the journal. A message is acknowledged only after its commit."""

import logging
import math
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from threading import Event
from typing import NamedTuple

from analytics.errors import InputError
from analytics.instants import SECOND_US
from ingest.clock import now_us
from ingest.journal.database import is_damage
from ingest.mqtt import packets
from ingest.mqtt.broker import Broker
from ingest.mqtt.connection import IN_FLIGHT, ClosedByBroker, Connection
from ingest.mqtt.outgoing import Outgoing
from ingest.mqtt.packets import Connack, Packet
from ingest.mqtt.session import Session

logger = logging.getLogger(__name__)

_MESSAGES_A_COMMIT = IN_FLIGHT // 2
_BYTES_A_COMMIT = 8 << 20
_MESSAGES_OF_A_BACKLOG = 1_000
"""A batch is committed at the first pause, so it grows this large only while more is waiting."""
_LINGER_S = 0.002
_COMMIT_WITHIN_S = 0.1
_IDLE_S = 0.1
_RETRY_S = 0.5
_FINISH_WITHIN_S = 1.0
_TOPICS_A_REQUEST = 8
"""The most that AWS IoT takes."""
_SESSION_TAKEN_OVER = b"\x8e"
_UNSUPPORTED_VERSION = 132


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    time_us: int
    retained: bool
    queued: bool = False
    """It came before the subscriptions were granted, so the broker had kept it for this session."""


class IntakeState(NamedTuple):
    subscribed_since_us: int | None = None
    has_backlog: bool = False
    """Messages are coming as fast as the journal takes them."""


class _Refused(Exception):
    """The broker works, and will not have us."""


class Intake:
    """One thread does it all, so an acknowledgement goes to the connection that its message came on."""

    def __init__(
        self,
        broker: Broker,
        session: Session,
        topics: Sequence[str],
        commit: Callable[[Sequence[Delivery]], None],
        try_mqtt5: bool = True,
    ) -> None:
        self.topics = topics
        """Any thread may replace them. Those that are new are subscribed to at once."""
        self.outgoing = Outgoing()
        self.subscribed_since_us: int | None = None
        self.broker_problem: str | None = f"not yet subscribed at {broker}"
        self.journal_problem: str | None = None
        self.met_damage = False
        self.refusal: InputError | None = None
        """Why it has stopped for good."""
        self._broker = broker
        self._session = session
        self._dropped_s = -math.inf
        """When the broker last closed a working connection."""
        self._told_of_takeover = False
        self._commit = commit
        self._mqtt5 = self._try_mqtt5 = try_mqtt5
        self._requested: Sequence[str] = ()
        self._ungranted: dict[int, Sequence[str]] = {}
        self._batch: list[Delivery] = []
        self._batch_bytes = 0
        self._unacknowledged: list[int] = []
        self._due_s = 0.0
        self._arrival_us = 0
        self._has_backlog = False

    def state(self) -> IntakeState:
        """Any thread may ask."""
        return IntakeState(self.subscribed_since_us, self._has_backlog)

    def run(self, stopping: Event) -> None:
        while not stopping.is_set():
            began_s = time.monotonic()
            try:
                self._connect_and_take(stopping)
            except _Refused as refusal:
                self._dropped_s = -math.inf
                self._report(str(refusal))
                self._store()
            except InputError as refusal:
                self.refusal = refusal
                stopping.wait()
            self.outgoing.fail(self.broker_problem or "the service is stopping")
            # No wait follows a connection that lasted: only a broker that has stayed up answers at once.
            stopping.wait(began_s + _RETRY_S - time.monotonic())
        self._store()
        self._session.stopped()

    def _connect_and_take(self, stopping: Event) -> None:
        try:
            connection = Connection(self._broker, self._mqtt5)
        except OSError as error:
            raise _Refused(self._broker.unreachable(error)) from None
        with closing(connection):
            if (connack := self._open_session(connection)) is None:
                return
            # Mosquitto before 2.0.13, and any broker under MQTT 3.1.1, evicts a client without saying why.
            stayed_up = time.monotonic() - self._dropped_s < 2 * _RETRY_S
            self._session.opened(connack.session_present, self._told_of_takeover or stayed_up)
            self._told_of_takeover = False
            try:
                self._take_until(stopping, connection, connack)
            except OSError as error:
                if isinstance(error, ClosedByBroker) and not connection.has_kept_silent():
                    self._dropped_s = time.monotonic()
                self._mqtt5 = self._try_mqtt5
                self._report(f"lost the connection to the broker at {self._broker}")
            finally:
                self.subscribed_since_us, self._requested, self._has_backlog = None, (), False
                self._ungranted.clear()
                self._unacknowledged.clear()

    def _open_session(self, connection: Connection) -> Connack | None:
        """None where the other version of MQTT should be tried."""
        try:
            connack = connection.open_session(self._session.client_id, self._session.expiry_s)
        except OSError:
            # Some brokers hang up on, or ignore, a version that they do not speak.
            self._mqtt5 = self._try_mqtt5 and not self._mqtt5
            raise _Refused(
                f"{self._broker} does not answer as an MQTT broker: check its port and scheme"
            ) from None
        if connack.reason == _UNSUPPORTED_VERSION:
            self._mqtt5 = not self._mqtt5
            return None
        if connack.reason.is_failure:
            raise _Refused(self._broker.refused(connack.reason))
        return connack

    def _take_until(self, stopping: Event, connection: Connection, connack: Connack) -> None:
        while not stopping.is_set():
            self._turn(connection, connack)
        # An alert that has gone out unconfirmed would be announced again at the next start.
        deadline_s = time.monotonic() + _FINISH_WITHIN_S
        while self.outgoing.is_busy and time.monotonic() < deadline_s:
            self._turn(connection, connack)
        self._store_and_acknowledge(connection)
        self._session.still_open()

    def _turn(self, connection: Connection, connack: Connack) -> None:
        if self.topics is not self._requested:
            self._subscribe(connection)
        paused = not self._read(connection) or self._is_full()
        self.outgoing.send(connection, connack.window)
        if time.monotonic() >= self._due_s or (paused and not self.journal_problem):
            self._store_and_acknowledge(connection)
        connection.keep_alive()

    def _subscribe(self, connection: Connection) -> None:
        known, self._requested = set(self._requested), self.topics
        new = [topic for topic in self._requested if topic not in known]
        for first in range(0, len(new), _TOPICS_A_REQUEST):
            packet_id = next(connection.packet_ids)
            self._ungranted[packet_id] = new[first : first + _TOPICS_A_REQUEST]
            connection.send(packets.subscribe(packet_id, self._ungranted[packet_id], connection.mqtt5))

    def _read(self, connection: Connection) -> bool:
        """Take what has arrived, or wait a little for it. Returns whether anything had."""
        if self._is_full():
            time.sleep(_IDLE_S if self.journal_problem else 0)
            return False
        wait_s = _LINGER_S if self._batch and not self.journal_problem else _IDLE_S
        arrived = connection.receive(wait_s, self.outgoing.waker)
        if not self._batch:
            self._due_s = time.monotonic() + _COMMIT_WITHIN_S
        # Arrivals keep their order, also on a clock that ticks only every 16 ms, as Windows's does.
        time_us = now_us()
        if not 0 <= self._arrival_us - time_us < SECOND_US:
            self._arrival_us = time_us - 1
        known, others = len(self._unacknowledged), []
        queued = self.subscribed_since_us is None
        for packet in arrived:
            if packet.kind == packets.PUBLISH:
                topic, payload, retained, packet_id = packets.read_message(packet, connection.mqtt5)
                self._arrival_us += 1
                self._batch.append(Delivery(topic, payload, self._arrival_us, retained, queued))
                self._batch_bytes += len(payload)
                if packet_id:
                    self._unacknowledged.append(packet_id)
            else:
                others.append(packet)
        if arrived:
            self._session.still_open()
            # Under 3.1.1, Mosquitto skips a number for each message that matches two of our topics.
            self._session.received(self._unacknowledged[known:], trusted=connection.mqtt5)
        for packet in others:
            self._handle(packet, connection)
        return bool(arrived)

    def _handle(self, packet: Packet, connection: Connection) -> None:
        if packet.kind == packets.PUBACK:
            self.outgoing.confirm(packet.body)
        elif packet.kind == packets.SUBACK:
            packet_id, codes = packets.read_grants(packet.body, connection.mqtt5)
            for topic, code in zip(self._ungranted.pop(packet_id, ()), codes, strict=False):
                if code >= packets.FIRST_FAILURE_CODE:
                    raise _Refused(
                        f"the broker at {self._broker} refused the subscription to {topic}: check its ACL"
                    )
            if not self._ungranted and self.subscribed_since_us is None:
                self.subscribed_since_us, self.broker_problem = now_us(), None
                logger.info("subscribed at %s", self._broker)
        elif packet.kind == packets.DISCONNECT:
            self._told_of_takeover = packet.body[:1] == _SESSION_TAKEN_OVER
            raise ConnectionAbortedError

    def _is_full(self) -> bool:
        return len(self._batch) >= _MESSAGES_A_COMMIT or self._batch_bytes >= _BYTES_A_COMMIT

    def _store_and_acknowledge(self, connection: Connection) -> None:
        if self._store() and self._unacknowledged:
            connection.send(packets.acknowledge(self._unacknowledged))
            self._unacknowledged.clear()

    def _store(self) -> bool:
        """Whether all that has been taken is in the journal."""
        self._has_backlog = len(self._batch) >= _MESSAGES_OF_A_BACKLOG and not self.journal_problem
        if not self._batch:
            return True
        try:
            self._commit(self._batch)
        except (sqlite3.Error, OSError) as error:
            self.met_damage = is_damage(error)
            if self.journal_problem is None:
                logger.error("cannot write the journal (%s): messages wait at the broker", error)
            self.journal_problem = (
                f"cannot write the journal ({error}): is the disk full? Messages wait at the broker"
            )
            self._due_s = time.monotonic() + _RETRY_S
            return False
        if self.journal_problem is not None:
            logger.info("the journal can be written again")
        self.journal_problem = None
        self._batch, self._batch_bytes = [], 0
        return True

    def _report(self, problem: str) -> None:
        if problem != self.broker_problem:
            logger.warning("%s", problem)
        self.broker_problem = problem
