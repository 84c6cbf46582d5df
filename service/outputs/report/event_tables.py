"""The tables of short-duration variations and of long interruptions."""

from analytics.instants import MINUTE_US, to_datetime
from analytics.prodist.aggregation import Aggregate
from analytics.prodist.event_counts import AMPLITUDE_ROWS_PU, event_counts
from analytics.prodist.regions import DURATION_EDGES_MS, REGIONS
from analytics.tolerance_curves import ITIC
from service.outputs.report.causes import Causes
from service.outputs.report.conclusions import overall
from service.outputs.report.content import Report
from service.outputs.report.language import Language
from service.outputs.report.table import Column, MeterName, Table, Value, new_table


def summary(report: Report, say: Language) -> Table:
    rows: list[list[Value]] = []
    for one in report.meters:
        drp, drc, *_ = one.indicators
        events = (len(one.aggregates), sum(map(_outside_itic, one.aggregates)), one.impact.value)
        figures = [*(events if one.has_data and one.records_events else [None] * 3), drp.value, drc.value]
        rows.append([MeterName.of(one.meter), say.number(one.meter.nominal_kv), *figures, overall(one, say)])
    return new_table(
        "summary", say, rows,
        meter=None, nominal_kv=0, events=0, outside_itic=0, impact_factor=3, drp_pct=2, drc_pct=2,
        result=None,
    )  # fmt: skip


def _outside_itic(event: Aggregate) -> bool:
    return bool(ITIC.trips(event.voltage_pu, event.duration_ms))


def aggregates(report: Report, say: Language) -> Table:
    rows: list[list[Value]] = [
        [
            MeterName.of(one.meter),
            number,
            to_datetime(event.start_us, report.site.zone),
            event.duration_ms,
            event.duration_ms * report.site.network.frequency_hz / 1000,
            100 * event.voltage_pu,
            event.phases or None,
            event.event_class,
            event.region,
            say("cell.outside" if _outside_itic(event) else "cell.tolerated"),
        ]
        for one in report.meters
        for number, event in enumerate(one.aggregates, start=1)
    ]
    return new_table(
        "aggregates", say, rows,
        meter=None, number=0, start=3, duration_ms=0, cycles=1, amplitude_pct=1,
        phases=None, class_=None, region=None, itic=None,
    )  # fmt: skip


def events_with_causes(report: Report, say: Language) -> Table:
    """The columns, and the forms of date and time, of table 13 under item 10.4.1."""
    causes = Causes(report)
    rows: list[list[Value]] = []
    for one in report.meters:
        for number, event in enumerate(one.aggregates, start=1):
            start = to_datetime(event.start_us, report.site.zone)
            cause = causes.describe(causes.incidents(event.meter, event.start_us), say)
            when = [say.day_with_month_name(start), f"{start:%H:%M:%S}"]
            what: list[Value] = [event.voltage_pu, event.duration_ms, event.event_class, event.phases or None]
            rows.append([MeterName.of(one.meter), number, *when, *what, cause])
    return new_table(
        "events", say, rows,
        meter=None, number=0, date=None, time=None, amplitude_pu=3, duration_ms=0, class_=None, phases=None,
        cause=None,
    )  # fmt: skip


def regions(report: Report, say: Language) -> Table:
    columns = [
        Column(say("column.meter")),
        *(Column(region, 0) for region in REGIONS),
        Column(say("column.impact_factor"), 3),
    ]
    rows: list[list[Value]] = [
        [MeterName.of(one.meter), *one.impact.counts, one.impact.value] for one in report.meters
    ]
    return Table("regions", say("table.regions"), columns, rows)


def counts(report: Report, say: Language) -> Table:
    """Table 9 of section 8.1, for each meter that had an event."""
    columns = [
        Column(say("column.meter")),
        Column(say("column.amplitude_pu")),
        *(Column(_duration(edge_ms), 0) for edge_ms in DURATION_EDGES_MS),
    ]
    rows: list[list[Value]] = [
        [MeterName.of(one.meter), _amplitude(*edges_pu, say), *row]
        for one in report.meters
        if one.aggregates
        for edges_pu, row in zip(AMPLITUDE_ROWS_PU, event_counts(one.aggregates), strict=True)
    ]
    return Table("counts", say("table.counts"), columns, rows)


def _duration(edge_ms: float) -> str:
    unit, unit_ms = next(u for u in (("min", 60_000), ("s", 1000), ("ms", 1)) if edge_ms >= u[1])
    return f"{'<' if edge_ms == DURATION_EDGES_MS[-1] else '≤'} {edge_ms / unit_ms:g} {unit}"


def _amplitude(low_pu: float | None, high_pu: float | None, say: Language) -> str:
    low, high = (say.number(edge_pu or 0, 2) for edge_pu in (low_pu, high_pu))
    return f"< {high}" if low_pu is None else f"> {low}" if high_pu is None else f"({low} – {high}]"


def interruptions(report: Report, say: Language) -> Table:
    causes = Causes(report)
    rows: list[list[Value]] = [
        [
            MeterName.of(one.meter),
            to_datetime(outage.start_us, report.site.zone),
            say("cell.going_on") if outage in one.going_on else to_datetime(outage.end_us, report.site.zone),
            (outage.end_us - outage.start_us) / MINUTE_US,
            outage.phases or None,
            outage.voltage_pu,
            causes.describe(causes.incidents(one.meter.id, outage.start_us, window_us=0), say),
        ]
        for one in report.meters
        for outage in one.interruptions
    ]
    return new_table(
        "interruptions", say, rows,
        meter=None, start=0, end=0, duration_min=1, phases=None, voltage_pu=2, cause=None,
    )  # fmt: skip
