"""What a month's report says, gathered from the store."""

from dataclasses import dataclass, replace

from analytics.arrays import Flags
from analytics.errors import InputError
from analytics.meter import Meter
from analytics.prodist.aggregation import Aggregate
from analytics.prodist.impact_factor import LIMIT, ImpactFactor, impact_factor
from analytics.prodist.steady_state import Indicator, TenMinuteValues, month_indicators, ten_minute_values
from analytics.trv.study import Study
from service.report.month import Month
from service.site.schema import Site
from service.store.reading import Store
from service.store.records import Finding, Selection, StoredDuty, StoredIncident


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
    aggregates = tuple(stored.item for stored in store.aggregates(selection))
    # Sets of 1,008 follow one another from the meter's first reading, so earlier months count too.
    history = replace(selection, since_us=None)
    has_readings = store.count("readings", selection) > 0
    values = ten_minute_values(
        meter,
        store.each_reading(history) if has_readings else (),
        (stored.item for stored in store.events(history)) if has_readings else (),
    )
    return MeterMonth(
        meter,
        aggregates,
        impact=impact_factor(meter, month.last_day, (one.region for one in aggregates), site.prodist),
        last_30_days=store.impact_factor(site, meter.id, month.last_day),
        values=values,
        in_month=values.start_us >= month.start_us,
        indicators=month_indicators(meter, values, site.steady_state, month.start_us, month.end_us),
        has_data=has_readings or store.count("events", selection) > 0,
    )
