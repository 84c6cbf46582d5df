"""What a month's report says, gathered from the store."""

from dataclasses import dataclass, replace
from datetime import timedelta

from analytics.arrays import Flags
from analytics.errors import InputError
from analytics.instants import DAY_US, day_start
from analytics.meter import Meter
from analytics.prodist.aggregation import Aggregate, aggregate
from analytics.prodist.impact_factor import LIMIT, WINDOW_DAYS, ImpactFactor, impact_factor
from analytics.prodist.steady_state import Indicator, TenMinuteValues, month_indicators, ten_minute_values
from analytics.trv.study import Study
from service.core.store.reading import Store
from service.core.store.records import Finding, Selection, StoredDuty, StoredIncident
from service.outputs.report.month import Month
from service.site.schema import Site


@dataclass(frozen=True, slots=True)
class MeterMonth:
    meter: Meter
    aggregates: tuple[Aggregate, ...]
    impact: ImpactFactor
    """Of the calendar month, so that each event is in one report."""
    last_30_days: ImpactFactor
    values: TenMinuteValues
    in_month: Flags
    """Which of `values` belong to the month."""
    indicators: tuple[Indicator, ...]
    has_data: bool
    """Whether it sent an event or a reading in the month."""

    @property
    def impact_exceeded(self) -> bool | None:
        return None if self.impact.value is None else self.impact.value > LIMIT

    @property
    def valid_intervals(self) -> int:
        return int((self.in_month & self.values.valid).sum())

    @property
    def left_out_intervals(self) -> int:
        return int((self.in_month & ~self.values.valid).sum())


@dataclass(frozen=True, slots=True)
class Report:
    site: Site
    month: Month
    meters: tuple[MeterMonth, ...]
    incidents: tuple[StoredIncident, ...]
    findings: dict[str, Finding]
    """By incident."""
    trv: Study
    duties: tuple[StoredDuty, ...]

    @property
    def superseded(self) -> list[str]:
        """The devices that fail a standard fault, or that failed one of the month's."""
        failed = [device.device for device in self.trv.devices if device.superseded]
        return list(dict.fromkeys(failed + [d.device for d in self.duties if d.fields.get("superseded")]))


def newest_month(site: Site, store: Store) -> Month:
    spans = [store.span_us(site.network.id, "events"), store.span_us(site.network.id, "readings")]
    if not any(spans):
        raise InputError(f'network "{site.network.id}" has no event or reading yet; name a --month')
    return Month.holding(max(span[1] for span in spans if span), site.zone)


def gather(site: Site, store: Store, month: Month, trv: Study) -> Report:
    selection = Selection(site.network.id, since_us=month.start_us, until_us=month.end_us)
    return Report(
        site,
        month,
        meters=tuple(
            _meter_month(site, store, month, meter, replace(selection, meter=meter.id))
            for meter in site.meters
        ),
        incidents=tuple(store.incidents(selection)),
        findings={finding.incident: finding for finding in store.findings(site.network.id)},
        trv=trv,
        duties=tuple(store.duties(selection)),
    )


def _meter_month(site: Site, store: Store, month: Month, meter: Meter, selection: Selection) -> MeterMonth:
    # Aggregated afresh, so that the figures follow this site file's rules whatever the service ran with.
    # Earlier months count too: three-minute windows and sets of 1,008 both run on from the first message.
    history = replace(selection, since_us=None)
    events = [stored.item for stored in store.events(replace(history, until_us=month.end_us + DAY_US))]
    aggregates = aggregate(events, site.prodist, site.network.frequency_hz)

    def since(start_us: int) -> tuple[Aggregate, ...]:
        return tuple(one for one in aggregates if start_us <= one.start_us < month.end_us)

    def impact(start_us: int) -> ImpactFactor:
        return impact_factor(meter, month.last_day, (one.region for one in since(start_us)), site.prodist)

    has_readings = store.count("readings", selection) > 0
    values = ten_minute_values(meter, store.each_reading(history) if has_readings else (), events)
    return MeterMonth(
        meter,
        since(month.start_us),
        impact=impact(month.start_us),
        last_30_days=impact(day_start(month.last_day - timedelta(days=WINDOW_DAYS - 1), month.zone)),
        values=values,
        in_month=values.start_us >= month.start_us,
        indicators=month_indicators(meter, values, site.steady_state, month.start_us, month.end_us),
        has_data=has_readings or any(month.start_us <= event.start_us < month.end_us for event in events),
    )
