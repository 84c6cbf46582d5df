"""Keep a network's incidents in step with its messages.

Each step groups the messages of some stale spans into incidents again, and judges the incidents that changed.
"""

import logging
import time
from bisect import bisect_left
from collections.abc import Sequence

from analytics.instants import MINUTE_US
from analytics.location.results import Unlocated
from analytics.notes import note
from analytics.spans import ALL_TIME, Span, indices_within, merge, widen
from ingest.journal.history import History
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.finders import ALL_METERS, Finder, Found, Judgement
from service.core.pipeline.incident_rows import Change, IncidentRows, Row, row_of
from service.core.pipeline.learning import Learning
from service.core.pipeline.moment import Moment
from service.core.pipeline.naming import Names
from service.core.pipeline.preparation import NotPreparedYet
from service.core.pipeline.stale_spans import StaleSpans
from service.core.store.rows import to_json

logger = logging.getLogger(__name__)

_LOCATING_A_STEP_S = 0.2
_URGENT_US = 15 * MINUTE_US


class Incidents:
    """Judges faults oldest first, so that each can use what was learned from those before it.

    Faults of the last few minutes go ahead of a backlog, so that no crew waits for old messages.
    """

    def __init__(
        self, data_folder: DataFolder, network: str, alerts: AlertBook, stale: StaleSpans, learning: Learning
    ) -> None:
        self._data_folder = data_folder
        self._stale = stale
        self._learning = learning
        self._history = History(data_folder.journal, network)
        self._rows = IncidentRows(data_folder, network, alerts)
        self._names = Names(data_folder, network)
        self._names.keep_first_release_ids()

    def step(self, finder: Finder, moment: Moment) -> int:
        """Returns how many spans it has brought up to date, wholly or in part."""
        urgent_us = moment.now_us - _URGENT_US if moment.live else ALL_TIME[0]
        if finder.line == ALL_METERS:
            self._learning.mark_old_enough(moment, urgent_us)
        if not moment.live:
            return self._work(finder, ALL_TIME)
        return self._work(finder, (urgent_us, ALL_TIME[1])) + self._work(finder, (ALL_TIME[0], urgent_us - 1))

    def only_adds(self, finder: Finder, moment: Moment) -> bool:
        """Whether all that is stale lies between the stored incidents and the next events.

        That is so for a backlog in time order.
        """
        oldest = self._stale.oldest(finder.line, ALL_TIME, 1)
        last_us = self._learning.stored_starts(ALL_TIME)[1]
        if not oldest or oldest[0].since_us < last_us - 2 * finder.reach_us:
            return False
        if not (unread_us := self._stale.unread_starts_us()):
            return not moment.has_backlog
        return not self._stale.any_after(unread_us[0] + 2 * finder.reach_us)

    def _work(self, finder: Finder, window: Span) -> int:
        taken = self._stale.oldest(finder.line, window, finder.messages_a_step)
        if not taken:
            return 0
        began_s = time.thread_time()
        spans = self._one_steps_work(
            finder, merge((max(one.since_us, window[0]), min(one.until_us, window[1])) for one in taken)
        )
        around = widen(spans, finder.reach_us)
        nearby = finder.find(around, spans)
        ids = self._names.known(nearby, around)
        settled = self._settled(finder, nearby, spans)
        unnamed = [at for at in settled if not ids[at]]
        proposed = dict(zip(unnamed, self._names.propose([nearby[at] for at in unnamed]), strict=True))
        stored = self._rows.starting_in(finder.line, spans)
        paging = merge(one.span for one in taken if one.live)

        # Each step groups its messages again. Locating gets twice as long, so that most time goes to it.
        deadline_s = time.monotonic() + max(_LOCATING_A_STEP_S, 2 * (time.thread_time() - began_s))
        changes: list[Change] = []
        new_names, until_us, reached_us = [], spans[-1][1], spans[0][0] - 1
        for at in settled:
            found, known = nearby[at], ids[at]
            name = known[0] if known else proposed[at]
            if found.start_us > reached_us >= spans[0][0] and time.monotonic() > deadline_s:
                until_us = found.start_us - 1
                break
            old, evidence = stored.get((name, found.start_us)), found.case.evidence()
            reached_us = found.start_us
            try:
                stands = old is not None and _still_stands(old, found, evidence)
                judgement = None if stands else _judge(found, name)
                _learn(found, name)
            except NotPreparedYet:
                until_us = found.start_us - 1
                break
            if judgement is None:
                continue
            row = row_of(name, found, evidence, judgement, old)
            changes.append(Change(row, judgement, known[1:], not known))
            if not known:
                new_names.append((name, found.members[0]))
        if not self._learning.save():
            return 1
        if until_us < spans[0][0] and not changes:
            return 0

        in_use, kept_from_us = {name for names in ids for name in names}, self._rows.kept_from_us()
        gone = [
            row
            for row in stored.values()
            if row.active and row.id not in in_use and kept_from_us <= row.start_us <= until_us
        ]
        self._names.keep(new_names)
        with self._data_folder.transaction():
            self._rows.retire(finder, gone, may_page=bool(paging))
            self._rows.write(finder, changes, paging)
            self._stale.done(finder.line, taken, (spans[0][0], until_us))
            if finder.line == ALL_METERS:
                self._learning.done((spans[0][0], until_us))
        return len(spans)

    def _one_steps_work(self, finder: Finder, spans: list[Span]) -> list[Span]:
        """As much of the spans, from their start, as holds one step's number of messages."""
        room = finder.messages_a_step
        chosen: list[Span] = []
        for since_us, until_us in spans:
            count, last_us = self._history.oldest(finder.kinds[0], (since_us, until_us), room)
            room -= count
            if not room:
                return [*chosen, (since_us, min(until_us, max(last_us, since_us + 4 * finder.reach_us)))]
            chosen.append((since_us, until_us))
        return chosen

    def _settled(self, finder: Finder, found: Sequence[Found], spans: Sequence[Span]) -> list[int]:
        """The indices of the incidents in the spans that are ready to be judged.

        An incident is not ready while one of its events has yet to be read by `StaleSpans`.
        """
        stale = indices_within(spans, [one.start_us for one in found])
        unread_us = self._stale.unread_starts_us() if finder.line == ALL_METERS else []

        def is_ready(one: Found) -> bool:
            at = bisect_left(unread_us, one.start_us)
            return at == len(unread_us) or unread_us[at] > min(
                one.end_us, one.start_us + finder.reach_us // 2
            )

        return [at for at in stale if not unread_us or found[at].end_us < unread_us[0] or is_ready(found[at])]


def _still_stands(old: Row, found: Found, evidence: str) -> bool:
    if not old.active or (old.end_us, old.meters) != (found.end_us, ",".join(found.meters)):
        return False
    if old.members is not None:
        return old.evidence == evidence and old.members == to_json(found.members)
    # A fault that the first release located stays, unless a switching or a correction bears on it.
    if (state := found.case.state) is None:
        return True
    return bool(old.evidence) and state.revision.number == 1 and not state.switches


def _judge(found: Found, name: str) -> Judgement:
    """One incident that breaks the locator must not hold up every later one."""
    try:
        return found.case.judge(name)
    except (ArithmeticError, LookupError, ValueError) as error:
        logger.exception("could not locate %s", name)
        return Judgement(Unlocated(note("locator_failed", error=type(error).__name__)), found.case.state)


def _learn(found: Found, name: str) -> None:
    try:
        found.case.learn()
    except (ArithmeticError, LookupError, ValueError) as error:
        logger.warning("learned nothing from %s: %r", name, error)
