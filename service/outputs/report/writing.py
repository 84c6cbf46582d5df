"""Write a report's page, and its tables beside it."""

from pathlib import Path
from typing import Literal

from analytics.errors import InputError
from service.outputs.report import fault_tables, prodist_tables
from service.outputs.report.content import Report
from service.outputs.report.files import csv_files, xlsx_file
from service.outputs.report.language import Language
from service.outputs.report.page import render

_ON_THE_PAGE = (
    prodist_tables.summary,
    prodist_tables.aggregates,
    prodist_tables.regions,
    prodist_tables.steady_state,
    prodist_tables.sets,
    fault_tables.incidents,
    fault_tables.trv,
    fault_tables.trv_incidents,
)


def page_path(report: Report, output: Path | None) -> Path:
    name = f"{report.site.network.id}-{report.month}.html"
    if output is None or output.is_dir() or not output.suffix:
        return (output or Path()) / name
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--output: {output} must be a folder or end in .html; for spreadsheets, add --tables"
        )
    return output


def write_report(
    report: Report, say: Language, page: Path, kind: Literal["csv", "xlsx"] | None
) -> list[Path]:
    """The files that were written, the page first."""
    tables = [build(report, say) for build in _ON_THE_PAGE]
    contents = {page: render(report, tables, say).encode(errors="replace")}
    if kind is not None:
        tables.append(prodist_tables.ten_minute_values(report, say))
        contents |= csv_files(page, tables, say) if kind == "csv" else xlsx_file(page, tables)
    page.parent.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    return list(contents)
