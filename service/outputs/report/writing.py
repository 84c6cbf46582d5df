"""Write a report's page, and its tables beside it."""

from pathlib import Path
from typing import Literal

from analytics.errors import InputError
from service.outputs.report import event_tables, fault_tables, steady_state_tables
from service.outputs.report.content import Report
from service.outputs.report.files import csv_files, xlsx_file
from service.outputs.report.language import Language
from service.outputs.report.page import render

_OF_A_NETWORK = (
    event_tables.summary,
    event_tables.aggregates,
    event_tables.regions,
    steady_state_tables.steady_state,
    steady_state_tables.sets,
    fault_tables.incidents,
    fault_tables.trv,
    fault_tables.trv_incidents,
    event_tables.counts,
    event_tables.interruptions,
    steady_state_tables.compensation,
)
_OF_A_METER = (
    event_tables.events_with_causes,
    event_tables.counts,
    event_tables.regions,
    event_tables.interruptions,
    steady_state_tables.steady_state,
    steady_state_tables.sets,
    steady_state_tables.compensation,
)


def _file_stem(report: Report) -> str:
    period = report.period
    meter = [] if report.complaint is None else [report.meters[0].meter.id]
    when = period.month if period.kind == "month" else f"{period.first_day}-{period.kind}"
    return "-".join([report.site.network.id, *meter, when])


def page_path(report: Report, output: Path | None) -> Path:
    name = f"{_file_stem(report)}.html"
    if output is None or output.is_dir() or not output.suffix:
        return (output or Path()) / name
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--output: {output} must be a folder or end in .html; for spreadsheets, add --tables"
        )
    return output


def write_report(
    report: Report, say: Language, page: Path, kind: Literal["csv", "xlsx"] | None, now_us: int
) -> list[Path]:
    """The files that were written, the page first."""
    tables = [build(report, say) for build in (_OF_A_NETWORK if report.complaint is None else _OF_A_METER)]
    contents = {page: render(report, tables, say, _file_stem(report), now_us).encode(errors="replace")}
    if kind is not None:
        tables.append(steady_state_tables.ten_minute_values(report, say))
        contents |= csv_files(page, tables, say) if kind == "csv" else xlsx_file(page, tables)
    page.parent.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return list(contents)
