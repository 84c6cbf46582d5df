"""What a report says, gathered from the store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from analytics.arrays import Flags
from analytics.errors import InputError
from analytics.events import Event, EventOpened
from analytics.instants import DAY_US, MILLISECOND_US, day_start, local_day
from analytics.meter import Meter
from analytics.outages.losses import is_supplied
from analytics.prodist.aggregation import Aggregate, aggregate
from analytics.prodist.impact_factor import LIMIT, WINDOW_DAYS, ImpactFactor, impact_factor
from analytics.prodist.interruptions import Interruption, InterruptionTotals, long_interruptions, totals
from analytics.prodist.limits import Compensation, Limits, limits_of
from analytics.prodist.steady_state import (
    INTERVAL_US,
    Indicator,
    TenMinuteValues,
    first_set_end_us,
    period_indicators,
    ten_minute_values,
)
from analytics.trv.study import Study
from ingest.meters.source import MeterSource
from service.core.store.reading import Store
from service.core.store.records import Finding, Selection, StoredDuty, StoredIncident
from service.outputs.report.period import LENGTH_US, Period
from service.site.schema import Site


@dataclass(frozen=True, slots=True)
class MeterFigures:
    meter: Meter
    limits: Limits
    aggregates: tuple[Aggregate, ...]
    impact: ImpactFactor
    """Of the period, so that each event is in one monthly report (section 8.1, item 9.1.5)."""
    last_30_days: ImpactFactor
    interruptions: tuple[Interruption, ...]
    """The long ones that reach into the period."""
    interrupted: InterruptionTotals
    going_on: tuple[Interruption, ...]
    """Those of `interruptions` that have not ended. They are counted until the report is written."""
    ended_by_reading: tuple[Interruption, ...]
    """Those whose end the meter never reported. They are counted until its first reading with supply."""
    values: TenMinuteValues
    in_period: Flags
    """Which of `values` belong to the period."""
    indicators: tuple[Indicator, ...]
    records_events: bool
    """False for a meter that sends only readings: that it has no events says nothing."""
    has_data: bool
    """Whether it sent an event or a reading in the period."""

    @property
    def name(self) -> str:
        return self.meter.name or self.meter.id

    @property
    def above_reference(self) -> bool | None:
        """Whether the impact factor is, or None where there is none."""
        return None if self.impact.value is None or not self.has_data else self.impact.value > LIMIT

    @property
    def valid_intervals(self) -> int:
        return int((self.in_period & self.values.valid).sum())

    @property
    def left_out_intervals(self) -> int:
        return int((self.in_period & ~self.values.valid).sum())

    @property
    def voltage_range_pu(self) -> tuple[float, float] | None:
        """The lowest and the highest valid ten-minute voltage."""
        voltages_pu = self.values.voltage_pu[self.in_period & self.values.valid]
        sent_pu = voltages_pu[voltages_pu >= 0]
        return (float(sent_pu.min()), float(sent_pu.max())) if sent_pu.size else None

    @property
    def compensation(self) -> Compensation | None:
        """None without a DRP, or without the meter's `monthly_charge`."""
        drp, drc, *_ = self.indicators
        if drp.value is None or drc.value is None or self.meter.monthly_charge is None:
            return None
        return self.limits.compensation(drp.value, drc.value, self.meter.monthly_charge)


@dataclass(frozen=True, slots=True)
class Complaint:
    """What the utility adds to the answer."""

    protocol: str | None = None
    actions: str | None = None


@dataclass(frozen=True, slots=True)
class Report:
    site: Site
    period: Period
    meters: tuple[MeterFigures, ...]
    incidents: tuple[StoredIncident, ...]
    findings: dict[str, Finding]
    """By incident."""
    trv: Study | None = None
    """None in a report on one meter, which is for its customer."""
    duties: tuple[StoredDuty, ...] = ()
    complaint: Complaint | None = None

    @property
    def superseded(self) -> list[str]:
        """The devices that fail a standard fault, or that failed one of the month's."""
        failed = [device.device for device in self.trv.devices if device.superseded] if self.trv else []
        return list(dict.fromkeys(failed + [d.device for d in self.duties if d.fields.get("superseded")]))


def newest_month(site: Site, store: Store) -> Period:
    spans = [store.span_us(site.network.id, "events"), store.span_us(site.network.id, "readings")]
    if not any(spans):
        raise InputError(f'network "{site.network.id}" has no event or reading yet; name a --month')
    return Period.month_of(local_day(max(span[1] for span in spans if span), site.zone), site.zone)


