"""Give each incident an id that stays with its fault.

When an incident is first stored, the journal ties its id to the message that says most about the fault.
From then on the id belongs to whichever incident holds that message. So a late message cannot take an id away
or pass it to another fault. Where incidents merge, the oldest id leads and the others open the same incident.
Where one splits, the part without that message gets a new id.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

from analytics.spans import Span
from ingest.journal.database import insert_rows, transaction
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.finders import Found, Member
from service.core.store.rows import to_json

_ORDINAL = re.compile(r"(?<=Z)-\d+$")
_INSERT = "INSERT OR IGNORE INTO incident_name (network, id, kind, subject, time_us)"


class Names:
    def __init__(self, data_folder: DataFolder, network: str) -> None:
        self._data_folder = data_folder
        self._journal = data_folder.journal
        self._network = network

    def known(self, found: Sequence[Found], spans: Sequence[Span]) -> list[list[str]]:
        """The ids of each incident, the oldest first. The spans must hold the incidents' messages."""
        tied: dict[Member, list[tuple[int, str]]] = defaultdict(list)
        rows = self._journal.execute(
            "SELECT kind, subject, time_us, seq, name.id FROM json_each(?) AS span "
            "CROSS JOIN incident_name AS name INDEXED BY incident_name_by_time WHERE network = ? "
            "AND time_us BETWEEN json_extract(span.value, '$[0]') AND json_extract(span.value, '$[1]')",
            (to_json(spans), self._network),
        )
        for kind, subject, time_us, seq, name in rows:
            tied[kind, subject, time_us].append((seq, name))
        return [
            []
            if tied.keys().isdisjoint(each.members)
            else [name for _, name in sorted(one for member in each.members for one in tied.pop(member, ()))]
            for each in found
        ]

    def propose(self, found: Sequence[Found]) -> list[str]:
        """For each incident, an id that has never been used. Only `keep` makes it the incident's own."""
        query = (
            "SELECT name.id FROM json_each(?) CROSS JOIN incident_name AS name WHERE network = ? "
            "AND name.id = value"
        )
        proposed = to_json([one.proposed_id for one in found])
        taken = {name for (name,) in self._journal.execute(query, (proposed, self._network))}
        names = []
        for one in found:
            name = one.proposed_id
            if name in taken:
                stem = _ORDINAL.sub("", name)
                name = next(
                    other for n in count(2) if (other := f"{stem}-{n}") not in taken and self._is_free(other)
                )
            taken.add(name)
            names.append(name)
        return names

    def keep(self, named: Sequence[tuple[str, Member]]) -> None:
        """Journal the ids. Call this before storing the incidents, so that a crash cannot reuse an id."""
        if named:
            with transaction(self._journal):
                insert_rows(
                    self._journal, _INSERT, [(self._network, name, *member) for name, member in named]
                )

    def keep_first_release_ids(self) -> None:
        """The first release worked its ids out from the time, and did not journal them."""
        if self._data_folder.bases(self._network, "names"):
            return
        query = (
            "SELECT id, line, start_us, meters FROM incident WHERE network = ? AND members IS NULL "
            "ORDER BY active DESC, seq DESC"
        )
        rows = self._data_folder.results.execute(query, (self._network,)).fetchall()
        self.keep(
            [
                (name, self._first_message(line, start_us, meters.split(",")))
                for name, line, start_us, meters in rows
            ]
        )
        with self._data_folder.transaction():
            # Where a late message had changed an incident's id, the earlier one opens it again.
            self._data_folder.results.execute(
                "INSERT OR IGNORE INTO incident_alias SELECT network, id, ("
                "SELECT other.id FROM incident AS other WHERE other.network = old.network "
                "AND other.line = old.line "
                "AND other.active AND other.start_us BETWEEN old.start_us - 60000000 AND old.start_us "
                "AND other.end_us >= old.start_us ORDER BY other.start_us DESC) "
                "FROM incident AS old WHERE network = ? AND members IS NULL GROUP BY id HAVING NOT "
                "max(active)",
                (self._network,),
            )
            self._data_folder.set_basis(self._network, "names", "", "journalled")

    def _first_message(self, line: str, start_us: int, meters: list[str]) -> Member:
        if line:
            return "line_end", line, start_us
        query = (
            "SELECT subject FROM message WHERE network = ? AND kind = 'event' AND time_us = ? ORDER BY seq"
        )
        senders = [meter for (meter,) in self._journal.execute(query, (self._network, start_us))]
        return "event", next((meter for meter in senders if meter in meters), meters[0]), start_us

    def _is_free(self, name: str) -> bool:
        query = "SELECT 1 FROM incident_name WHERE network = ? AND id = ?"
        return not self._journal.execute(query, (self._network, name)).fetchone()
