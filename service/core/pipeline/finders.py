"""The two ways to an incident: the meters of a network, and the two ends of a transmission line."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple, Protocol, TypeAlias

from analytics.events import Event
from analytics.liveness import CLOCK_ERROR_US, MEMORY_US, WILL_DELAY_US, was_alive
from analytics.location import incidents
from analytics.location.incidents import Incident, find_incidents
from analytics.location.results import Location, Unlocated
from analytics.notes import Note, note
from analytics.spans import Span
from analytics.trv.clearings import ClearingDuty, assess_clearings
from analytics.two_ended.line import MonitoredLine
from ingest.journal.history import History
from ingest.kinds.line_end import LINE_END
from ingest.kinds.registry import names_bearing_on
from ingest.kinds.trip import TRIP
from service.core.pipeline.ledger import digest
from service.core.pipeline.preparation import Prepare
from service.core.store.rows import to_json
from service.site.schema import Site
from service.site.timeline import NetworkState, Timeline

ALL_METERS = ""
"""Stands for a line's id in what the meters found."""

Member: TypeAlias = tuple[str, str, int]
"""A message of an incident, by its kind, subject and time in the journal."""


class Judgement(NamedTuple):
    result: Location | Unlocated
    state: NetworkState | None = None
    """What it was judged on. None where no model could be used."""
    duties: Sequence[ClearingDuty] = ()


_NO_MODEL = Judgement(Unlocated(note("no_model")))


class Found(NamedTuple):
    proposed_id: str
    start_us: int
    end_us: int
    meters: tuple[str, ...]
    members: Sequence[Member]
    """The one that says most about the fault comes first."""
    state: NetworkState | None
    """The network of its time. None where no revision has a model."""
    evidence: Callable[[], str]
    """A digest of all that the location depends on: while it is the same, the stored location stands."""
    judge: Callable[[str], Judgement]
    """From the incident's id."""


class Finder(Protocol):
    line: str
    kinds: tuple[str, ...]
    """Of the messages that make its incidents."""
    reach_us: int
    origin: Note
    """What its distances are measured from."""
    messages_a_step: int

    def find(self, spans: Sequence[Span]) -> list[Found]:
        """From the messages in the spans, in time order."""


class MeterFinder:
    line = ALL_METERS
    kinds = names_bearing_on("fault")
    reach_us = incidents.REACH_US
    origin = note("from_source")

    def __init__(self, timeline: Timeline, history: History, prepare: Prepare) -> None:
        self._timeline = timeline
        self._history = history
        self._prepare = prepare
        self._locates = any(revision.locates for revision in reversed(timeline.revisions))
        self.messages_a_step = 600 if self._locates else 5_000

    def find(self, spans: Sequence[Span]) -> list[Found]:
        events, trips = self._history.events(spans), self._history.messages(TRIP, spans)
        around = (spans[0][0] - MEMORY_US, spans[-1][1] + CLOCK_ERROR_US)
        any_sign = any(self._history.oldest(kind, around, 1)[0] for kind in names_bearing_on("liveness"))
        return [self._found(one, any_sign) for one in find_incidents(self._timeline.network, events, trips)]

    def _found(self, incident: Incident, any_sign: bool) -> Found:
        heading = (incident.id, incident.start_us, incident.end_us, incident.meters, _members(incident))
        state = next(self._timeline.states_at(incident.start_us), None) if self._locates else None
        if state is None:
            return Found(*heading, None, str, lambda _: _NO_MODEL)
        # Asked once, so that the digest names the very meters that the locator is given.
        alive = cache(partial(self._alive, state.revision.site, incident, any_sign))
        return Found(
            *heading,
            state,
            lambda: digest(state.revision.number, state.switches, _content(incident), sorted(alive())),
            lambda name: self._judge(name, incident, alive()),
        )

    def _judge(self, name: str, incident: Incident, alive: frozenset[str]) -> Judgement:
        """A revision whose model cannot be solved is passed over, as one with no model is."""
        judgement = _NO_MODEL
        for state in self._timeline.states_at(incident.start_us):
            prepared = self._prepare(state)
            if prepared.locate is None:
                judgement = Judgement(Unlocated(note("model_not_solved", cause=str(prepared.failure))))
                continue
            result = prepared.locate(incident, alive)
            if isinstance(result, Unlocated):
                return Judgement(result, state)
            return Judgement(
                result, state, assess_clearings(prepared.study, name, incident.start_us, result.clearings)
            )
        return judgement

    def _alive(self, site: Site, incident: Incident, any_sign: bool) -> frozenset[str]:
        """The meters whose silence is evidence, and those that reported."""
        witnesses = [meter for meter in site.meters if site.sees_sags(meter)]
        if any_sign:
            start_us, history = incident.start_us, self._history
            before = (start_us - MEMORY_US, start_us)
            gone = history.wills((start_us, start_us + WILL_DELAY_US))
            site_beats = history.any_beat(before)
            left = history.wills(before) if not site_beats else set()
            witnesses = [
                meter
                for meter in witnesses
                if meter.id not in gone
                and was_alive(
                    meter,
                    history.signs(meter.id, start_us) if site_beats or meter.id in left else (),
                    start_us,
                    site_beats,
                )
            ]
        return frozenset(incident.meters).union(meter.id for meter in witnesses)


def _content(incident: Incident) -> str:
    """Without the proposed id, which changes with the incident's neighbours."""
    return to_json(incident).replace(to_json(incident.id), "", 1)


def _members(incident: Incident) -> list[Member]:
    first, *later = incident.shots
    events = [
        *sorted(first, key=_lowest_pu),
        *(event for shot in later for event in shot),
        *incident.interruptions,
    ]
    return [("event", event.meter, event.start_us) for event in events]


def _lowest_pu(event: Event) -> float:
    return min([value for value in event.voltage_pu if value is not None])


class LineFinder:
    kinds = names_bearing_on("line fault")
    messages_a_step = 16

    def __init__(self, timeline: Timeline, history: History, line: MonitoredLine) -> None:
        from analytics.two_ended.pairing import REACH_US

        self._timeline = timeline
        self._history = history
        self.line = line.id
        self.reach_us = REACH_US
        self.origin = note("from_line_end", end=line.end_ids[0])

    def find(self, spans: Sequence[Span]) -> list[Found]:
        """Reports are paired on the line as it was described at their time."""
        from analytics.two_ended.pairing import pair_reports

        reports = [one for one in self._history.messages(LINE_END, spans) if one.line == self.line]
        found = []
        for described, group in groupby(reports, key=lambda report: self._described_at(report.start_us)):
            if described is None:
                continue
            (state, line), run = described, list(group)
            for one in pair_reports(self._timeline.network, line, run):
                members = [(LINE_END.name, self.line, one.start_us)] + [
                    (LINE_END.name, self.line, report.start_us) for report in one.reports
                ]
                judgement = Judgement(one.result, state)
                evidence = partial(digest, state.revision.number, to_json(one.result))
                found.append(
                    Found(
                        one.id,
                        one.start_us,
                        one.end_us,
                        one.meters,
                        members,
                        state,
                        evidence,
                        partial(_judged, judgement),
                    )
                )
        return found

    def _described_at(self, instant_us: int) -> tuple[NetworkState, MonitoredLine] | None:
        for revision in self._timeline.revisions_from(instant_us):
            for line in revision.site.lines:
                if line.id == self.line:
                    return NetworkState(revision), line
        return None


def _judged(judgement: Judgement, _: str) -> Judgement:
    return judgement
