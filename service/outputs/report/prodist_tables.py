"""The tables of events and of steady-state voltage."""

from collections.abc import Iterable

import numpy as np

from analytics.events import PHASES
from analytics.instants import to_datetime
from analytics.prodist.regions import REGIONS
from analytics.prodist.steady_state import Indicator
from analytics.tolerance_curves import ITIC
from service.outputs.report.content import MeterMonth, Report
from service.outputs.report.language import Language
from service.outputs.report.table import Breach, Column, Table, Value, new_table


def summary(report: Report, say: Language) -> Table:
    rows: list[list[Value]] = []
    for one in report.meters:
        values = {indicator.name: indicator.value for indicator in one.indicators}
        outside = sum(bool(ITIC.trips(event.voltage_pu, event.duration_ms)) for event in one.aggregates)
        figures = [len(one.aggregates), outside, one.impact.value, *map(values.get, ("drp_pct", "drc_pct"))]
        rows.append([one.meter.id, say.number(one.meter.nominal_kv), *figures, _overall(one, say)])
    return new_table(
        "summary", say, rows,
        meter=None, nominal_kv=0, events=0, outside_itic=0, impact_factor=3, drp_pct=2, drc_pct=2,
        result=None,
    )  # fmt: skip


def _overall(one: MeterMonth, say: Language) -> str:
    if not one.has_data:
        return say("cell.no_data")
    verdicts = {} if one.impact_exceeded is None else {"impact_factor": one.impact_exceeded}
    unjudged = [i.name for i in one.indicators if i.exceeded is None and one.in_month.any()]
    verdicts |= {i.name: i.exceeded for i in one.indicators if i.exceeded is not None}

    def names(keys: Iterable[str]) -> str:
        return ", ".join(say(f"column.{key}").removesuffix(" (%)") for key in keys)

    if any(verdicts.values()):
        return Breach(say("cell.exceeded_by", names=names(filter(verdicts.get, verdicts))))
    if not verdicts:
        return say("cell.too_few_readings" if unjudged else "cell.not_judged")
    return say("cell.within_partly", names=names(unjudged)) if unjudged else say("cell.within")


def aggregates(report: Report, say: Language) -> Table:
    rows: list[list[Value]] = [
        [
            event.meter,
            number,
            to_datetime(event.start_us, report.site.zone),
            event.duration_ms,
            event.duration_ms * report.site.network.frequency_hz / 1000,
            100 * event.voltage_pu,
            event.phases,
            event.event_class,
            event.region,
            say("cell.outside" if ITIC.trips(event.voltage_pu, event.duration_ms) else "cell.tolerated"),
        ]
        for one in report.meters
        for number, event in enumerate(one.aggregates, start=1)
    ]
    return new_table(
        "aggregates", say, rows,
        meter=None, number=0, start=3, duration_ms=0, cycles=1, amplitude_pct=1,
        phases=None, class_=None, region=None, itic=None,
    )  # fmt: skip


def regions(report: Report, say: Language) -> Table:
    columns = [
        Column(say("column.meter")),
        *(Column(region, 0) for region in REGIONS),
        Column(say("column.impact_factor"), 3),
    ]
    rows: list[list[Value]] = [[one.meter.id, *one.impact.counts, one.impact.value] for one in report.meters]
    return Table("regions", say("table.regions"), columns, rows)


def steady_state(report: Report, say: Language) -> Table:
    rows: list[list[Value]] = [
        [one.meter.id, say(f"column.{i.name}"), i.value, i.limit, len(i.sets), _verdict(i, say)]
        for one in report.meters
        for i in one.indicators
    ]
    return new_table(
        "steady_state", say, rows, meter=None, indicator=None, value=2, limit=2, sets=0, result=None
    )


def _verdict(indicator: Indicator, say: Language) -> str:
    if indicator.value is None:
        return say("cell.too_few", count=indicator.pending)
    return Breach(say("cell.exceeded")) if indicator.exceeded else say("cell.within")


def sets(report: Report, say: Language) -> Table:
    names = ("drp_pct", "drc_pct", "thd95_pct", "unbalance95_pct", "pst95")
    rows: list[list[Value]] = []
    for one in report.meters:
        figures = {(s.start_us, s.end_us, i.name): s.value for i in one.indicators for s in i.sets}
        for span_us in sorted({key[:2] for key in figures}):
            times = (to_datetime(instant_us, report.site.zone) for instant_us in span_us)
            rows.append([one.meter.id, *times, *(figures.get((*span_us, name)) for name in names)])
    return new_table("sets", say, rows, meter=None, start=0, end=0, **dict.fromkeys(names, 2))


def ten_minute_values(report: Report, say: Language) -> Table:
    columns = [
        *(Column(say(f"column.{key}")) for key in ("meter", "start", "valid")),
        *(
            Column(f"{say(f'column.{key}')} {p}", 3)
            for key in ("voltage_pu", "thd_pct", "pst")
            for p in PHASES
        ),
        Column(say("column.unbalance_pct"), 3),
    ]
    rows: list[list[Value]] = []
    for one in report.meters:
        values = one.values
        numbers = np.hstack([values.voltage_pu, values.thd_pct, values.pst, values.unbalance_pct])
        for row in np.flatnonzero(one.in_month):
            start = to_datetime(int(values.start_us[row]), report.site.zone)
            valid = say("cell.yes" if values.valid[row] else "cell.no")
            rows.append([one.meter.id, start, valid, *numbers[row].tolist()])
    return Table("ten_minute_values", say("table.ten_minute_values"), columns, rows)
