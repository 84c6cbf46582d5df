"""When to learn from a fault.

What a fault teaches is journalled, and holds from `LESSON_DELAY_US` after its start. Lessons are only ever
added after the last. So a late message reopens none, and results that are worked out again come out the same.
"""

from bisect import bisect_right
from collections.abc import Sequence

from analytics.instants import SECOND_US
from analytics.location.clocks import MAX_OFFSET_US, learn_clocks
from analytics.location.incidents import Incident
from analytics.spans import ALL_TIME, Span, holds, indices_within
from ingest.journal.history import History
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.finders import ALL_METERS
from service.core.pipeline.knowledge import Knowledge
from service.core.pipeline.moment import Moment
from service.core.pipeline.stale_spans import StaleSpans
from service.site.timeline import Timeline

LESSON_DELAY_US = MAX_OFFSET_US + 25 * SECOND_US
"""By then every meter has reported the fault, even one whose clock is ahead."""


class Learning:
    def __init__(self, data_folder: DataFolder, timeline: Timeline, stale: StaleSpans) -> None:
        self._data_folder, self._timeline, self._stale = data_folder, timeline, stale
        self._history = History(data_folder.journal, timeline.network)
        self._cursor = f"learning {timeline.network}"
        self._spans: Sequence[Span] = ()
        self._old_enough_us = self._reached_us = ALL_TIME[0]
        self.knowledge = Knowledge(data_folder.journal, timeline)
        if not self.examined_us:
            # The first release's incidents are left as they are, until `revise` asks for them.
            with data_folder.transaction():
                data_folder.advance(self._cursor, max(self.stored_starts(ALL_TIME)[1], 1))

    @property
    def examined_us(self) -> int:
        """Every incident that starts by this time has been examined for what it can teach."""
        return self._data_folder.cursor(self._cursor)

    def read_again(self) -> None:
        self.knowledge = Knowledge(self._data_folder.journal, self._timeline)

    def mark_old_enough(self, moment: Moment, urgent_us: int) -> None:
        """Mark as stale the incidents that have now become old enough to learn from."""
        self._old_enough_us = self._complete_until_us(moment) - LESSON_DELAY_US
        self._reached_us = ALL_TIME[0]
        until_us = self._old_enough_us
        if self._stale.oldest(ALL_METERS, (ALL_TIME[0], urgent_us - 1), 1):
            until_us = min(until_us, urgent_us - 1)
        first_us, last_us = self.stored_starts((self.examined_us + 1, until_us))
        if first_us <= last_us and not self._stale.revision_is_unread():
            self._reached_us = last_us
            spans = [(first_us, last_us)]
            # When a lesson comes late, as after `revise`, the newest faults have been judged without it.
            if until_us == self._old_enough_us:
                newest = self.stored_starts((max(first_us + LESSON_DELAY_US, last_us + 1), ALL_TIME[1]))
                if newest[0] <= newest[1]:
                    spans.append(newest)
            with self._data_folder.transaction():
                self._stale.mark(spans, moment.now_us)

    def begin(self, spans: Sequence[Span]) -> None:
        """A step learns from the incidents in its spans, unless earlier ones are still waiting."""
        waiting = self._stale.oldest(ALL_METERS, (ALL_TIME[0], spans[0][0] - 1), 1)
        self._spans = () if waiting or self._stale.revision_is_unread() else spans

    def may_learn_from(self, start_us: int) -> bool:
        return start_us <= self._old_enough_us and holds(self._spans, start_us)

    def learn_clocks(self, incidents: Sequence[Incident]) -> bool:
        """Returns whether the incidents might be grouped otherwise with what it has learned."""
        knowledge, changed = self.knowledge, False
        starts_us = [incident.start_us for incident in incidents]
        teaching = indices_within(self._spans, starts_us[: bisect_right(starts_us, self._old_enough_us)])
        if teaching:
            self._reached_us = max(self._reached_us, starts_us[teaching[-1]])
        for at in teaching:
            incident, start_us = incidents[at], starts_us[at]
            if not incident.compares_clocks or start_us < knowledge.clocks.last_us:
                continue
            clocks = knowledge.clocks_at(start_us)
            for meter, clock in learn_clocks(
                clocks, incident.stamps_us(), dict(incident.suspected_us)
            ).items():
                knowledge.add_clock(meter, start_us, start_us + LESSON_DELAY_US, clock)
                changed = True
        return changed and (
            any(incident.corrections_us or incident.suspect for incident in incidents)
            or not all(clock.in_step for _, clock in knowledge.clocks.latest.values())
        )

    def save(self) -> bool:
        """Save what was learned. Call this before storing the results, and drop those if it returns False."""
        try:
            since_us = self.knowledge.first_unsaved_us()
            if since_us is not None and since_us <= self.examined_us:
                with self._data_folder.transaction():
                    self._stale.mark([(since_us, self.examined_us)])
            if self.knowledge.save():
                return True
        except BaseException:
            self.read_again()
            raise
        self.read_again()
        return False

    def done(self, span: Span) -> None:
        """Record how far learning has come, in the transaction that stores the step's results.

        An incident that was judged ahead of a backlog is examined again when its turn comes.
        """
        if self._spans:
            self._data_folder.advance(self._cursor, max(self.examined_us, min(span[1], self._reached_us)))
        else:
            self._data_folder.advance(self._cursor, max(min(self.examined_us, span[0] - 1), 1))

    def stored_starts(self, span: Span) -> Span:
        """The starts of the first and the last incident in the span. With none, the pair is reversed."""
        query = (
            "SELECT start_us FROM incident INDEXED BY incident_by_time WHERE network = ? "
            "AND start_us BETWEEN ? AND ? AND line = ? AND active ORDER BY start_us {} LIMIT 1"
        )
        values = (self._timeline.network, *span, ALL_METERS)
        first = self._data_folder.results.execute(query.format("ASC"), values).fetchone()
        if first is None:
            return ALL_TIME[1], ALL_TIME[0]
        return first[0], self._data_folder.results.execute(query.format("DESC"), values).fetchone()[0]

    def _complete_until_us(self, moment: Moment) -> int:
        """While a backlog is still arriving, its latest event stands for the present."""
        if not moment.live:
            return ALL_TIME[1]
        latest = self._history.latest_event()
        if latest is None or abs(moment.now_us - latest.received_us) >= LESSON_DELAY_US:
            return moment.now_us
        return min(latest.time_us, moment.now_us)
