"""Messages that another thread publishes through the intake's connection.

They cannot have a connection of their own: a broker with `use_username_as_clientid` gives every connection of
one login the same id, and the two would then evict each other.
"""

import logging
import socket
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue

from ingest.mqtt import packets
from ingest.mqtt.connection import Connection

logger = logging.getLogger(__name__)

_CONFIRM_WITHIN_S = 60
_WINDOW = 100
"""Where the broker states none. It is the most that AWS IoT allows."""

_Message = tuple[str, bytes]


class Outgoing:
    def __init__(self) -> None:
        self.problems: dict[str, str] = {}
        """By topic, while the broker's ACL refuses it."""
        self.waker, self._wake = socket.socketpair()
        """Readable when there is something to send."""
        self.waker.setblocking(False)
        self._asked: SimpleQueue[tuple[Sequence[_Message], Future[None]]] = SimpleQueue()
        self._receipt: Future[None] | None = None
        self._unsent: deque[_Message] = deque()
        self._unconfirmed: dict[int, str] = {}

    def publish(self, messages: Sequence[_Message]) -> None:
        """Returns once the broker has them all, and raises OSError when one may not have arrived."""
        receipt: Future[None] = Future()
        self._asked.put((messages, receipt))
        self._wake.send(b"!")
        try:
            receipt.result(_CONFIRM_WITHIN_S)
        except TimeoutError:
            receipt.cancel()
            raise ConnectionError("the broker did not confirm the alerts") from None

    # The rest is for the thread that owns the connection.

    @property
    def is_busy(self) -> bool:
        return self._receipt is not None

    def send(self, connection: Connection, window: int | None) -> None:
        self._take_next()
        encoded = []
        while self._unsent and len(self._unconfirmed) < (window or _WINDOW):
            (topic, payload), packet_id = self._unsent.popleft(), next(connection.packet_ids)
            self._unconfirmed[packet_id] = topic
            encoded.append(packets.publish(packet_id, topic, payload, connection.mqtt5))
        if encoded:
            connection.send(b"".join(encoded))
        if self._receipt is not None and not self._unconfirmed:
            self._receipt.set_result(None)
            self._receipt = None

    def confirm(self, puback: bytes) -> None:
        """A refused message is given up, so that it does not hold up those of other topics."""
        topic = self._unconfirmed.pop(int.from_bytes(puback[:2]), "")
        if puback[2:3] < bytes((packets.FIRST_FAILURE_CODE,)):
            self.problems.pop(topic, None)
        elif topic not in self.problems:
            self.problems[topic] = f"the broker refuses the alerts on {topic}: check its ACL"
            logger.error("%s", self.problems[topic])

    def fail(self, cause: str) -> None:
        self._take_next()
        if self._receipt is not None:
            self._receipt.set_exception(ConnectionError(cause))
        self._receipt = None
        self._unsent.clear()
        self._unconfirmed.clear()

    def _take_next(self) -> None:
        with suppress(BlockingIOError):
            self.waker.recv(64)
        while self._receipt is None and not self._asked.empty():
            messages, receipt = self._asked.get()
            if receipt.set_running_or_notify_cancel():
                self._receipt = receipt
                self._unsent.extend(messages)
