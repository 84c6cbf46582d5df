"""The jobs that fetch what meters do not send: files from a watched folder, and Modbus registers."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from analytics.errors import InputError
from ingest.journal.writing import Journal, Received, Tally
from service.entry.runtime.worker import Retrier
from service.site.schema import Site

if TYPE_CHECKING:
    from ingest.modbus.polling import Poll, Poller

logger = logging.getLogger(__name__)

_LOOK_EVERY_S = 1.0
_LISTING_SHARE = 0.1
"""Of its time, a watcher spends at most this on listing a large or distant folder."""
_POLLING_TURN_S = 0.25
_MOST_WAITING = 100_000
"""Readings that are held while the journal cannot be written. A meter has no queue to leave them in."""


class _Collecting:
    """`sites` gives those in effect now, and `count` is told what became of each batch."""

    def __init__(
        self, what: str, data_dir: Path, sites: Callable[[], Sequence[Site]], count: Callable[[Tally], None]
    ) -> None:
        self._retrier = Retrier(what)
        self._sites, self._count = sites, count
        self._journal = Journal(data_dir)

    def _commit(self, batch: Sequence[Received]) -> None:
        if batch:
            self._count(self._journal.append(batch))


class Watching(_Collecting):
    def __init__(
        self, root: Path, data_dir: Path, sites: Callable[[], Sequence[Site]], count: Callable[[Tally], None]
    ) -> None:
        from ingest.watching.watcher import Watcher

        if not root.is_dir():
            raise InputError(f"--watch: {root} is not a folder; files go in {root / '<network>' / '<meter>'}")
        super().__init__("the watched folder", data_dir, sites, count)
        self._watcher = Watcher(root, data_dir, self._commit)

    def turn(self) -> float:
        self._retrier.attempt(
            lambda: self._watcher.look({one.network.id: one.decoder for one in self._sites()})
        )
        return max(_LOOK_EVERY_S, self._watcher.listing_s / _LISTING_SHARE)

    def close(self) -> None:
        self._watcher.close()
        self._journal.close()

    def problems(self) -> list[str]:
        return list(filter(None, (*self._watcher.problems, self._retrier.problem)))


class Polling(_Collecting):
    def __init__(
        self, data_dir: Path, sites: Callable[[], Sequence[Site]], count: Callable[[Tally], None]
    ) -> None:
        super().__init__("storing Modbus readings", data_dir, sites, count)
        self._poller: Poller | None = None
        self._followed: Sequence[Site] = ()
        self._waiting: list[Received] = []
        self._unanswered: dict[str, str] = {}

    def turn(self) -> float:
        self._follow(self._sites())
        if self._poller is None:
            return _LOOK_EVERY_S
        for poll in self._poller.run_for(_POLLING_TURN_S):
            self._note(poll)
            self._waiting += (Received(poll.polled.network, item, poll.time_us) for item in poll.items)
        del self._waiting[:-_MOST_WAITING]
        self._retrier.attempt(self._store)
        return 0

    def close(self) -> None:
        if self._poller:
            self._poller.close()
        self._journal.close()

    def problems(self) -> list[str]:
        return list(filter(None, (*list(self._unanswered.values())[:5], self._retrier.problem)))

    def _follow(self, sites: Sequence[Site]) -> None:
        if list(map(id, sites)) == list(map(id, self._followed)):
            return
        self._followed, meters = sites, [one for site in sites for one in site.polled_meters()]
        if meters and self._poller is None:
            from ingest.modbus.polling import Poller

            self._poller = Poller()
        if self._poller:
            self._poller.follow(meters)
        sources = {one.source for one in meters}
        self._unanswered = {source: text for source, text in self._unanswered.items() if source in sources}

    def _note(self, poll: "Poll") -> None:
        source = poll.polled.source
        if poll.unanswered is None:
            if self._unanswered.pop(source, None):
                logger.info("%s answers again", source)
        elif (problem := f"{source}: {poll.unanswered}") != self._unanswered.get(source):
            logger.warning("%s", problem)
            self._unanswered[source] = problem

    def _store(self) -> None:
        self._commit(self._waiting)
        self._waiting = []
