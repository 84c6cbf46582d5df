"""The network at a time: the revision that was in effect, and how its switches stood."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from analytics.spans import ALL_TIME
from analytics.switch_history import SwitchHistory
from ingest.journal.history import History
from ingest.journal.revisions import read_revisions
from ingest.kinds.switch import SWITCH
from service.site.revisions import Revision

_STATES_REMEMBERED = 256


class NetworkState(NamedTuple):
    revision: Revision
    switches: tuple[tuple[str, bool], ...] = ()
    """Each line that is not as the model draws it, with whether it is closed."""


class Timeline:
    """One network's revisions and switchings, as far as it has been told to read them. For one thread."""

    def __init__(self, journal: sqlite3.Connection, data_dir: Path, network: str) -> None:
        self.network = network
        self.revisions: list[Revision] = []
        self._journal, self._data_dir = journal, data_dir
        self._states: dict[tuple[int, int], NetworkState] = {}
        self.read_revisions()
        self.read_switchings()

    @property
    def latest(self) -> Revision:
        return self.revisions[-1]

    def read_revisions(self) -> bool:
        """Returns whether there is a new one."""
        new = read_revisions(self._journal, self.network, after=len(self.revisions))
        self.revisions += (Revision(stored, self._journal, self._data_dir) for stored in new)
        return bool(new)

    def read_switchings(self) -> None:
        self.switchings = SwitchHistory(History(self._journal, self.network).messages(SWITCH, [ALL_TIME]))
        self._states.clear()

    def revisions_from(self, instant_us: int) -> list[Revision]:
        """The one in effect then, followed by those that were recorded after it."""
        number = next(one.number for one in reversed(self.revisions) if one.since_us <= instant_us)
        return self.revisions[number - 1 :]

    def states_at(self, instant_us: int) -> Iterator[NetworkState]:
        """The states of the network on which a fault at that time can be located, the best first.

        That is the revision of its own time and then each later one, without those that cannot locate.
        """
        return (self.state(one, instant_us) for one in self.revisions_from(instant_us) if one.locates)

    def state(self, revision: Revision, instant_us: int) -> NetworkState:
        key = (revision.number, self.switchings.count_by(instant_us))
        if not key[1] or revision.map is None:
            return NetworkState(revision)
        if key not in self._states:
            if len(self._states) >= _STATES_REMEMBERED:
                self._states.clear()
            devices = {device.id.lower(): device.line for device in revision.site.protection}
            changes = revision.map.changes(self.switchings.lines_at(instant_us, devices))
            self._states[key] = NetworkState(revision, tuple(sorted(changes.items())))
        return self._states[key]
