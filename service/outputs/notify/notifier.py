"""Routes alerts to their receivers."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from threading import Lock

from analytics.alerts import Alert
from analytics.errors import InputError
from ingest.clock import now_us
from ingest.credentials import secret
from service.outputs.notify.channels import Channel, open_channel
from service.outputs.notify.messages import Composer
from service.outputs.notify.notice import Notice
from service.outputs.notify.outbox import Outbox
from service.outputs.notify.receiver_thread import ReceiverThread
from service.outputs.wording.sentences import Wording
from service.site.receiver import Receiver
from service.site.schema import Site

STOP_GRACE_S = 3.0


class Notifier:
    """With no `[[notify]]` table in any site, it starts no thread and creates no file."""

    def __init__(
        self,
        sites: Sequence[Site],
        data_dir: Path,
        console_url: str,
        is_acknowledged: Callable[[Alert], bool],
    ) -> None:
        self._is_acknowledged = is_acknowledged
        self._data_dir = data_dir
        self._wordings: dict[str, Wording] = {}
        self._composer = Composer(console_url.rstrip("/"), self._wordings)
        self._outbox: Outbox | None = None
        self._threads: dict[str, ReceiverThread] = {}
        self._started = False
        self._lock = Lock()
        self.follow(sites)

    def follow(self, sites: Sequence[Site]) -> None:
        """Use the sites' present receivers. One that has not changed keeps its thread and rate limit."""
        channels = {receiver.id: (receiver, channel) for receiver, channel in _open_channels(sites)}
        with self._lock:
            self._wordings.update((site.network.id, Wording.of(site)) for site in sites)
            self._routes = {site.network.id: site.notify for site in sites}
            kept = {
                name: one
                for name, one in self._threads.items()
                if name in channels and one.receiver == channels[name][0]
            }
            _finish([one for name, one in self._threads.items() if name not in kept])
            for name in channels.keys() - kept.keys():
                self._outbox = self._outbox or Outbox(self._data_dir)
                kept[name] = ReceiverThread(
                    *channels[name], self._outbox, self._composer, self._is_acknowledged
                )
                if self._started:
                    kept[name].start()
            self._threads = kept

    def start(self) -> None:
        self._started = True
        for thread in self._threads.values():
            thread.start()

    def stop(self) -> None:
        """What is not delivered by then goes after the next start."""
        if _finish(list(self._threads.values())) and self._outbox is not None:
            self._outbox.close()

    def offer(self, notices: Sequence[Notice]) -> None:
        """Returns once the notices are on disk, and never waits for a receiver. A repeat does no harm."""
        with self._lock:
            routed = [
                (receiver, notice)
                for notice in notices
                for receiver in self._routes.get(notice.alert.network, ())
                if notice.alert.kind in (receiver.kinds or self._threads[receiver.id].channel.default_kinds)
            ]
            if routed and self._outbox is not None:
                self._outbox.add(routed, now_us())
            for name in {receiver.id for receiver, _ in routed}:
                self._threads[name].wake()

    def waiting(self) -> dict[str, int]:
        outbox = self._outbox
        return (
            {name: outbox.waiting(one.receiver, now_us()) for name, one in self._threads.items()}
            if outbox
            else {}
        )

    def problems(self) -> list[str]:
        return [
            f'Alerts do not reach "{name}": {thread.problem}'
            for name, thread in self._threads.items()
            if thread.problem
        ]


def check_receivers(sites: Sequence[Site]) -> None:
    """Raises `InputError` for a receiver that cannot be used."""
    _open_channels(sites)


def _finish(threads: Sequence[ReceiverThread]) -> bool:
    """Whether they all ended in time."""
    deadline_s = time.monotonic() + STOP_GRACE_S
    running = [thread for thread in threads if thread.is_alive()]
    for thread in running:
        thread.finish()
    for thread in running:
        thread.join(max(0.0, deadline_s - time.monotonic()))
    return not any(thread.is_alive() for thread in running)


def _open_channels(sites: Sequence[Site]) -> list[tuple[Receiver, Channel]]:
    seen: dict[str, Receiver] = {}
    channels = []
    problems = []
    for site in sites:
        for receiver in site.notify:
            where = f'network "{site.network.id}": notify "{receiver.id}"'
            if first := seen.get(receiver.id):
                if first.destination != receiver.destination:
                    problems.append(
                        f"{where}: another table has this id, so only their kinds and filters may differ"
                    )
                continue
            seen[receiver.id] = receiver
            try:
                channels.append((receiver, _channel_of(receiver)))
            except InputError as error:
                problems += [f"{where}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    return channels


def _channel_of(receiver: Receiver) -> Channel:
    url = receiver.url.get_secret_value() if receiver.url else _required_secret(receiver.url_env)
    return open_channel(url or "", _required_secret(receiver.token_env))


def _required_secret(variable: str | None) -> str | None:
    if variable is None:
        return None
    if value := secret(variable):
        return value
    raise InputError(f"set {variable}, or {variable}_FILE to a file that holds the value")
