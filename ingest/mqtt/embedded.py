"""A broker inside the process, for trying Sagwatch out. It keeps nothing on disk, and is slow."""

import asyncio
import hmac
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from threading import Thread
from typing import Any

from amqtt.broker import Broker as Amqtt
from amqtt.plugins.base import BaseAuthPlugin

_START_WITHIN_S = 60
_STOP_WITHIN_S = 3


class OneLogin(BaseAuthPlugin):  # type: ignore[misc]
    """Admits the one user name and password, or anyone where there is none."""

    @dataclass
    class Config:
        username: str = ""
        password: str = field(default="", repr=False)

    async def authenticate(self, *, session: Any) -> bool:
        offered = f"{session.username}\0{session.password}".encode(errors="replace")
        expected = f"{self.config.username}\0{self.config.password}".encode(errors="replace")
        return not self.config.password or hmac.compare_digest(offered, expected)


@contextmanager
def embedded_broker(bind: str, username: str | None, password: str | None) -> Iterator[None]:
    for noisy in ("amqtt", "transitions"):
        logging.getLogger(noisy).setLevel(logging.CRITICAL)
    login = {"username": username or "", "password": password or ""}
    config = {
        "listeners": {"default": {"type": "tcp", "bind": bind}},
        "plugins": {f"{__name__}.OneLogin": login},
    }

    async def start() -> Any:
        broker = Amqtt(config)
        await broker.start()
        return broker

    async def stop(broker: Any) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), _STOP_WITHIN_S)
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        if tasks:
            await asyncio.wait(tasks, timeout=_STOP_WITHIN_S)

    loop = asyncio.new_event_loop()
    # A client that hangs up leaves exceptions in amqtt's tasks, which tell an operator nothing.
    loop.set_exception_handler(lambda _loop, _context: None)
    thread = Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        broker = asyncio.run_coroutine_threadsafe(start(), loop).result(_START_WITHIN_S)
        try:
            yield
        finally:
            asyncio.run_coroutine_threadsafe(stop(broker), loop).result()
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
