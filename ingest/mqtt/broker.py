"""Where the broker is, and how to sign in to it."""

import secrets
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
from ingest.credentials import login, secret, split_url, tls_context

DEFAULT_URL = "mqtt://127.0.0.1:1883"
KEEPALIVE_S = 30

_VARIABLES = "SAGWATCH_MQTT"
_LISTEN_VARIABLES = "SAGWATCH_LISTEN"
_ANSWER_WITHIN_S = 20


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)
    login_variables: str = _VARIABLES

    @classmethod
    def from_url(cls, url: str, to_listen: bool = False) -> Self:
        """With `to_listen`, the read-only login of SAGWATCH_LISTEN_USERNAME is used if it has a password."""
        parts = split_url(url, "--mqtt", ("mqtt", "mqtts"), DEFAULT_URL)
        tls = tls_context(_VARIABLES, encrypted=parts.scheme == "mqtts")
        variables = _LISTEN_VARIABLES if to_listen and secret(f"{_LISTEN_VARIABLES}_PASSWORD") else _VARIABLES
        port = parts.port or (8883 if tls else 1883)
        return cls(parts.hostname or "", port, *login(parts, variables), tls, variables)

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
            f"check {self.login_variables}_USERNAME and {self.login_variables}_PASSWORD"
        )


@contextmanager
def connected(broker: Broker) -> Iterator[Client]:
    """A client with a clean session, whose network loop runs in a thread.

    A broker with `use_username_as_clientid` would hand it the service's session if it had the service's
    login, and a clean start discards the queue. So it first asks for a lasting session under a new id, and
    acknowledges nothing: if the broker has one already, that session is someone else's.
    """
    client_id = f"sagwatch-{secrets.token_hex(7)}"
    trial = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=False, manual_ack=True)
    with _running(trial, broker) as (_, session_present):
        if session_present:
            raise InputError(
                f'the broker at {broker} keeps one session for the login "{broker.username}", and it belongs '
                "to another program, such as the service. Its queue is untouched: use a login of your own"
            )
    client = Client(CallbackAPIVersion.VERSION2, client_id)
    with _running(client, broker) as (reason, _):
        if reason.is_failure:
            raise InputError(broker.refused(reason))
        yield client


@contextmanager
def _running(client: Client, broker: Broker) -> Iterator[tuple[ReasonCode, bool]]:
    """Gives the broker's answer, and whether it had a session for this client."""
    broker.configure(client)
    answers: SimpleQueue[tuple[ReasonCode, bool]] = SimpleQueue()
    client.on_connect = lambda _client, _data, flags, reason, _: answers.put((reason, flags.session_present))
    try:
        client.connect(broker.host, broker.port, KEEPALIVE_S)
    except OSError as error:
        raise InputError(broker.unreachable(error)) from None
    client.loop_start()
    try:
        try:
            answer = answers.get(timeout=_ANSWER_WITHIN_S)
        except Empty:
            raise InputError(
                f"{broker} does not answer as an MQTT broker: check its port and scheme"
            ) from None
        yield answer
    finally:
        client.disconnect()
        client.loop_stop()
