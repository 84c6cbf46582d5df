"""One connection to the broker, in a lasting session, for one thread."""

import select
import socket
import ssl
import time
from contextlib import suppress
from itertools import cycle

from ingest.mqtt import packets
from ingest.mqtt.broker import KEEPALIVE_S, Broker
from ingest.mqtt.packets import Connack, Packet, ProtocolError

IN_FLIGHT = 10_000
"""What MQTT 5 lets us ask for. A broker's own default, often 20, would mean a disk flush for every 20."""

_ANSWER_WITHIN_S = 5.0
_READ_BYTES = 1 << 17


class ClosedByBroker(ConnectionError):
    pass


class Connection:
    """Every method raises OSError once the connection is of no more use."""

    def __init__(self, broker: Broker, mqtt5: bool) -> None:
        self.mqtt5 = mqtt5
        self.packet_ids = cycle(range(1, 65_536))
        self._broker = broker
        self._socket = socket.create_connection((broker.host, broker.port), _ANSWER_WITHIN_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if broker.tls is not None:
            self._socket = broker.tls.wrap_socket(self._socket, server_hostname=broker.host)
        self._received = bytearray()
        self._early: list[Packet] = []
        self._keepalive_s = KEEPALIVE_S
        self._pinged_s = self._heard_s = time.monotonic()

    def open_session(self, client_id: str, expiry_s: int) -> Connack:
        login = (self._broker.username, self._broker.password)
        self.send(
            packets.connect(client_id, login, KEEPALIVE_S, (expiry_s, IN_FLIGHT) if self.mqtt5 else None)
        )
        deadline_s = time.monotonic() + _ANSWER_WITHIN_S
        while not (arrived := self.receive(_ANSWER_WITHIN_S)):
            if time.monotonic() > deadline_s:
                raise TimeoutError
        first, *self._early = arrived
        if first.kind != packets.CONNACK:
            raise ProtocolError("the connection was not answered")
        connack = packets.read_connack(first.body, self.mqtt5)
        self._keepalive_s = connack.keepalive_s or KEEPALIVE_S
        return connack

    def send(self, data: bytes) -> None:
        self._socket.settimeout(KEEPALIVE_S)
        try:
            self._socket.sendall(data)
        except (BrokenPipeError, ConnectionResetError) as error:
            raise ClosedByBroker from error

    def receive(self, wait_s: float, *wakers: socket.socket) -> list[Packet]:
        """What has arrived, after waiting that long for it at most, or until one of `wakers` is readable."""
        if self._early:
            early, self._early = self._early, []
            return early
        if not self._read():
            select.select([self._socket, *wakers], [], [], wait_s)
            if not self._read() and time.monotonic() - self._heard_s > 2 * self._keepalive_s:
                raise TimeoutError
        return packets.split(self._received)

    def keep_alive(self) -> None:
        if time.monotonic() - self._pinged_s > self._keepalive_s / 2:
            self._pinged_s = time.monotonic()
            self.send(packets.PING)

    def has_kept_silent(self) -> bool:
        """For so long that the broker may have given up on it, as after the machine has slept."""
        return time.monotonic() - self._pinged_s > self._keepalive_s

    def close(self) -> None:
        """Reads to the end first, since closing on unread data could lose the last acknowledgements."""
        with suppress(OSError), self._socket:
            self._socket.settimeout(1)
            self._socket.sendall(packets.GOODBYE)
            deadline_s = time.monotonic() + 1
            while self._socket.recv(_READ_BYTES) and time.monotonic() < deadline_s:
                pass

    def _read(self) -> bool:
        self._socket.setblocking(False)
        try:
            data = self._socket.recv(_READ_BYTES)
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return False
        except (ConnectionResetError, ssl.SSLEOFError):
            data = b""
        if not data:
            raise ClosedByBroker
        self._received += data
        self._heard_s = time.monotonic()
        return True
