"""Learn from where crews found the faults. A finding holds for the faults that come after it is entered."""

import logging
from contextlib import suppress

from analytics.instants import SECOND_US
from analytics.location.forgetting import without_finding
from analytics.spans import ALL_TIME
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.finders import ALL_METERS
from service.core.pipeline.knowledge import FoundPlace
from service.core.pipeline.meter_finder import MeterFinder
from service.core.pipeline.moment import Moment
from service.core.pipeline.preparation import NotPreparedYet
from service.core.pipeline.stale_spans import StaleSpans
from service.site.touched import changed_parameters

logger = logging.getLogger(__name__)

_LOOK_EVERY_US = SECOND_US
_FINDINGS_A_STEP = 5
_NONE = FoundPlace()


class Findings:
    def __init__(self, data_folder: DataFolder, finder: MeterFinder, stale: StaleSpans) -> None:
        self._data_folder, self._finder, self._stale = data_folder, finder, stale
        self._learning, self._network = finder.learning, finder.timeline.network
        self._looked_us = 0

    def step(self, moment: Moment) -> int:
        """Learn from new findings, and take back what changed or removed ones had taught."""
        if moment.live and abs(moment.now_us - self._looked_us) < _LOOK_EVERY_US:
            return 0
        knowledge = self._learning.knowledge
        query = "SELECT incident, time_us, line, fraction FROM finding WHERE network = ?"
        rows = self._data_folder.journal.execute(query, (self._network,))
        entered = {name: (time_us, FoundPlace(*place)) for name, time_us, *place in rows}
        learned = {name: place for name, (_, place) in knowledge.findings.latest.items()}
        changes = [
            (time_us, name, place)
            for name, (time_us, place) in (dict.fromkeys(learned, (moment.now_us, _NONE)) | entered).items()
            if place != learned.get(name, _NONE)
        ]
        done = 0
        with suppress(NotPreparedYet):
            for time_us, name, place in sorted(changes)[:_FINDINGS_A_STEP]:
                if (since_us := self._next_date_us(time_us)) is not None:
                    self._learn(name, learned.get(name, _NONE), place, since_us)
                    knowledge.findings.add(name, since_us, place)
                    done += 1
        if not done:
            self._looked_us = moment.now_us
        return done if done and self._learning.save() else 0

    def _next_date_us(self, entered_us: int) -> int | None:
        """When a new finding takes effect: just after the faults that are already judged.

        None until those faults have been learned from.
        """
        waiting = self._stale.oldest(ALL_METERS, ALL_TIME, 1)
        judged_us = waiting[0].since_us - 1 if waiting else ALL_TIME[1]
        last_us = self._learning.stored_starts((ALL_TIME[0], judged_us))[1]
        if judged_us < entered_us or last_us > self._learning.examined_us or self._stale.has_unread():
            return None
        knowledge = self._learning.knowledge
        return max(last_us, knowledge.model.last_us, knowledge.findings.last_us) + 1

    def _learn(self, name: str, old: FoundPlace, new: FoundPlace, since_us: int) -> None:
        row = self._data_folder.results.execute(
            "SELECT start_us FROM incident WHERE network = ?1 AND line = ?3 AND active AND id = "
            "coalesce((SELECT current FROM incident_alias WHERE network = ?1 AND id = ?2), ?2)",
            (self._network, name, ALL_METERS),
        ).fetchone()
        fault = self._finder.fault_at(row[0]) if row else None
        state = next(self._finder.timeline.states_at(since_us), None)
        if fault is None or state is None or changed_parameters(fault.state.revision, state.revision):
            return
        knowledge = self._learning.knowledge
        belief = knowledge.belief_at(state.revision, since_us)
        try:
            if old.line:
                belief = without_finding(belief, fault.with_finding(belief, *old))
            if new.line:
                belief = fault.with_finding(belief, *new)
        except (ArithmeticError, LookupError, ValueError):
            logger.exception("could not learn from the finding of %s", name)
            return
        knowledge.add_belief(state.revision, since_us, belief)
