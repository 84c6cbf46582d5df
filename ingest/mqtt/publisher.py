"""Publish, and know that the broker has it."""

import time
from collections.abc import Sequence
from contextlib import ExitStack

from paho.mqtt.client import Client

from analytics.errors import InputError
from ingest.mqtt.broker import Broker, connected

_CONFIRM_WITHIN_S = 30
_LOOK_EVERY_S = 0.1


class Publisher:
    """Connects when it has something to send. Raises ConnectionError when a message may not have arrived."""

    def __init__(self, broker: Broker, client_id: str) -> None:
        self._broker = broker
        self._client_id = client_id
        self._connection = ExitStack()
        self._client: Client | None = None

    def close(self) -> None:
        self._connection.close()
        self._client = None

    def publish(self, messages: Sequence[tuple[str, bytes]]) -> None:
        client = self._connected()
        deadline_s = time.monotonic() + _CONFIRM_WITHIN_S
        for receipt in [client.publish(topic, payload, qos=1) for topic, payload in messages]:
            while receipt.rc or not receipt.is_published():
                if receipt.rc or not client.is_connected() or time.monotonic() > deadline_s:
                    self.close()
                    raise ConnectionError(f"the broker at {self._broker} did not confirm the alerts")
                receipt.wait_for_publish(_LOOK_EVERY_S)

    def _connected(self) -> Client:
        if self._client is None or not self._client.is_connected():
            self.close()
            try:
                self._client = self._connection.enter_context(connected(self._broker))
            except InputError as error:
                raise ConnectionError(str(error)) from None
        return self._client
