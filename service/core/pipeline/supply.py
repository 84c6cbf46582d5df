"""The stage that watches the supply itself: outages, and readings outside their limits."""

import time

from analytics.events import Reading
from analytics.outages.losses import is_dead
from ingest.journal.database import last_seq
from ingest.journal.supply_history import SupplyHistory
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.ledger import Ledger, Moment, journal_cursor
from service.core.pipeline.limits import LimitAlerts
from service.core.pipeline.outages import Outages
from service.site.timeline import Timeline

_MESSAGES_A_STEP = 20_000
_REST_FOR_EACH_SECOND_S = 4
"""Each of a storm's last gasps revises the same outages. Resting between steps leaves the time to
locating."""


class Supply:
    def __init__(self, ledger: Ledger, timeline: Timeline, alerts: AlertBook) -> None:
        self._ledger = ledger
        self._history = SupplyHistory(ledger.journal, timeline.network)
        self._outages = Outages(ledger, timeline, alerts)
        self._limits = LimitAlerts(ledger, timeline.latest.site, alerts)
        self._cursor = journal_cursor("supply", timeline.network)
        self._incidents_cursor = f"supply {timeline.network} incidents"
        self._marked_cursor = journal_cursor("incidents", timeline.network)
        self._rest_until_s = 0.0

    def step(self, moment: Moment) -> int:
        """It keeps behind the incidents' stage, which waits for a fault's messages to settle."""
        if time.monotonic() < self._rest_until_s:
            return 0
        ledger, began_s = self._ledger, time.thread_time()
        done_seq, incidents_seq = ledger.cursor(self._cursor), ledger.cursor(self._incidents_cursor)
        upto_seq = min(ledger.cursor(self._marked_cursor), done_seq + _MESSAGES_A_STEP)
        last_incident_seq = last_seq(ledger.results, "incident")
        touched = self._outages.due(moment.now_us) + self._outages.near_incidents(
            incidents_seq, last_incident_seq
        )
        if upto_seq <= done_seq and not touched and last_incident_seq == incidents_seq:
            return 0
        new = list(self._history.new_messages(done_seq, upto_seq))
        live = any(may_page for _, may_page in new)
        readings = [message for message, _ in new if isinstance(message, Reading)]
        touched += self._outages.touched_by(message for message, _ in new)
        retimed = self._history.retimed(done_seq, upto_seq)
        touched += (span[1:] for span in retimed)
        with ledger.transaction():
            if touched:
                self._outages.revise(
                    touched, {one.meter for one in readings if is_dead(one)}, moment.now_us, live
                )
            for meter, first_us, last_us in retimed:
                self._limits.revise(meter, [(first_us, last_us)], live=False)
            if readings:
                self._limits.take(readings, live)
            ledger.advance(self._cursor, max(done_seq, upto_seq))
            ledger.advance(self._incidents_cursor, last_incident_seq)
        spent_s = time.thread_time() - began_s
        if moment.live and touched and spent_s > 0.05:
            self._rest_until_s = time.monotonic() + _REST_FOR_EACH_SECOND_S * spent_s
        return 1
