"""Raise `meter_silent` for a meter that is gone, and clear it when the meter returns."""

from analytics.alerts import Alert
from analytics.instants import SECOND_US, to_datetime
from analytics.liveness import CLOCK_ERROR_US, JournalledSign, LastHeard, as_heard, last_heard
from analytics.meter import Meter
from analytics.notes import note
from ingest.journal.history import History
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.moment import Moment
from service.core.pipeline.progress import analysed_seq
from service.site.schema import Site

_LOOK_EVERY_US = SECOND_US
_STEP_MAY_LAST_US = 600 * SECOND_US
"""Messages keep arriving during a step, so one may be a little newer than the step's own time.

One that is newer by more than this was stamped while the host's clock was wrong.
"""


class Silence:
    def __init__(self, data_folder: DataFolder, site: Site, alerts: AlertBook) -> None:
        self._data_folder = data_folder
        self._network = site.network.id
        self._meters = {meter.id: meter for meter in site.meters}
        self._alerts = alerts
        self._history = History(data_folder.journal, self._network)
        self._watched: dict[str, LastHeard] = {}
        self._only_in_files: set[str] = set()
        self._read_seq: int | None = None
        self._looked_us = 0
        self._listening_since_us: int | None = None
        self._watching_since_us: int | None = None

    def step(self, moment: Moment) -> None:
        if moment.found_us is None or (moment.live and abs(moment.now_us - self._looked_us) < _LOOK_EVERY_US):
            return
        self._looked_us = moment.now_us
        self._catch_up(moment)
        silent = {alert.subject: (cause, alert) for cause, alert in self._alerts.active("meter_silent")}
        back = [
            entry
            for meter, entry in silent.items()
            if meter not in self._watched or self._watched[meter].is_present(moment.now_us)
        ]
        gone = [
            meter
            for meter, heard in self._watched.items()
            if meter not in silent and heard.is_silent(moment.now_us, self._since_us(heard, moment))
        ]
        if not back and not gone:
            return
        with self._data_folder.transaction():
            for cause, alert in back:
                self._alerts.clear(cause, alert, moment.live)
            for meter in gone:
                live = moment.live and meter not in self._only_in_files
                self._alerts.put(f"silence {meter}", self._alert(meter, moment.found_us), live)

    def _since_us(self, heard: LastHeard, moment: Moment) -> int | None:
        """From when a meter's silence counts."""
        if moment.live:
            return self._watching_since_us
        return moment.listening_since_us if heard.time_us is None else heard.time_us

    def _catch_up(self, moment: Moment) -> None:
        upto_seq = self._history.last_seq()
        if self._read_seq is None or moment.listening_since_us != self._listening_since_us:
            # A new revision may have added a meter, and a new connection may follow a jump of our clock.
            self._listening_since_us = moment.listening_since_us
            self._watching_since_us = moment.listening_since_us and moment.now_us
            changed = self._history.with_signs(self._meters).union(
                self._watched, (name for name, meter in self._meters.items() if meter.heartbeat_s)
            )
        else:
            senders = self._history.senders(self._read_seq, upto_seq)
            changed = {
                name for name, kind in senders if kind in ("status", "reading") or name in self._watched
            }
        for name in changed & self._meters.keys():
            self._look_at(self._meters[name], moment.now_us, _STEP_MAY_LAST_US if moment.live else 0)
        self._read_seq = upto_seq
        self._history.forget_heartbeat_marks(analysed_seq(self._data_folder, self._network))

    def _look_at(self, meter: Meter, now_us: int, margin_us: int) -> None:
        signs, until_us = self._history.signs(meter.id, now_us, margin_us), now_us + margin_us
        latest = (
            self._history.latest(meter.id, until_us + CLOCK_ERROR_US) if signs or meter.heartbeat_s else []
        )
        # A meter sends an event once it is over.
        events = [
            JournalledSign(one.end_us, True, one.received_us if one.live else 0)
            for one in latest
            if one.kind in ("event", "opened")
        ]
        heard_us = [
            sign.time_us for event in events for sign in as_heard([event]) if sign.time_us <= until_us
        ]
        if heard := last_heard(meter, signs, max(heard_us, default=None)):
            self._watched[meter.id] = heard
        else:
            self._watched.pop(meter.id, None)
        if latest and not max(latest, key=lambda one: one.time_us).live:
            self._only_in_files.add(meter.id)
        else:
            self._only_in_files.discard(meter.id)

    def _alert(self, meter: str, start_us: int) -> Alert:
        heard = self._watched[meter]
        since = (
            "never" if heard.time_us is None else f"{to_datetime(heard.time_us):%Y%m%dT%H%M%S.%f}"[:-3] + "Z"
        )
        news = (
            "never_heard"
            if heard.time_us is None
            else "went_offline"
            if heard.left_will
            else "not_heard_since"
        )
        message = note("meter_silent", meter=meter, news=note(news, since_us=heard.time_us))
        return Alert(
            f"{self._network}-silent-{meter}-{since}", self._network, "meter_silent", start_us, meter, message
        )
