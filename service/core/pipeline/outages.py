"""Keep a network's outage alerts in step with its messages and with the clock."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import orjson

from analytics.events import Event, EventOpened, Reading, SupplyReport, Switching, Trip
from analytics.instants import to_compact_iso
from analytics.outages.alerts import outage_alert
from analytics.outages.grouping import READINGS_APART_US, TOGETHER_US, Fault, Outage, find_outages
from analytics.outages.losses import is_dead, is_interrupted, place_of
from analytics.outages.outcome import SUSTAINED_US
from analytics.spans import Span, holds, merge, widen
from ingest.meters.messages import Message
from service.core.pipeline.alert_book import AlertBook
from service.core.pipeline.data_folder import DataFolder
from service.core.pipeline.incident_rows import IncidentRows
from service.core.pipeline.losses import RETURNS_WITHIN_US, Losses
from service.core.store.rows import to_json
from service.site.timeline import Timeline

_REACH_US = READINGS_APART_US + TOGETHER_US
_IN_SPANS = (
    "FROM json_each(:spans) AS span CROSS JOIN {} WHERE network = :network "
    "AND start_us BETWEEN json_extract(span.value, '$[0]') AND json_extract(span.value, '$[1]')"
)


class _Row(NamedTuple):
    id: str
    start_us: int
    end_us: int | None
    due_us: int | None
    """When its alert is to be raised, if that is still to come."""
    incident: str | None
    """The incident that it has shown to be sustained."""
    losses: str
    """The source, name and start of each report, as JSON."""
    watched: str
    """The senders whose messages may end it, as JSON."""
    live: bool


_COLUMNS = ", ".join(f"outage.{name}" for name in _Row._fields)


class Outages:
    """Changes belong in the caller's transaction."""

    def __init__(self, data_folder: DataFolder, timeline: Timeline, alerts: AlertBook) -> None:
        self._db = data_folder.results
        self._timeline = timeline
        self._network = timeline.network
        self._alerts = alerts
        self._losses = Losses(data_folder, timeline)
        self._incidents = IncidentRows(data_folder, timeline.network, alerts)

    def due(self, now_us: int) -> list[Span]:
        """The starts of the outages that have by now lasted long enough for an alert."""
        query = (
            "SELECT start_us, start_us FROM outage INDEXED BY outage_going_on WHERE network = ? "
            "AND end_us IS NULL AND due_us <= ?"
        )
        return self._db.execute(query, (self._network, now_us)).fetchall()

    def near_incidents(self, after_seq: int, upto_seq: int) -> list[Span]:
        """The starts of the outages that a new or revised incident may explain."""
        return self._db.execute(
            "SELECT outage.start_us, outage.start_us FROM incident NOT INDEXED CROSS JOIN outage "
            "INDEXED BY outage_by_time WHERE seq > ?1 AND seq <= ?2 AND incident.network = ?3 "
            "AND outage.network = ?3 "
            "AND outage.start_us BETWEEN incident.start_us - ?4 AND incident.start_us + ?4",
            (after_seq, upto_seq, self._network, TOGETHER_US),
        ).fetchall()

    def touched_by(self, messages: Iterable[Message]) -> list[Span]:
        """When these messages may have begun an outage, and the starts of the outages that they may end."""
        query = (
            "SELECT start_us, watched FROM outage INDEXED BY outage_going_on WHERE network = ? "
            "AND end_us IS NULL"
        )
        watching: dict[str, list[int]] = {}
        for start_us, watched in self._db.execute(query, (self._network,)):
            for name in orjson.loads(watched):
                watching.setdefault(name, []).append(start_us)
        times_us: set[int] = set()
        for message in messages:
            name, time_us, begins = _bearing(message)
            earlier = [start_us for start_us in watching.get(name, ()) if start_us <= time_us + TOGETHER_US]
            if isinstance(message, Reading) and begins and earlier and max(earlier) < time_us - _REACH_US:
                continue  # It only says that the meter is still without supply.
            if isinstance(message, SupplyReport):
                earlier = [start_us for start_us in earlier if time_us - start_us < RETURNS_WITHIN_US]
            times_us.update(earlier, [time_us] if begins else ())
        return [(time_us, time_us) for time_us in times_us]

    def revise(self, touched: Sequence[Span], dead_meters: set[str], now_us: int, live: bool) -> None:
        """`dead_meters` are those with new readings of no voltage."""
        spans = widen(touched, _REACH_US)
        around = widen(spans, _REACH_US)
        nearby = [
            _Row._make(row) for row in self._in_spans(_COLUMNS, "outage INDEXED BY outage_by_time", around)
        ]
        known = {tuple(loss): row for row in nearby for loss in orjson.loads(row.losses)}
        reading_meters = dead_meters.union(name for source, name, _ in known if source == "readings")
        found = find_outages(
            self._losses.within(around, reading_meters), self._faults(around), self._losses.closed_after
        )
        kept: set[str] = set()
        for outage in found:
            rows = [known[key] for key in _keys(outage) if key in known and known[key].id not in kept]
            old = min(rows, key=lambda row: (row.due_us is not None, row.start_us), default=None)
            if holds(spans, outage.start_us) or (old is not None and holds(spans, old.start_us)):
                kept.add(self._store(outage, old, now_us, live or any(row.live for row in rows), live))
            elif old is not None:
                kept.add(old.id)
        for row in nearby:
            if row.id not in kept and holds(spans, row.start_us):
                self._db.execute("DELETE FROM outage WHERE network = ? AND id = ?", (self._network, row.id))
                self._alerts.settle(_cause(row.id), (), live)

    def _store(self, outage: Outage, old: _Row | None, now_us: int, was_live: bool, may_page: bool) -> str:
        name = old.id if old else self._new_id(outage)
        due_us, device = outage.alerts_from_us, outage.device
        alerting = due_us is not None and (
            outage.end_us is not None or outage.is_device_certain or due_us <= now_us
        )
        watched = {loss.name for loss in outage.losses}
        if device is not None:
            watched.update(self._losses.switch_names(device))
            if outage.is_device_certain:
                watched.update(self._losses.meters_behind(device, outage.start_us))
        fault = outage.fault.id if outage.fault and alerting else None
        row = _Row(
            name,
            outage.start_us,
            outage.end_us,
            None if alerting else due_us,
            fault,
            to_json(_keys(outage)),
            to_json(sorted(watched)),
            was_live,
        )
        self._db.execute(
            f"REPLACE INTO outage (network, {', '.join(_Row._fields)}) VALUES (?{', ?' * len(row)})",
            (self._network, *row),
        )
        # An alert that falls due by the clock pages someone if the message that opened the outage was live.
        pages = may_page or (was_live and old is not None and old.due_us is not None)
        if not alerting:
            self._alerts.settle(_cause(name), (), pages)
            return name
        zones = self._losses.zones_at(outage.start_us)
        customers = zones.customers_behind(device) if zones and device else None
        names = {meter.id: meter.name for meter in self._timeline.latest.site.meters if meter.name}
        self._alerts.put(_cause(name), outage_alert(name, self._network, outage, customers, names), pages)
        if fault is not None:
            self._incidents.mark_sustained(fault, pages)
        return name

    def _new_id(self, outage: Outage) -> str:
        stem = name = f"{self._network}-outage-{to_compact_iso(outage.start_us)}"
        ordinal = 1
        query = (
            "SELECT 1 FROM outage WHERE network = ?1 AND id = ?2 UNION ALL SELECT 1 FROM alert "
            "WHERE network = ?1 AND id = ?2"
        )
        while self._db.execute(query, (self._network, name)).fetchone():
            ordinal += 1
            name = f"{stem}-{ordinal}"
        return name

    def _faults(self, spans: Sequence[Span]) -> list[Fault]:
        columns = (
            "incident.id, start_us, meters, json_extract(location, '$.cleared_by'), "
            "json_extract(location, '$.feeder'), "
            "iif(outcome = 'temporary', end_us, NULL), active"
        )
        rows = self._in_spans(columns, "incident INDEXED BY incident_by_time", spans)
        return [
            Fault(name, start_us, meters.split(","), *rest)
            for name, start_us, meters, *rest, active in rows
            if active
        ]

    def _in_spans(self, columns: str, table: str, spans: Sequence[Span]) -> list[Any]:
        values = {"network": self._network, "spans": to_json(merge(spans))}
        return self._db.execute(f"SELECT {columns} {_IN_SPANS.format(table)}", values).fetchall()


def _bearing(message: Message) -> tuple[str, int, bool]:
    """A message's sender, its time, and whether an outage may begin with it."""
    match message:
        case Event():
            return message.meter, message.start_us, message.end_us - message.start_us >= SUSTAINED_US
        case EventOpened():
            return message.meter, message.start_us, is_interrupted(message.voltage_pu)
        case Reading():
            return message.meter, message.time_us, is_dead(message)
        case Trip():
            return message.device, message.time_us, message.lockout
        case SupplyReport():
            return place_of(message), message.time_us, not message.restored
        case Switching():
            return message.switch, message.time_us, False
    return "", 0, False


def _keys(outage: Outage) -> list[tuple[str, str, int]]:
    return [(loss.source, loss.name, loss.start_us) for loss in outage.losses]


def _cause(outage_id: str) -> str:
    return f"outage {outage_id}"
