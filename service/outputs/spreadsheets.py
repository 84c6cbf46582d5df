"""Tables as CSV or XLSX in which text stays text: no cell is ever run as a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from analytics.errors import InputError

Cell: TypeAlias = str | int | float | bool | None

XLSX_MAX_ROWS = 1_048_575
_XLSX_MAX_TEXT = 32_767
_FORMULA_START = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    """At most 31 characters, and none of `[]:*?/\\`."""
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def to_csv(headers: Sequence[str], rows: Iterable[Sequence[Cell]], *, decimal_comma: bool = False) -> str:
    """CSV text, with an apostrophe before any text that a spreadsheet would run.

    `decimal_comma` gives semicolons and decimal commas, as a Brazilian spreadsheet expects. Save the text as
    "utf-8-sig" for Excel to read its accents.
    """
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if decimal_comma else ",")
    writer.writerow(_csv_cell(header, decimal_comma) for header in headers)
    writer.writerows([_csv_cell(_writable(cell), decimal_comma) for cell in row] for row in rows)
    return text.getvalue()


def to_xlsx(sheets: Iterable[Sheet]) -> bytes:
    """A workbook whose numbers are numbers, and whose text is stored as text, unchanged."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for sheet in sheets:
        if len(sheet.rows) > XLSX_MAX_ROWS:
            raise InputError(f"{sheet.name}: {len(sheet.rows):,} rows do not fit an XLSX sheet; use CSV")
        page = workbook.create_sheet(sheet.name)
        page.freeze_panes = "A2"
        for number, row in enumerate((sheet.headers, *sheet.rows), start=1):
            for column, value in enumerate(map(_writable, row), start=1):
                if isinstance(value, str):
                    page.cell(number, column, value[:_XLSX_MAX_TEXT]).data_type = "s"
                else:
                    page.cell(number, column, value)
        for column, header in enumerate(sheet.headers):
            widest = max(len(str(cell)) for cell in (header, *(row[column] for row in sheet.rows[:200])))
            page.column_dimensions[get_column_letter(column + 1)].width = min(widest + 3, 60)
            page.cell(1, column + 1).font = Font(bold=True)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _writable(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return _UNWRITABLE.sub("\ufffd", cell)
    if isinstance(cell, float) and not math.isfinite(cell):
        return None
    return cell


def _csv_cell(cell: Cell, decimal_comma: bool) -> Cell:
    if isinstance(cell, str):
        return f"'{cell}" if _FORMULA_START.match(cell) else cell
    if isinstance(cell, float) and decimal_comma:
        return str(cell).replace(".", ",")
    return cell
