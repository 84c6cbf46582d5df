"""The report's tables as files."""

from collections.abc import Sequence
from pathlib import Path

from service.outputs.report.language import Language
from service.outputs.report.table import Table
from service.outputs.spreadsheets import to_csv, to_xlsx


def csv_bytes(table: Table, say: Language) -> bytes:
    sheet = table.sheet()
    return to_csv(sheet.headers, sheet.rows, decimal_comma=say.decimal_comma).encode("utf-8-sig")


def csv_files(page: Path, tables: Sequence[Table], say: Language) -> dict[Path, bytes]:
    return {
        page.with_name(f"{page.stem}-{table.name.replace('_', '-')}.csv"): csv_bytes(table, say)
        for table in tables
    }


def xlsx_file(page: Path, tables: Sequence[Table]) -> dict[Path, bytes]:
    return {page.with_suffix(".xlsx"): to_xlsx(table.sheet() for table in tables)}
