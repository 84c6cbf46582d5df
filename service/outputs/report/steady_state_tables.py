"""The tables of steady-state voltage."""

import numpy as np

from analytics.events import PHASES
from analytics.instants import to_datetime
from analytics.prodist.limits import INDICATOR_NAMES, IndicatorName
from analytics.prodist.steady_state import Indicator
from service.outputs.report.content import Report
from service.outputs.report.language import Language
from service.outputs.report.table import Breach, Column, MeterName, Table, Value, new_table

_RELEASED_FIRST: tuple[IndicatorName, ...] = ("drp_pct", "drc_pct", "thd95_pct", "unbalance95_pct", "pst95")
"""Programs read the CSV files by position, so later columns go after these."""
_HARMONIC_GROUPS = ("thd_even_pct", "thd_odd_pct", "thd_triplen_pct")


def steady_state(report: Report, say: Language) -> Table:
    rows: list[list[Value]] = [
        [MeterName.of(one.meter), say(f"column.{i.name}"), i.value, i.limit, len(i.sets), _verdict(i, say)]
        for one in report.meters
        for i in one.indicators
    ]
    return new_table(
        "steady_state", say, rows, meter=None, indicator=None, value=2, limit=2, sets=0, result=None
    )


def _verdict(indicator: Indicator, say: Language) -> str:
    if indicator.value is None:
        return say("cell.too_few", count=indicator.pending)
    if indicator.limit is None:
        return say("cell.no_limit")
    return Breach(say("cell.exceeded")) if indicator.exceeded else say("cell.within")


def sets(report: Report, say: Language) -> Table:
    names = list(dict.fromkeys(_RELEASED_FIRST + INDICATOR_NAMES))
    rows: list[list[Value]] = []
    for one in report.meters:
        figures = {(s.start_us, s.end_us, i.name): s.value for i in one.indicators for s in i.sets}
        for span_us in sorted({key[:2] for key in figures}):
            times = (to_datetime(instant_us, report.site.zone) for instant_us in span_us)
            rows.append([MeterName.of(one.meter), *times, *(figures.get((*span_us, name)) for name in names)])
    return new_table("sets", say, rows, meter=None, start=0, end=0, **dict.fromkeys(names, 2))


def compensation(report: Report, say: Language) -> Table:
    """The meters whose DRP or DRC is over its limit."""
    rows: list[list[Value]] = []
    for one in report.meters:
        (drp, drc, *_), meter, owed = one.indicators, one.meter, one.compensation
        if drp.exceeded or drc.exceeded:
            charged = [meter.monthly_charge, owed.amount if owed else None]
            rows.append([MeterName.of(meter), meter.customer_code, drp.value, drc.value, *charged])
    columns = [
        *(Column(say(f"column.{key}")) for key in ("meter", "customer_code")),
        *(Column(say(f"column.{key}"), 2) for key in ("drp_pct", "drc_pct")),
        *(
            Column(say(f"column.{key}", currency=report.site.report.currency), 2)
            for key in ("charge", "owed")
        ),
    ]
    return Table("compensation", say("table.compensation"), columns, rows)


def ten_minute_values(report: Report, say: Language) -> Table:
    def by_phase(*keys: str) -> list[Column]:
        return [Column(f"{say(f'column.{key}')} {phase}", 3) for key in keys for phase in PHASES]

    columns = [
        *(Column(say(f"column.{key}")) for key in ("meter", "start", "valid")),
        *by_phase("voltage_pu", "thd_pct", "pst"),
        Column(say("column.unbalance_pct"), 3),
        *by_phase(*_HARMONIC_GROUPS),
    ]
    rows: list[list[Value]] = []
    for one in report.meters:
        values = one.values
        groups = [getattr(values, name) for name in _HARMONIC_GROUPS]
        numbers = np.hstack([values.voltage_pu, values.thd_pct, values.pst, values.unbalance_pct, *groups])
        for row in np.flatnonzero(one.in_period):
            start = to_datetime(int(values.start_us[row]), report.site.zone)
            valid = say("cell.yes" if values.valid[row] else "cell.no")
            rows.append([one.meter.id, start, valid, *numbers[row].tolist()])
    return Table("ten_minute_values", say("table.ten_minute_values"), columns, rows)
