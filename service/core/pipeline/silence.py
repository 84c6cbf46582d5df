"""Raise `meter_silent` for a meter that is gone, and clear it when the meter returns."""

from typing import NamedTuple

from analytics.alerts import Alert
from analytics.instants import SECOND_US, to_datetime
from analytics.liveness import patience_us
from analytics.meter import Meter
from analytics.notes import note
from analytics.spans import ALL_TIME
from ingest.journal.history import History
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.ledger import Ledger, Moment
from service.site.schema import Site

_LOOK_EVERY_US = SECOND_US
_BACKLOG_GRACE_US = 30 * SECOND_US
"""After a connection or an old message, newer ones may still be on their way."""


class _Heard(NamedTuple):
    """The last that is known of a meter which is expected to keep sending."""

    time_us: int | None
    patience_us: int
    left_will: bool = False
    received_us: int = 0
    live: bool = True


class Silence:
    def __init__(self, ledger: Ledger, site: Site, alerts: AlertBook) -> None:
        self._ledger = ledger
        self._network = site.network.id
        self._meters = {meter.id: meter for meter in site.meters}
        self._alerts = alerts
        self._history = History(ledger.journal, self._network)
        self._watched: dict[str, _Heard] = {}
        self._read_seq: int | None = None
        self._looked_us = 0

    def step(self, moment: Moment) -> None:
        if moment.found_us is None or (moment.live and abs(moment.now_us - self._looked_us) < _LOOK_EVERY_US):
            return
        self._looked_us = moment.now_us
        self._catch_up()
        silent = {alert.subject: (cause, alert) for cause, alert in self._alerts.active("meter_silent")}
        back = [entry for meter, entry in silent.items() if self._is_back(meter, moment)]
        gone = [
            meter for meter, heard in self._watched.items() if meter not in silent and _is_gone(heard, moment)
        ]
        if not back and not gone:
            return
        with self._ledger.transaction():
            for cause, alert in back:
                self._alerts.clear(cause, alert, moment.live)
            for meter in gone:
                live = moment.live and self._watched[meter].live
                self._alerts.put(f"silence {meter}", self._alert(meter, moment.found_us), live)

    def _catch_up(self) -> None:
        upto_seq = self._history.last_seq()
        if self._read_seq is None:
            changed = set(self._meters)
        else:
            senders = self._history.senders(self._read_seq, upto_seq)
            changed = {
                name for name, kind in senders if kind in ("status", "reading") or name in self._watched
            }
        for name in changed & self._meters.keys():
            if heard := self._last_heard(self._meters[name]):
                self._watched[name] = heard
        self._read_seq = upto_seq

    def _last_heard(self, meter: Meter) -> _Heard | None:
        signs = self._history.signs(meter.id)
        if not signs and meter.heartbeat_s is None:
            return None
        patience = patience_us(meter, signs)
        if not (latest := self._history.latest(meter.id)):
            return _Heard(None, patience)
        last = max(latest, key=lambda one: (one.time_us, one.kind != "will"))
        if (
            last.kind not in ("will", "status", "reading")
            and meter.heartbeat_s is None
            and not any(sign.online for sign in signs)
        ):
            patience = ALL_TIME[1]  # It is back after a will, and has never had a beat to miss.
        return _Heard(
            last.time_us, patience, last.kind == "will", max(one.received_us for one in latest), last.live
        )

    def _is_back(self, meter: str, moment: Moment) -> bool:
        heard = self._watched.get(meter)
        if heard is None:
            return True
        return (
            not heard.left_will
            and heard.time_us is not None
            and moment.now_us - heard.time_us <= heard.patience_us
        )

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


def _is_gone(heard: _Heard, moment: Moment) -> bool:
    if heard.left_will:
        return True
    if moment.listening_since_us is None:
        return False
    if (
        moment.now_us - (moment.listening_since_us if heard.time_us is None else heard.time_us)
        <= heard.patience_us
    ):
        return False
    quiet_us = moment.now_us - max(heard.received_us, moment.listening_since_us)
    return not moment.live or quiet_us > min(heard.patience_us, _BACKLOG_GRACE_US)
