"""What had been learned at any time: of the meters' clocks and conduct, and of the model."""

import sqlite3
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import TypeAdapter

from analytics.instants import MILLISECOND_US
from analytics.location.clocks import Clock
from analytics.location.meter_conduct import Conduct, Mark
from analytics.location.model_learning import PRIOR, ModelBelief
from analytics.spans import ALL_TIME
from ingest.journal.database import transaction
from ingest.journal.learned import LearnedRow, add_learned, all_learned, latest_learned, learned_by
from ingest.journal.revisions import read_revisions
from service.site.revisions import Revision
from service.site.timeline import Timeline
from service.site.touched import PLACEMENT, belief_after_revision

_State = TypeVar("_State")
_STATES_REMEMBERED = 256
_WHOLE_NETWORK = ""


class Topic(Generic[_State]):
    """The states of each subject through time. New ones come after all others, and wait in `unsaved`."""

    def __init__(self, journal: sqlite3.Connection, network: str, name: str, shape: type[_State]) -> None:
        self._key, self._name, self._shape = (journal, network, name), name, shape
        self._read = lru_cache(_STATES_REMEMBERED)(lambda body: self._adapter.validate_json(body))
        self.latest: dict[str, tuple[int, _State]] = {
            row.subject: (row.since_us, self._read(row.body)) for row in latest_learned(*self._key)
        }
        self.last_us = max((since_us for since_us, _ in self.latest.values()), default=ALL_TIME[0])
        self._unsaved: dict[str, list[tuple[int, _State]]] = defaultdict(list)

    @cached_property
    def _adapter(self) -> TypeAdapter[_State]:
        return TypeAdapter(self._shape)

    def at(self, subject: str, instant_us: int) -> _State | None:
        latest = self.latest.get(subject)
        if latest is None or latest[0] <= instant_us:
            return latest and latest[1]
        for since_us, state in reversed(self._unsaved.get(subject, ())):
            if since_us <= instant_us:
                return state
        row = learned_by(*self._key, subject, instant_us)
        return row and self._read(row.body)

    def history(self, subject: str) -> list[tuple[int, _State]]:
        """What has been saved."""
        return [(row.since_us, self._read(row.body)) for row in all_learned(*self._key, subject)]

    def add(self, subject: str, since_us: int, state: _State) -> None:
        self.latest[subject] = since_us, state
        self._unsaved[subject].append((since_us, state))
        self.last_us = max(self.last_us, since_us)

    def first_unsaved_us(self) -> int | None:
        return min((states[0][0] for states in self._unsaved.values()), default=None)

    def take_unsaved(self) -> list[LearnedRow]:
        unsaved, self._unsaved = self._unsaved, defaultdict(list)
        return [
            LearnedRow(self._name, subject, since_us, self._adapter.dump_json(state).decode())
            for subject, states in unsaved.items()
            for since_us, state in states
        ]


@dataclass(frozen=True, slots=True)
class _Model:
    revision: int
    """The one whose errors it describes."""
    belief: ModelBelief


@dataclass(frozen=True, slots=True)
class _Conduct:
    placement: str
    conduct: Conduct


class FoundPlace(NamedTuple):
    """Where a crew found a fault. It has no line once the finding is taken back."""

    line: str = ""
    fraction: float | None = None


class Knowledge:
    """As the journal had it when this was made, with what has been added since. For one thread."""

    def __init__(self, journal: sqlite3.Connection, timeline: Timeline) -> None:
        self._journal, self._timeline = journal, timeline
        self._revisions = len(timeline.revisions)
        self.clocks = Topic(journal, timeline.network, "clock", Clock)
        self.conduct = Topic(journal, timeline.network, "conduct", _Conduct)
        self.findings = Topic(journal, timeline.network, "finding", FoundPlace)
        """By incident, the place that the model has learned from."""
        self.model = Topic(journal, timeline.network, "model", _Model)
        self._topics: tuple[Topic[Any], ...] = (self.clocks, self.conduct, self.findings, self.model)
        self._offsets_us = lru_cache(None)(_offsets_us)

    def clock_at(self, meter: str, instant_us: int) -> Clock | None:
        """A meter's learned clock at that time, less the offset that the site file then applied."""
        clock = self.clocks.at(meter, instant_us)
        if clock is None or self._revisions == 1:
            return clock
        return clock.configured(self._configured_us(meter, instant_us))

    def clocks_at(self, instant_us: int) -> dict[str, Clock]:
        return {meter: clock for meter in self.clocks.latest if (clock := self.clock_at(meter, instant_us))}

    def add_clock(self, meter: str, fault_us: int, since_us: int, clock: Clock) -> None:
        self.clocks.add(meter, since_us, replace(clock, configured_us=self._configured_us(meter, fault_us)))

    def _configured_us(self, meter: str, instant_us: int) -> int:
        return self._offsets_us(self._timeline.revisions_from(instant_us)[0]).get(meter, 0)

    def belief_at(self, revision: Revision, instant_us: int) -> ModelBelief:
        """What had been learned of the model by then, except of the parts that this revision has changed."""
        learned = self.model.at(_WHOLE_NETWORK, instant_us)
        if learned is None:
            return PRIOR
        return belief_after_revision(learned.belief, self._timeline.revisions[learned.revision - 1], revision)

    def add_belief(self, revision: Revision, since_us: int, belief: ModelBelief) -> None:
        self.model.add(_WHOLE_NETWORK, since_us, _Model(revision.number, belief))

    def distrusted_at(self, instant_us: int) -> set[str]:
        return {meter for meter in self.conduct.latest if self.conduct_at(meter, instant_us).defect}

    def conduct_at(self, meter: str, instant_us: int) -> Conduct:
        """A meter starts afresh once a revision has corrected its place or its wiring."""
        learned = self.conduct.at(meter, instant_us)
        if learned is None or learned.placement != self._placement(meter, instant_us):
            return Conduct()
        return learned.conduct

    def add_mark(self, meter: str, fault_us: int, since_us: int, mark: Mark) -> None:
        before = self.conduct_at(meter, fault_us)
        if (after := before.after(mark)) != before:
            self.conduct.add(meter, since_us, _Conduct(self._placement(meter, fault_us), after))

    def conduct_history(self, meter: str) -> list[tuple[int, Mark | None]]:
        """Each state's date and defect, up to the latest revision."""
        states = [(since_us, learned.conduct.defect) for since_us, learned in self.conduct.history(meter)]
        return [*states, (ALL_TIME[1], self.conduct_at(meter, ALL_TIME[1]).defect)]

    def _placement(self, meter: str, instant_us: int) -> str:
        meters = self._timeline.revisions_from(instant_us)[0].site.meters
        return next((one.model_dump_json(include=PLACEMENT) for one in meters if one.id == meter), "")

    def first_unsaved_us(self) -> int | None:
        return min(filter(None, (topic.first_unsaved_us() for topic in self._topics)), default=None)

    def save(self) -> bool:
        """Save what is new. If the site was revised meanwhile, save nothing and return False."""
        rows = [row for topic in self._topics for row in topic.take_unsaved()]
        if rows:
            with transaction(self._journal):
                if read_revisions(self._journal, self._timeline.network, after=self._revisions):
                    return False
                add_learned(self._journal, self._timeline.network, rows)
        return True


def _offsets_us(revision: Revision) -> dict[str, int]:
    return {meter.id: round(meter.clock_offset_ms * MILLISECOND_US) for meter in revision.site.meters}
