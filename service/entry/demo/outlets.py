"""Where simulated messages go: to a broker, or into a file."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from analytics.errors import InputError
from ingest.meters.native import encode, topic_of
from ingest.mqtt.broker import Broker, connected
from service.entry.demo.meters import Sent

Outlet: TypeAlias = Callable[[Iterable[Sent]], None]

_ACCEPT_WITHIN_S = 30


@contextmanager
def to_broker(broker: Broker, network_id: str) -> Iterator[Outlet]:
    """Each call returns once the broker has accepted its messages."""
    with connected(broker) as client:

        def publish(messages: Iterable[Sent]) -> None:
            sent = [client.publish(topic_of(network_id, m), json.dumps(encode(m)), qos=1) for m in messages]
            for receipt in sent:
                if not receipt.rc:
                    receipt.wait_for_publish(_ACCEPT_WITHIN_S)
                if receipt.rc or not receipt.is_published():
                    raise InputError(f"the broker at {broker} has stopped accepting messages")

        yield publish


@contextmanager
def to_file(path: Path) -> Iterator[Outlet]:
    with json_lines(path) as write:
        yield lambda messages: write(map(encode, messages))


@contextmanager
def json_lines(path: Path) -> Iterator[Callable[[Iterable[object]], None]]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        yield lambda documents: file.writelines(f"{json.dumps(document)}\n" for document in documents)
