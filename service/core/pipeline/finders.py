"""The two ways to an incident: the meters of a network, and the two ends of a transmission line."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple, Protocol, TypeAlias

from analytics.liveness import MEMORY_US, WILL_DELAY_US, was_alive
from analytics.location import incidents
from analytics.location.incidents import Incident, find_incidents
from analytics.location.results import Location, Unlocated
from analytics.notes import Note, note
from analytics.spans import Span
from analytics.two_ended.line import MonitoredLine
from ingest.journal.history import History
from service.core.pipeline.ledger import digest
from service.core.store.rows import to_json
from service.site.schema import Site

Locate: TypeAlias = Callable[[Incident, frozenset[str]], Location | Unlocated]
"""From an incident and the meters that were alive."""

ALL_METERS = ""
"""Stands for a line's id in what the meters found."""

_NO_MODEL = Unlocated(note("no_model"))


class Found(NamedTuple):
    id: str
    start_us: int
    end_us: int
    meters: tuple[str, ...]
    evidence: Callable[[], str]
    """A digest of all that the location depends on: while it is the same, the stored location stands."""
    locate: Callable[[], Location | Unlocated]


class Finder(Protocol):
    line: str
    kind: str
    """Of the messages that make its incidents."""
    reach_us: int
    basis: str
    origin: Note
    """What its distances are measured from."""
    messages_a_step: int

    def find(self, spans: Sequence[Span]) -> list[Found]:
        """From the messages in the spans."""


class MeterFinder:
    line = ALL_METERS
    kind = "event"
    reach_us = incidents.REACH_US
    origin = note("from_source")

    def __init__(self, site: Site, history: History, locate: Locate | None, tables_basis: str) -> None:
        self._network = site.network.id
        self._meters = {meter.id: meter for meter in site.meters}
        self._witnesses = {meter.id: meter for meter in site.meters if site.sees_sags(meter)}
        self._devices = {device.id for device in site.protection}
        self._history = history
        self._locate = locate
        self.messages_a_step = 600 if locate else 5_000
        self.basis = digest(sorted(self._meters))
        if locate:
            periods = [(meter.id, meter.heartbeat_s) for meter in self._witnesses.values()]
            devices = [device.model_dump_json() for device in site.protection]
            network = site.network.model_dump_json(exclude={"model"})
            self.basis = digest(self.basis, tables_basis, periods, devices, network)

    def find(self, spans: Sequence[Span]) -> list[Found]:
        events = [event for event in self._history.events(spans) if event.meter in self._meters]
        trips = [trip for trip in self._history.trips(spans) if trip.device in self._devices]
        around = (spans[0][0] - MEMORY_US, spans[-1][1] + WILL_DELAY_US)
        any_sign = any(self._history.newest(kind, around, 1)[0] for kind in ("status", "reading"))
        return [self._found(incident, any_sign) for incident in find_incidents(self._network, events, trips)]

    def _found(self, incident: Incident, any_sign: bool) -> Found:
        heading = (incident.id, incident.start_us, incident.end_us, incident.meters)
        if self._locate is None:
            return Found(*heading, str, lambda: _NO_MODEL)
        locate = self._locate
        alive: Callable[[], frozenset[str]] = partial(frozenset(self._witnesses).union, incident.meters)
        if any_sign:
            # Asked once, so that the digest names the very meters that the locator is given.
            alive = cache(partial(self._alive, incident))
        return Found(
            *heading,
            lambda: digest(self.basis, to_json(incident), sorted(alive())),
            lambda: locate(incident, alive()),
        )

    def _alive(self, incident: Incident) -> frozenset[str]:
        """The meters whose silence is evidence, and those that reported."""
        start_us = incident.start_us
        before = (start_us - MEMORY_US, start_us)
        site_beats = self._history.any_beat(before)
        with_signs = self._meters if site_beats else self._history.wills(before)
        gone = self._history.wills((start_us, start_us + WILL_DELAY_US))
        return frozenset(incident.meters).union(
            name
            for name, meter in self._witnesses.items()
            if name not in gone
            and was_alive(
                meter, self._history.signs(name, before) if name in with_signs else (), start_us, site_beats
            )
        )


class LineFinder:
    kind = "line_end"
    messages_a_step = 16

    def __init__(self, site: Site, history: History, line: MonitoredLine) -> None:
        from analytics.two_ended.pairing import REACH_US, pair_reports

        self._pair = partial(pair_reports, site.network.id, line)
        self._history = history
        self.line = line.id
        self.reach_us = REACH_US
        self.origin = note("from_line_end", end=line.end_ids[0])
        self.basis = digest(line.model_dump_json(), site.zone)

    def find(self, spans: Sequence[Span]) -> list[Found]:
        return [
            self._found(one.id, one.start_us, one.end_us, one.meters, one.result)
            for one in self._pair(self._history.line_ends(spans))
        ]

    def _found(
        self, name: str, start_us: int, end_us: int, ends: tuple[str, ...], result: Location | Unlocated
    ) -> Found:
        return Found(
            name, start_us, end_us, ends, lambda: digest(self.basis, to_json(result)), lambda: result
        )