def network_report(site: Site, store: Store, month: Period, trv: Study, now_us: int) -> Report:
    selection = Selection(site.network.id, since_us=month.start_us, until_us=month.end_us)
    return Report(
        site,
        month,
        meters=tuple(_figures(site, store, month, meter, now_us) for meter in site.meters),
        incidents=tuple(store.incidents(selection)),
        findings=_findings(site, store),
        trv=trv,
        duties=tuple(store.duties(selection)),
    )


def meter_report(
    site: Site, store: Store, period: Period, meter: MeterSource, complaint: Complaint, now_us: int
) -> Report:
    """168 hours run on by each interval that is left out, until 1,008 are valid (item 2.5.1.1)."""
    if period.kind == "168h":
        longest = replace(period, end_us=period.start_us + LENGTH_US["30d"])
        end_us = first_set_end_us(_figures(site, store, longest, meter, now_us).values)
        period = replace(period, end_us=end_us or period.end_us)
    figures = _figures(site, store, period, meter, now_us)
    since_us = min([period.start_us, *(one.start_us for one in figures.interruptions)])
    around = Selection(site.network.id, since_us=since_us - INTERVAL_US, until_us=period.end_us + INTERVAL_US)
    incidents = tuple(incident for incident in store.incidents(around) if meter.id in incident.meters)
    return Report(site, period, (figures,), incidents, _findings(site, store), complaint=complaint)


def _findings(site: Site, store: Store) -> dict[str, Finding]:
    return {finding.incident: finding for finding in store.findings(site.network.id)}


def _unended(store: Store, selection: Selection, now_us: int) -> Iterator[Event]:
    """The events that a meter opened and has not closed, until its first reading with supply or until now."""
    for opened in (stored.item for stored in store.events_and_open(selection)):
        if isinstance(opened, EventOpened) and opened.start_us < now_us:
            later = store.each_reading(replace(selection, since_us=opened.start_us + 1, until_us=now_us))
            end_us = next((reading.time_us for reading in later if is_supplied(reading)), now_us)
            duration_ms = (end_us - opened.start_us) / MILLISECOND_US
            yield Event(
                opened.meter, opened.start_us, duration_ms, opened.voltage_pu, worst_only=opened.worst_only
            )


def _figures(site: Site, store: Store, period: Period, meter: MeterSource, now_us: int) -> MeterFigures:
    # Aggregated afresh, so that the figures follow this site file's rules whatever the service ran with.
    # Earlier months count too: three-minute windows and a month's sets both run on from the first message.
    within = Selection(site.network.id, meter.id, since_us=period.start_us, until_us=period.end_us)
    history = replace(within, since_us=None)
    events = [stored.item for stored in store.events(replace(history, until_us=period.end_us + DAY_US))]
    aggregates = aggregate(events, site.prodist, site.network.frequency_hz)
    unended = list(_unended(store, history, now_us))
    unreported_ends_us = {event.end_us for event in unended}
    records_events = site.sees_sags(meter) or bool(events or unended)

    def since(start_us: int) -> Sequence[Aggregate]:
        return [one for one in aggregates if start_us <= one.start_us < period.end_us]

    def impact(start_us: int) -> ImpactFactor:
        factor = impact_factor(meter, period.last_day, (one.region for one in since(start_us)), site.prodist)
        return factor if records_events and period.kind != "168h" else replace(factor, value=None)

    last_30_days_us = day_start(period.last_day - timedelta(days=WINDOW_DAYS - 1), period.zone)
    interruptions = [
        one
        for one in long_interruptions([*events, *unended])
        if one.end_us > period.start_us and one.start_us < period.end_us
    ]
    has_readings = store.count("readings", within) > 0
    readings = store.each_reading(history if period.kind == "month" else within) if has_readings else ()
    values = ten_minute_values(meter, readings, events)
    limits = limits_of(meter, site.prodist, site.steady_state)
    first_interval_us = period.start_us // INTERVAL_US * INTERVAL_US
    return MeterFigures(
        meter,
        limits,
        tuple(since(period.start_us)),
        impact=impact(period.start_us),
        last_30_days=impact(last_30_days_us if period.kind == "month" else period.start_us),
        interruptions=tuple(interruptions),
        interrupted=totals(interruptions, period.start_us, period.end_us),
        going_on=tuple(one for one in interruptions if one.end_us in unreported_ends_us & {now_us}),
        ended_by_reading=tuple(one for one in interruptions if one.end_us in unreported_ends_us - {now_us}),
        values=values,
        in_period=values.start_us >= first_interval_us,
        indicators=period_indicators(values, limits, period.start_us, period.end_us, site.steady_state.month),
        records_events=records_events,
        has_data=has_readings or bool(interruptions) or any(period.holds(one.start_us) for one in events),
    )
