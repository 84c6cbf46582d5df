"""A network's incidents, from what its meters, relays and field sensors report; and what each teaches."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import get_args

from analytics.alerts import Outcome
from analytics.liveness import CLOCK_ERROR_US, MEMORY_US, WILL_DELAY_US, was_alive
from analytics.location import incidents
from analytics.location.chatter import is_lone_shallow_dip
from analytics.location.incidents import Incident, find_incidents
from analytics.location.meter_conduct import DEAD_READINGS, dead_phase, marks_of
from analytics.location.model_learning import ModelBelief
from analytics.location.results import Location, Unlocated
from analytics.location.shots import lowest_pu
from analytics.notes import note
from analytics.outages.outcome import outcome_of
from analytics.spans import Span
from analytics.trv.clearings import assess_clearings
from ingest.journal.history import History
from ingest.kinds.indicator import INDICATOR
from ingest.kinds.outage import OUTAGE
from ingest.kinds.registry import BY_TYPE, names_bearing_on
from ingest.kinds.switch import SWITCH
from ingest.kinds.trip import TRIP
from service.core.pipeline.chatter_spells import ChatterSpells, Spells
from service.core.pipeline.data_folder import DataFolder, digest
from service.core.pipeline.finders import ALL_METERS, Case, Decided, Found, Judgement, Member
from service.core.pipeline.learning import LESSON_DELAY_US, Learning
from service.core.pipeline.preparation import Prepare, Prepared
from service.core.pipeline.stale_spans import StaleSpans
from service.core.store.rows import to_json
from service.site.timeline import NetworkState, Timeline

_WITHOUT_A_MODEL = {
    outcome: Decided(Judgement(Unlocated(note("no_model")), outcome=outcome)) for outcome in get_args(Outcome)
}


class MeterFinder:
    line = ALL_METERS
    kinds = names_bearing_on("fault")
    reach_us = incidents.REACH_US
    origin = note("from_source")

    def __init__(
        self,
        data_folder: DataFolder,
        timeline: Timeline,
        prepare: Prepare,
        learning: Learning,
        stale: StaleSpans,
    ) -> None:
        self.timeline, self.prepare, self.learning = timeline, prepare, learning
        self.history = History(data_folder.journal, timeline.network)
        self._data_folder, self._stale = data_folder, stale
        self._chatter = ChatterSpells(data_folder, timeline.network)
        self._locates = any(revision.locates for revision in reversed(timeline.revisions))
        self.messages_a_step = 600 if self._locates else 7_000

    def find(self, spans: Sequence[Span], stale: Sequence[Span]) -> list[Found]:
        self.learning.begin(stale)
        spells, found = self._without_chatter(spans)
        begun, disproved = self._chatter.review(found, stale, lambda span: self._group([span], Spells(())))
        if begun or disproved:
            with self._data_folder.transaction():
                self._stale.mark(self._chatter.replace(begun, disproved))
            spells, found = self._without_chatter(spans)
        if self.learning.learn_clocks(found):
            found = self._group(spans, spells)
        any_sign = self._any_sign(spans)
        return [
            Found(
                one.id, one.start_us, one.end_us, one.meters, _members(one), self._case(one, spells, any_sign)
            )
            for one in found
        ]

    def fault_at(self, start_us: int) -> "Fault | None":
        """The incident that starts then, if it can be located."""
        spans = [(start_us - self.reach_us, start_us + self.reach_us)]
        spells, found = self._without_chatter(spans)
        incident = next((one for one in found if one.start_us == start_us), None)
        state = next(self.timeline.states_at(start_us), None)
        return Fault(self, incident, state, spells, self._any_sign(spans)) if incident and state else None

    def _without_chatter(self, spans: Sequence[Span]) -> tuple[Spells, list[Incident]]:
        spells = Spells(self._chatter.within((spans[0][0], spans[-1][1])))
        return spells, self._group(spans, spells)

    def _group(self, spans: Sequence[Span], spells: Spells) -> list[Incident]:
        events = self.history.events(spans)
        if spells:
            events = [event for event in events if not spells.holding(event.meter, event.start_us)]
        state = next(self.timeline.states_at(spans[-1][1]), None) if self._locates else None
        return find_incidents(
            self.timeline.network,
            events,
            self.history.messages(TRIP, spans),
            self.history.messages(INDICATOR, spans),
            self.history.messages(OUTAGE, spans),
            switchings=self.history.messages(SWITCH, spans),
            clock_at=self.learning.knowledge.clock_at,
            in_model={meter.id for meter in state.revision.site.meters if meter.bus} if state else (),
            site_meters=len(self.timeline.revisions_from(spans[-1][1])[0].site.meters),
        )

    def _any_sign(self, spans: Sequence[Span]) -> bool:
        around = (spans[0][0] - MEMORY_US, spans[-1][1] + CLOCK_ERROR_US)
        return self.history.any_sign(around)

    def _case(self, incident: Incident, spells: Spells, any_sign: bool) -> Case:
        if self._locates and (state := next(self.timeline.states_at(incident.start_us), None)):
            return Fault(self, incident, state, spells, any_sign)
        return _WITHOUT_A_MODEL[outcome_of(incident, None, ())]


class Fault:
    """An incident on a network with a model.

    Each part of its evidence is read once, when it is first needed. So the digest of the evidence covers
    exactly what the locator was given.
    """

    def __init__(
        self, finder: MeterFinder, incident: Incident, state: NetworkState, spells: Spells, any_sign: bool
    ) -> None:
        self.state = state
        self._finder, self._incident, self._spells, self._any_sign = finder, incident, spells, any_sign
        self._start_us, self._knowledge = incident.start_us, finder.learning.knowledge

    def evidence(self) -> str:
        """Without the proposed id, which changes with the incident's neighbours."""
        return digest(
            self.state.revision.number,
            self.state.switches,
            to_json(replace(self._incident, id="", suspected_us=(), suspect=False, by_chance=False)),
            sorted(self._alive),
            sorted(self._faulty),
            to_json(self._knowledge.belief_at(self.state.revision, self._start_us)),
        )

    def judge(self, name: str) -> Judgement:
        state, prepared = self._solvable
        result = self._located[0]
        if prepared.locate is None:
            result = Unlocated(note("model_not_solved", cause=str(prepared.failure)))
        location = result if isinstance(result, Location) else None
        believed = self._incident.without(self._faulty)
        fuses = {device.id for device in state.revision.site.protection if device.fuse}
        return Judgement(
            result,
            state if prepared.locate else None,
            assess_clearings(prepared.study, name, self._start_us, location.clearings) if location else (),
            outcome_of(believed, location, fuses) if believed else "unknown",
            _deepest(believed) if believed else None,
        )

    def learn(self) -> None:
        """Learn from this fault, unless it came too soon after the last one to use what that one taught."""
        knowledge, since_us = self._knowledge, self._start_us + LESSON_DELAY_US
        if (
            not self._finder.learning.may_learn_from(self._start_us)
            or self._start_us < max(knowledge.model.last_us, knowledge.conduct.last_us)
            or self._incident.suspect
            or is_lone_shallow_dip(self._incident)
        ):
            return
        revision, (result, belief) = self._solvable[0].revision, self._located
        if belief != knowledge.belief_at(revision, self._start_us):
            knowledge.add_belief(revision, since_us, belief)
        location = result if isinstance(result, Location) else None
        for meter, mark in marks_of(self._incident, location, self._heard or ()).items():
            if meter not in self._out_of_order:
                knowledge.add_mark(meter, self._start_us, since_us, mark)

    def with_finding(self, belief: ModelBelief, line: str, fraction: float | None) -> ModelBelief:
        """The belief once a crew has found this fault on that line."""
        learn, believed = self._solvable[1].learn_from_finding, self._incident.without(self._faulty)
        return learn(believed, self._alive, belief, line, fraction) if learn and believed else belief

    @cached_property
    def _located(self) -> tuple[Location | Unlocated, ModelBelief]:
        state, prepared = self._solvable
        belief = self._knowledge.belief_at(state.revision, self._start_us)
        believed = self._incident.without(self._faulty)
        if prepared.locate is None or believed is None:
            return Unlocated(note("only_faulty_meters")), belief
        return prepared.locate(believed, self._alive, belief)

    @cached_property
    def _solvable(self) -> tuple[NetworkState, Prepared]:
        """A revision whose model cannot be solved is passed over, as one with no model is."""
        for state in self._finder.timeline.states_at(self._start_us):
            if (prepared := self._finder.prepare(state)).locate is not None:
                break
        return state, prepared

    @cached_property
    def _alive(self) -> frozenset[str]:
        """The meters whose silence is evidence, and those that reported."""
        site = self.state.revision.site
        quiet = self._heard
        if quiet is None:
            gone = self._gone()
            quiet = {meter.id for meter in site.meters if site.sees_sags(meter) and meter.id not in gone}
        return frozenset(self._incident.meters).union(quiet) - self._faulty

    @cached_property
    def _heard(self) -> set[str] | None:
        """The meters whose heartbeats show that they were alive. None on a site that sends none."""
        history, site, start_us = self._finder.history, self.state.revision.site, self._start_us
        if not self._any_sign or not history.any_beat((start_us - MEMORY_US, start_us)):
            return None
        gone = history.wills((start_us, start_us + WILL_DELAY_US))
        return {
            meter.id
            for meter in site.meters
            if site.sees_sags(meter)
            and meter.id not in gone
            and was_alive(meter, history.signs(meter.id, start_us), start_us, True)
        }

    def _gone(self) -> set[str]:
        """Where no meter sends heartbeats, only a last will speaks against one."""
        if not self._any_sign:
            return set()
        history, start_us = self._finder.history, self._start_us
        left = history.wills((start_us - MEMORY_US, start_us))
        return history.wills((start_us, start_us + WILL_DELAY_US)).union(
            meter.id
            for meter in self.state.revision.site.meters
            if meter.id in left and not was_alive(meter, history.signs(meter.id, start_us), start_us, False)
        )

    @cached_property
    def _faulty(self) -> set[str]:
        return self._out_of_order | self._knowledge.distrusted_at(self._start_us)

    @cached_property
    def _out_of_order(self) -> set[str]:
        """The meters that chatter, or whose readings show a dead phase."""
        history, before = self._finder.history, (self._start_us - MEMORY_US, self._start_us)
        return {
            meter.id
            for meter in self.state.revision.site.meters
            if self._spells.holding(meter.id, self._start_us)
            or (
                self._any_sign
                and dead_phase(history.last_readings(meter.id, before, DEAD_READINGS), meter.phases)
            )
        }


def _members(incident: Incident) -> list[Member]:
    events = incident.events
    if len(events) > 1:
        events[: len(incident.shots[0])] = sorted(incident.shots[0], key=lowest_pu)
    if incident.corrections_us:
        events = incident.as_stamped(events)
    members = [("event", event.meter, event.start_us) for event in events]
    for report in incident.trips + incident.indications + incident.supply_reports:
        kind = BY_TYPE[type(report)]
        members.append((kind.name, *kind.pack(report)[:2]))
    return members


def _deepest(incident: Incident) -> tuple[str, float] | None:
    event = min(incident.events, key=lowest_pu, default=None)
    return (event.meter, lowest_pu(event)) if event else None
