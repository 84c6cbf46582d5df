"""Where the broker is, and how to sign in to it."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Self

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from analytics.errors import InputError
from ingest.credentials import login, split_url, tls_context

DEFAULT_URL = "mqtt://127.0.0.1:1883"
KEEPALIVE_S = 30

_VARIABLES = "SAGWATCH_MQTT"
_ANSWER_WITHIN_S = 20


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)

    @classmethod
    def from_url(cls, url: str) -> Self:
        parts = split_url(url, "--mqtt", ("mqtt", "mqtts"), DEFAULT_URL)
        tls = tls_context(_VARIABLES, encrypted=parts.scheme == "mqtts")
        return cls(
            parts.hostname or "", parts.port or (8883 if tls else 1883), *login(parts, _VARIABLES), tls
        )

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def configure(self, client: Client) -> None:
        if self.username is not None:
            client.username_pw_set(self.username, self.password)
        if self.tls is not None:
            client.tls_set_context(self.tls)

    def unreachable(self, error: OSError) -> str:
        return f"cannot reach the broker at {self}: {error.strerror or error}"

    def refused(self, reason: ReasonCode) -> str:
        return (
            f"the broker at {self} refused the connection ({reason}): "
            f"check {_VARIABLES}_USERNAME and {_VARIABLES}_PASSWORD"
        )


@contextmanager
def connected(broker: Broker, client_id: str = "") -> Iterator[Client]:
    """A client with a clean session, whose network loop runs in a thread."""
    client = Client(CallbackAPIVersion.VERSION2, client_id)
    broker.configure(client)
    answers: SimpleQueue[ReasonCode] = SimpleQueue()
    client.on_connect = lambda _client, _data, _flags, reason, _properties: answers.put(reason)
    try:
        client.connect(broker.host, broker.port, KEEPALIVE_S)
    except OSError as error:
        raise InputError(broker.unreachable(error)) from None
    client.loop_start()
    try:
        try:
            reason = answers.get(timeout=_ANSWER_WITHIN_S)
        except Empty:
            raise InputError(
                f"{broker} does not answer as an MQTT broker: check its port and scheme"
            ) from None
        if reason.is_failure:
            raise InputError(broker.refused(reason))
        yield client
    finally:
        client.disconnect()
        client.loop_stop()
