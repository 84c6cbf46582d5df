"""The report as one HTML file that needs nothing beside it."""

from base64 import b64encode
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from itertools import pairwise

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from analytics.events import SWELL_ABOVE_PU
from analytics.prodist.impact_factor import LIMIT, WINDOW_DAYS
from analytics.prodist.regions import DURATION_EDGES_MS, REGIONS, SAG_EDGES_PU, impact_base
from analytics.prodist.rules import ProdistRules
from analytics.prodist.voltage_bands import bands_of
from service.outputs.report import plots
from service.outputs.report.content import MeterMonth, Report
from service.outputs.report.files import csv_bytes
from service.outputs.report.language import Language
from service.outputs.report.table import Breach, Table, shown


@dataclass(frozen=True, slots=True)
class _GridRow:
    amplitude: str
    cells: list[tuple[str, int]]
    """For each duration, its region and its events."""


def render(report: Report, tables: Sequence[Table], say: Language) -> str:
    environment = Environment(
        loader=PackageLoader("service.outputs.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["breach"] = lambda value: isinstance(value, Breach)
    environment.tests["time"] = lambda value: isinstance(value, datetime)
    environment.globals |= {
        "say": say,
        "zip": zip,
        "shown": lambda value, column: shown(value, column, say),
        "grid": lambda one: _grid(one, report.site.prodist, say),
        "impact_lines": lambda one: _impact_lines(report, one, say),
        "has_bands": lambda one: bands_of(one.meter, report.site.steady_state) is not None,
        "tolerance_plot": lambda one: _data_url("image/svg+xml", plots.tolerance_plot(one, say)),
        "voltage_plot": lambda one: _data_url("image/svg+xml", plots.voltage_plot(report, one, say)),
        "csv_url": lambda table: _data_url("text/csv", csv_bytes(table, say)),
    }
    return environment.get_template("report.html").render(
        report=report,
        tables={table.name: table for table in tables},
        regions=REGIONS,
        durations=[f"≤ {_duration(edge_ms)}" for edge_ms in DURATION_EDGES_MS],
        version=version("sagwatch"),
    )


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _duration(duration_ms: float) -> str:
    unit, unit_ms = next(u for u in (("min", 60_000), ("s", 1000), ("ms", 1)) if duration_ms >= u[1])
    return f"{duration_ms / unit_ms:g} {unit}"


def _grid(one: MeterMonth, rules: ProdistRules, say: Language) -> list[_GridRow]:
    """Swells first, then ever deeper sags, as PRODIST draws it."""
    counts = Counter(
        (
            int(np.searchsorted(SAG_EDGES_PU, event.voltage_pu)),
            int(np.searchsorted(DURATION_EDGES_MS[:-1], event.duration_ms)),
        )
        for event in one.aggregates
    )
    edges = [say.number(edge_pu, 2) for edge_pu in SAG_EDGES_PU]
    amplitudes = [
        say("page.up_to", edge=edges[0]),
        *(say("page.between", low=low, high=high) for low, high in pairwise(edges)),
        say("page.over", edge=say.number(SWELL_ABOVE_PU, 2)),
    ]
    rows = [
        _GridRow(
            amplitudes[band],
            [
                (rules.region(edge_pu, ms), counts[band, column])
                for column, ms in enumerate(DURATION_EDGES_MS)
            ],
        )
        for band, edge_pu in enumerate((*SAG_EDGES_PU, np.inf))
    ]
    return rows[::-1]


def _impact_lines(report: Report, one: MeterMonth, say: Language) -> list[str]:
    base, value = impact_base(one.meter.nominal_kv), one.impact.value
    if base is None or value is None:
        return [say("page.no_base", kv=say.number(one.meter.nominal_kv))]
    points = sum(report.site.prodist.weights[event.region] for event in one.aggregates)
    numbers = {"points": (points, 2), "base": (base, 2), "value": (value, 3), "limit": (LIMIT, 1)}
    formula = say("page.formula", **{name: say.number(*number) for name, number in numbers.items()})
    lines = [Breach(formula) if one.impact_exceeded else formula]
    if report.month.last_day.day != WINDOW_DAYS and one.last_30_days.value is not None:
        rolling = say.number(one.last_30_days.value, 3)
        lines.append(say("page.last_30_days", day=say.day(report.month.last_day), value=rolling))
    return lines
