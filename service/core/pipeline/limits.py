"""Raise `limit_exceeded` while a meter's ten-minute values stay outside PRODIST's limits."""

from collections import Counter
from collections.abc import Iterable

from analytics.alerts import Alert
from analytics.events import Reading
from analytics.instants import DAY_US, to_datetime
from analytics.meter import Meter
from analytics.notes import Note, note
from analytics.prodist.breaches import IN_A_ROW, LONGEST_GAP_US, Breach, find_breaches, is_outside
from analytics.prodist.limits import Limits, limits_of
from analytics.prodist.steady_state import INTERVAL_US, ten_minute_values
from analytics.spans import ALL_TIME, Span, widen
from ingest.journal.history import History
from ingest.journal.supply_history import SupplyHistory
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder
from service.site.schema import Site

_REACH_US = IN_A_ROW * LONGEST_GAP_US


class LimitAlerts:
    """Changes belong in the caller's transaction."""

    def __init__(self, data_folder: DataFolder, site: Site, alerts: AlertBook) -> None:
        self._site = site
        self._network = site.network.id
        self._meters = {meter.id: meter for meter in site.meters}
        self._limits: dict[str, Limits] = {}
        self._alerts = alerts
        self._history = History(data_folder.journal, self._network)
        self._supply = SupplyHistory(data_folder.journal, self._network)
        self._unfinished: dict[str, int] = {}
        """By meter, an interval with a reading outside the limits, which more readings are still to fill."""

    def take(self, readings: Iterable[Reading], live: bool) -> None:
        """Most readings are within the limits, and cost only that test."""
        alerting = {alert.subject for _, alert in self._alerts.active("limit_exceeded")}
        touched: dict[str, list[Span]] = {}
        for reading in readings:
            meter, interval = self._meters.get(reading.meter), reading.time_us // INTERVAL_US
            if meter is None or self._unfinished.get(meter.id) == interval:
                continue
            if (
                meter.id in alerting
                or meter.id in self._unfinished
                or is_outside(meter, reading, self._limits_of(meter))
            ):
                touched.setdefault(meter.id, []).append((reading.time_us, reading.time_us))
        for name, spans in touched.items():
            self.revise(name, spans, live)

    def revise(self, meter: str, touched: list[Span], live: bool) -> None:
        self._unfinished.pop(meter, None)
        for span in widen(touched, _REACH_US) if meter in self._meters else ():
            self._revise(self._meters[meter], span, live)

    def _revise(self, meter: Meter, span: Span, live: bool) -> None:
        cause, since_us, until_us = f"limits {meter.id}", span[0] // INTERVAL_US * INTERVAL_US, span[1]
        earlier_us = self._alerts.last_start_us(cause, since_us)
        stored = {alert.start_us: alert for alert in self._alerts.of_cause(cause, earlier_us or since_us)}
        if earlier_us is not None and (stored[earlier_us].end_us or ALL_TIME[1]) <= since_us:
            del stored[earlier_us]
            earlier_us = None
        while True:
            breaches = self._breaches(meter, (since_us, until_us), earlier_us)
            later = next(self._supply.readings(meter.id, (until_us + 1, ALL_TIME[1])), None)
            if not breaches or breaches[-1].end_us is not None or later is None:
                break
            until_us = max(later.time_us, until_us + max(DAY_US, until_us - since_us))
        wanted = [self._alert(meter, breach, stored.get(breach.start_us)) for breach in breaches]
        wanted += (
            alert
            for start_us, alert in stored.items()
            if start_us > until_us - _REACH_US and start_us not in {one.start_us for one in breaches}
        )
        self._alerts.settle(cause, wanted, live, earlier_us or since_us)

    def _breaches(self, meter: Meter, span: Span, going_on_since_us: int | None) -> list[Breach]:
        readings = list(self._supply.readings(meter.id, span))
        counts = sorted(Counter(reading.time_us // INTERVAL_US for reading in readings).items())
        # An interval that has under half the readings of the one before is taken to be still filling.
        if counts[1:] and 2 * counts[-1][1] <= counts[-2][1] and counts[-2][1] > 2:
            self._unfinished[meter.id] = counts[-1][0]
            readings = readings[: -counts[-1][1]]
        events = self._history.events_reaching(meter.id, span, ALL_TIME[1])
        return list(
            find_breaches(
                ten_minute_values(meter, readings, events), self._limits_of(meter), going_on_since_us
            )
        )

    def _alert(self, meter: Meter, breach: Breach, stored: Alert | None) -> Alert:
        """It keeps the values that it was raised with, so that each further one is no revision."""
        raised = (
            stored.message.fields["breaches"]
            if stored and isinstance(stored.message, Note)
            else breach.causes
        )
        ended = note("limit_kept_again", end_us=breach.end_us) if breach.end_us else None
        message = note(
            "limit_exceeded",
            meter=meter.name or meter.id,
            breaches=raised,
            start_us=breach.start_us,
            ended=ended,
        )
        name = f"{self._network}-limit-{meter.id}-{to_datetime(breach.start_us):%Y%m%dT%H%M}Z"
        return Alert(
            name,
            self._network,
            "limit_exceeded",
            breach.start_us,
            meter.id,
            message,
            active=breach.end_us is None,
            end_us=breach.end_us,
        )

    def _limits_of(self, meter: Meter) -> Limits:
        if meter.id not in self._limits:
            self._limits[meter.id] = limits_of(meter, self._site.prodist, self._site.steady_state)
        return self._limits[meter.id]
