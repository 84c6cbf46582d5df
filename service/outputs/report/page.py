"""The report as one HTML file that needs nothing beside it."""

from base64 import b64encode
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from importlib.metadata import version
from math import inf

from jinja2 import Environment, PackageLoader, StrictUndefined

from analytics.instants import to_datetime
from analytics.prodist.event_counts import AMPLITUDE_ROWS_PU
from analytics.prodist.regions import DURATION_EDGES_MS, REGIONS
from service.outputs.report import conclusions, plots
from service.outputs.report.content import MeterFigures, Report
from service.outputs.report.files import csv_bytes
from service.outputs.report.language import Language
from service.outputs.report.table import Breach, Caution, Table, shown


def render(report: Report, tables: Sequence[Table], say: Language, file_stem: str, now_us: int) -> str:
    environment = Environment(
        loader=PackageLoader("service.outputs.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["time"] = lambda value: isinstance(value, datetime)
    environment.filters["assumption"] = partial(_assumption, say=say)
    environment.globals |= {
        "report": report,
        "tables": {table.name: table for table in tables},
        "say": say,
        "zip": zip,
        "regions": REGIONS,
        "cell_regions": [
            [report.site.prodist.region(high_pu or inf, edge_ms) for edge_ms in DURATION_EDGES_MS]
            for _, high_pu in AMPLITUDE_ROWS_PU
        ],
        "emphasis": _emphasis,
        "shown": partial(shown, say=say),
        "when": lambda time_us: say.time(to_datetime(time_us, report.site.zone), milliseconds=False),
        "conclusions": partial(conclusions.conclusions, report, say=say),
        "impact_lines": partial(conclusions.impact_lines, report, say=say),
        "compensation_line": partial(conclusions.compensation_line, report, say=say, worked=True),
        "interruptions_line": partial(conclusions.interruptions_line, report, say=say),
        "identification": partial(_identification, say=say),
        "voltage_lines": partial(_voltage_lines, say=say),
        "tolerance_plot": lambda one: _data_url("image/svg+xml", plots.tolerance_plot(one, say)),
        "voltage_plot": lambda one: _data_url("image/svg+xml", plots.voltage_plot(report, one, say)),
        "csv_url": lambda table: _data_url("text/csv", csv_bytes(table, say)),
    }
    template = environment.get_template("report.html" if report.complaint is None else "complaint.html")
    return template.render(
        file_stem=file_stem, unfinished=now_us < report.period.end_us, version=version("sagwatch")
    )


def _emphasis(value: object) -> str:
    return "breach" if isinstance(value, Breach) else "caution" if isinstance(value, Caution) else ""


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _identification(one: MeterFigures, say: Language) -> dict[str, str]:
    """What item 9.4.3.1 asks to be kept of a metering point, as far as the site file gives it."""
    meter = one.meter
    coordinates = [
        say.number(degrees, 6) for degrees in (meter.latitude, meter.longitude) if degrees is not None
    ]
    wiring = "split" if meter.is_split_phase else meter.wiring
    entries = {
        "customer_code": meter.customer_code,
        "coordinates": "; ".join(coordinates),
        "nominal": f"{_voltage(1000 * meter.nominal_kv, say)} ({say(f'cell.{one.limits.level}')})",
        "contracted": meter.contracted_kv and _voltage(1000 * meter.contracted_kv, say),
        "connection": f"{meter.phases}, {say(f'cell.{wiring}')}",
    }
    return {say(f"column.{key}"): text for key, text in entries.items() if text}


def _voltage_lines(one: MeterFigures, say: Language) -> list[str]:
    """The bands and the extremes, in volts across the meter's inputs, as the customer has to be told them."""

    def span(low_pu: float, high_pu: float) -> dict[str, str]:
        low, high = (_voltage(one.meter.nominal_v * pu, say) for pu in (low_pu, high_pu))
        return {"low": low, "high": high, "low_pu": say.number(low_pu, 3), "high_pu": say.number(high_pu, 3)}

    across = say("cell.across_delta" if one.meter.wiring == "delta" else "cell.across_wye")
    bands, extremes = one.limits.bands, one.voltage_range_pu
    lines = [
        say("page.adequate", across=across, **span(*bands.adequate_pu)),
        say("page.critical", **span(*bands.precarious_pu)),
    ]
    return lines + ([say("page.extremes", **span(*extremes))] if extremes else [])


def _assumption(default: str, say: Language) -> str:
    """A rating's `key = value`, in words."""
    key, value = default.split(" = ")
    return say(f"assumed.{key}", value=value.replace(".", say("format.decimal_mark")))


def _voltage(volts: float, say: Language) -> str:
    return f"{say.number(round(volts, 1))} V" if volts < 1000 else f"{say.number(round(volts / 1000, 3))} kV"
