"""Incidents, and what crews found of them."""

from dataclasses import astuple, replace
from typing import Any

import orjson

from analytics.events import Event
from analytics.location.hit_rate import HitRate, hit_rate
from service.core.store.messages import Messages
from service.core.store.records import (
    Finding,
    Selection,
    StoredDuty,
    StoredIncident,
)
from service.core.store.rows import (
    DUTY_COLUMNS,
    INCIDENT_COLUMNS,
    duty_from,
    incident_from,
    location_from,
)

_CURRENT_ID = (
    "coalesce((SELECT current FROM incident_alias AS alias WHERE alias.network = {0} "
    "AND alias.id = {1}), {1})"
)
_FINDING_COLUMNS = "note, person, time_us, cause, fraction, x, y"
"""They follow its `line`, which is stored as an empty text where nothing was found."""

_OF_ITS_FINDING = """(SELECT {} FROM finding
WHERE finding.network = incident.network AND finding.incident IN (
    SELECT incident.id UNION ALL SELECT alias.id FROM incident_alias AS alias
    WHERE alias.network = incident.network AND alias.current = incident.id
) ORDER BY time_us DESC LIMIT 1)"""
_NAMES_IN_LOCATION = """json_extract(incident.location, '$.zone', '$.feeder', '$.cleared_by')"""
_FILTERS = {
    "feeder": "folded(json_extract(incident.location, '$.feeder')) = folded(:feeder)",
    "outcome": "outcome = :outcome",
    "cause": f"{_OF_ITS_FINDING.format('cause')} = :cause",
    "search": " OR ".join(
        f"instr(folded({text}), folded(:search))"
        for text in (
            "id || ' ' || meters",
            f"replace({_NAMES_IN_LOCATION}, 'null', '')",
            _OF_ITS_FINDING.format("finding.line || ' ' || note || ' ' || person"),
        )
    ),
}
_INCIDENTS_THAT_NAME_FEEDERS = 2000


class Incidents(Messages):
    """An id also opens the incident that its own has merged into."""

    def incidents(self, selection: Selection) -> list[StoredIncident]:
        tests = [f"({test})" for key, test in _FILTERS.items() if getattr(selection.of_incidents, key)]
        return [incident_from(row) for row in self._list("incidents", selection, " AND ".join(tests) or "1")]

    def feeders(self, network: str) -> list[str]:
        """Those on which the latest incidents were located."""
        query = (
            "SELECT DISTINCT json_extract(location, '$.feeder') AS feeder FROM ("
            "SELECT location FROM incident WHERE network = ? AND active ORDER BY start_us DESC LIMIT ?"
            ") WHERE feeder NOT NULL ORDER BY feeder"
        )
        return [name for (name,) in self._from_results(query, network, _INCIDENTS_THAT_NAME_FEEDERS)]

    def incident(self, network: str, incident_id: str) -> StoredIncident | None:
        """One that later messages dissolved is no longer listed, but its link still opens it."""
        return next(map(incident_from, self._incident_row(INCIDENT_COLUMNS, network, incident_id)), None)

    def _incident_row(self, columns: str, network: str, incident_id: str) -> list[Any]:
        query = (
            f"SELECT {columns} FROM incident WHERE network = ?1 AND id = {_CURRENT_ID.format('?1', '?2')} "
            "ORDER BY active DESC, seq DESC LIMIT 1"
        )
        return self._from_results(query, network, incident_id)

    def incident_events(self, network: str, incident_id: str) -> list[Event]:
        """The meters' messages that make up an incident. One that a line's two ends reported has none."""
        events: list[Event] = []
        for members, meters, start_us, end_us in self._incident_row(
            "members, meters, start_us, end_us", network, incident_id
        ):
            if members is None:  # The first release did not store them.
                during = self.events(Selection(network, since_us=start_us, until_us=end_us + 1))
                return [stored.item for stored in during if stored.item.meter in meters.split(",")]
            starts = {(time_us, meter) for kind, meter, time_us in orjson.loads(members) if kind == "event"}
            events += (
                event
                for time_us, meter in sorted(starts)
                for event in self.events_at(network, meter, time_us)
            )
        return events

    def duties(self, selection: Selection, incident: str | None = None) -> list[StoredDuty]:
        if incident is None:
            return [duty_from(row) for row in self._list("duties", selection)]
        query = (
            f"SELECT {DUTY_COLUMNS} FROM duty WHERE network = ? AND incident = ? AND active ORDER BY +device"
        )
        return [
            duty_from(row)
            for name in self._networks(selection)
            for row in self._from_results(query, name, incident)
        ]

    def findings(self, network: str) -> list[Finding]:
        """The findings, each under its incident's present id. Of two merged incidents, the later counts."""
        return [finding for finding, _ in self._findings(network)]

    def _findings(self, network: str) -> list[tuple[Finding, str | None]]:
        """Each with the location that retention left with it."""
        current = _CURRENT_ID.format("finding.network", "finding.incident")
        query = (
            f"SELECT {current}, nullif(line, ''), {_FINDING_COLUMNS}, location FROM finding "
            "WHERE network = ? ORDER BY time_us"
        )
        return list(
            {
                row[0]: (Finding(network, *row[:-1]), row[-1]) for row in self._from_results(query, network)
            }.values()
        )

    def record_finding(self, finding: Finding) -> None:
        cells = astuple(replace(finding, line=finding.line or ""))
        columns = f"network, incident, line, {_FINDING_COLUMNS}"
        self._from_journal(f"REPLACE INTO finding ({columns}) VALUES ({', '.join('?' * len(cells))})", *cells)

    def remove_finding(self, network: str, incident_id: str) -> bool:
        """Whether there was one."""
        former = self._from_results(
            "SELECT id FROM incident_alias WHERE network = ? AND current = ?", network, incident_id
        )
        query = "DELETE FROM finding WHERE network = ? AND incident = ?"
        names = [(network, name) for (name,) in ((incident_id,), *former)]
        with self._lock:
            return self._journal.executemany(query, names).rowcount > 0

    def hit_rate(self, network: str) -> HitRate:
        """A patrol that found nothing says nothing of the locator, and is left out."""
        found = []
        for finding, kept in self._findings(network):
            if finding.line is None:
                continue
            if incident := self.incident(network, finding.incident):
                found.append((incident.location, finding.line))
            elif kept is not None:
                found.append((location_from(kept), finding.line))
        return hit_rate(found)
