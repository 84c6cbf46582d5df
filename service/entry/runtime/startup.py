"""Before a service starts: lock the data folder, and start the embedded broker if no other is named."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import Timeout

from analytics.errors import InputError
from ingest.credentials import secret
from ingest.journal.writing import make_data_dir
from ingest.mqtt.broker import Broker
from service.core.pipeline.data_folder import network_lock, serve_lock
from service.core.store.damage import repair
from service.entry.runtime.settings import Address
from service.outputs.console.access import is_loopback

logger = logging.getLogger(__name__)

_WAIT_FOR_A_CHECK_S = 2
"""An import holds the folder's lock while it looks for damage."""


@contextmanager
def locked_data_folder(data_dir: Path, networks: Sequence[str], is_suspect: bool) -> Iterator[None]:
    """Lock and repair the folder. With `is_suspect`, even large files are checked in full for damage."""
    make_data_dir(data_dir)
    with ExitStack() as held:
        try:
            held.enter_context(serve_lock(data_dir).acquire(timeout=_WAIT_FOR_A_CHECK_S))
        except Timeout:
            raise InputError(
                f"{data_dir} is in use by another running Sagwatch: "
                "stop that one, or choose another --data-dir"
            ) from None
        for network in networks:
            lock = network_lock(data_dir, network)
            try:
                held.enter_context(lock.acquire(timeout=0))
            except Timeout:
                logger.info('waiting for an import into "%s" to finish', network)
                held.enter_context(lock.acquire())
        repair(data_dir, whole=is_suspect)
        yield


@contextmanager
def own_broker(address: Address) -> Iterator[Broker]:
    from ingest.mqtt.embedded import embedded_broker

    username, password = secret("SAGWATCH_BROKER_USERNAME"), secret("SAGWATCH_BROKER_PASSWORD")
    if bool(username) != bool(password):
        raise InputError("set both SAGWATCH_BROKER_USERNAME and SAGWATCH_BROKER_PASSWORD, or neither")
    if not password and not is_loopback(address.host):
        raise InputError(
            f'--broker: "{address.host}" is not a loopback address, so the embedded broker needs '
            "SAGWATCH_BROKER_USERNAME and SAGWATCH_BROKER_PASSWORD"
        )
    with address.listen("--broker, or use the broker that is there with --mqtt") as probe:
        address = replace(address, port=probe.getsockname()[1])
    with embedded_broker(str(address), username, password):
        yield Broker(address.reachable.host, address.port, username, password)
