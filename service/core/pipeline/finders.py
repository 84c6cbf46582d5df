"""The two ways to an incident: the meters of a network, and the two ends of a transmission line."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Protocol, TypeAlias

from analytics.alerts import Outcome
from analytics.frozen import frozen
from analytics.location.results import Location, Unlocated
from analytics.notes import Note, note
from analytics.spans import Span
from analytics.trv.clearings import ClearingDuty
from analytics.two_ended.line import MonitoredLine
from ingest.journal.history import History
from ingest.kinds.line_end import LINE_END
from ingest.kinds.registry import names_bearing_on
from service.core.pipeline.data_folder import digest
from service.core.store.rows import to_json
from service.site.timeline import NetworkState, Timeline

ALL_METERS = ""
"""Stands for a line's id in what the meters found."""

Member: TypeAlias = tuple[str, str, int]
"""A message of an incident, by its kind, subject and time in the journal."""


@dataclass(frozen=True)
class Judgement:
    result: Location | Unlocated
    state: NetworkState | None = None
    """What it was judged on. None where no model could be used."""
    duties: Sequence[ClearingDuty] = ()
    outcome: Outcome = "unknown"
    deepest: tuple[str, float] | None = None
    """The meter that saw the lowest voltage, and that voltage."""

    @cached_property
    def stored(self) -> tuple[str | None, str | None, int]:
        """The location or else the reason, as JSON, and the number of candidates.

        On a site with no model, every incident shares one of three judgements.
        """
        if isinstance(self.result, Location):
            return to_json(self.result), None, len(self.result.candidates)
        return None, to_json(self.result.reason), 0


class Case(Protocol):
    """What it takes to judge an incident. The work is done only when it is asked for."""

    @property
    def state(self) -> NetworkState | None:
        """The network of its time. None where no revision has a model."""

    def evidence(self) -> str:
        """A digest of all that the location depends on: while it is the same, the stored location stands."""

    def judge(self, name: str) -> Judgement:
        """`name` is the incident's id."""

    def learn(self) -> None: ...


@frozen
class Decided:
    """A case whose judgement comes with finding it, and which teaches nothing."""

    judgement: Judgement

    @property
    def state(self) -> NetworkState | None:
        return self.judgement.state

    def evidence(self) -> str:
        return digest(self.state.revision.number, to_json(self.judgement.result)) if self.state else ""

    def judge(self, name: str) -> Judgement:
        return self.judgement

    def learn(self) -> None:
        pass


@frozen
class Found:
    proposed_id: str
    start_us: int
    end_us: int
    meters: tuple[str, ...]
    members: Sequence[Member]
    """The one that says most about the fault comes first."""
    case: Case


class Finder(Protocol):
    line: str
    kinds: tuple[str, ...]
    """Of the messages that make its incidents."""
    reach_us: int
    origin: Note
    """What its distances are measured from."""
    messages_a_step: int

    def find(self, spans: Sequence[Span], stale: Sequence[Span]) -> list[Found]:
        """From the messages in the spans, in time order. `stale` is the part that is being revised."""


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

    def find(self, spans: Sequence[Span], stale: Sequence[Span]) -> list[Found]:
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
                case = Decided(Judgement(one.result, state))
                found.append(Found(one.id, one.start_us, one.end_us, one.meters, members, case))
        return found

    def _described_at(self, instant_us: int) -> tuple[NetworkState, MonitoredLine] | None:
        for revision in self._timeline.revisions_from(instant_us):
            for line in revision.site.lines:
                if line.id == self.line:
                    return NetworkState(revision), line
        return None
