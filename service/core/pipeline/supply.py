"""The stage that watches the supply itself: outages, and readings outside their limits."""

from analytics.events import Reading, SupplyReport
from analytics.instants import SECOND_US
from analytics.outages.losses import is_dead
from ingest.journal.database import last_seq
from ingest.journal.supply_history import SupplyHistory
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder, journal_cursor
from service.core.pipeline.limits import LimitAlerts
from service.core.pipeline.moment import Moment
from service.core.pipeline.outages import Outages
from service.site.timeline import Timeline

_MESSAGES_A_STEP = 20_000
_STORM_OF_GASPS = 20
_REST_IN_STORM_US = 2 * SECOND_US
"""In a storm, every last gasp revises the same outages. A pause between steps leaves time for locating."""


class Supply:
    def __init__(self, data_folder: DataFolder, timeline: Timeline, alerts: AlertBook) -> None:
        self._data_folder = data_folder
        self._history = SupplyHistory(data_folder.journal, timeline.network)
        self._outages = Outages(data_folder, timeline, alerts)
        self._limits = LimitAlerts(data_folder, timeline.latest.site, alerts)
        self._cursor = journal_cursor("supply", timeline.network)
        self._incidents_cursor = f"supply {timeline.network} incidents"
        self._marked_cursor = journal_cursor("incidents", timeline.network)
        self._storm_us = 0

    def step(self, moment: Moment) -> int:
        """Reads no further than the incident stage, which waits for all of a fault's messages to arrive."""
        if moment.live and abs(moment.now_us - self._storm_us) < _REST_IN_STORM_US:
            return 0
        data_folder = self._data_folder
        done_seq, incidents_seq = data_folder.cursor(self._cursor), data_folder.cursor(self._incidents_cursor)
        upto_seq = min(data_folder.cursor(self._marked_cursor), done_seq + _MESSAGES_A_STEP)
        last_incident_seq = last_seq(data_folder.results, "incident")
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
        with data_folder.transaction():
            if touched:
                self._outages.revise(
                    touched, {one.meter for one in readings if is_dead(one)}, moment.now_us, live
                )
            for meter, first_us, last_us in retimed:
                self._limits.revise(meter, [(first_us, last_us)], live=False)
            if readings:
                self._limits.take(readings, live)
            data_folder.advance(self._cursor, max(done_seq, upto_seq))
            data_folder.advance(self._incidents_cursor, last_incident_seq)
        if sum(isinstance(message, SupplyReport) for message, _ in new) >= _STORM_OF_GASPS:
            self._storm_us = moment.now_us
        return 1
