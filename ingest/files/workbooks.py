"""XLSX workbooks, by the values that their cells show."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from analytics.errors import InputError
from ingest.files.cells import MAX_COLUMNS, MAX_ROWS, Cell, Grid, Quantity, Row, clean

MAX_UNPACKED_BYTES = 256 * 2**20

_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_MAX_MERGED_ROWS = 100
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')


def read_workbook(source: str, data: bytes, sheet: str | None) -> list[Grid]:
    """The named sheet, or every one that is visible."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not bear on values
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{source}: the workbook is too large: over {MAX_UNPACKED_BYTES >> 20} MB unpacked"
                )
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            pages = _chosen(source, book.worksheets, sheet)
            return [
                Grid(
                    source if len(pages) == 1 else f"{source}[{page.title}]", _rows(page, archive), page.title
                )
                for page in pages
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own classes through
        raise InputError(
            f"{source}: not a readable XLSX workbook ({type(error).__name__}); save it again as XLSX or CSV"
        ) from None


def _chosen(source: str, pages: list[Any], sheet: str | None) -> list[Any]:
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"]
    named = [page for page in pages if page.title.strip().lower() == sheet.strip().lower()]
    if not named:
        titles = ", ".join(repr(page.title) for page in pages)
        raise InputError(f"{source}: there is no sheet {sheet!r}; the sheets are {titles}")
    return named


def _rows(page: Any, archive: zipfile.ZipFile) -> list[Row]:
    page.reset_dimensions()  # some writers declare a size that leaves rows out
    rows = {}
    for number, cells in enumerate(page.iter_rows(max_row=MAX_ROWS), 1):
        values = [_value(cell) for cell in cells[:MAX_COLUMNS]]
        if any(values):
            rows[number] = values
    # The streaming reader does not give merged ranges, and the other would expand each in memory.
    for reference in _MERGED_RANGE.findall(archive.read(page._worksheet_path)):
        _fill_merged(rows, reference.decode())
    return [Row(number, tuple(values)) for number, values in rows.items()]


def _fill_merged(rows: dict[int, list[Cell]], reference: str) -> None:
    """A cell that is merged down, such as one date for three phases, holds for each of its rows."""
    column, top, _, bottom = (bound or 1 for bound in range_boundaries(reference))
    if column > len(rows.get(top, ())):
        return
    for number in range(top + 1, min(bottom, top + _MAX_MERGED_ROWS) + 1):
        if number in rows:
            rows[number] += [""] * (column - len(rows[number]))
            rows[number][column - 1] = rows[top][column - 1]


def _value(cell: Any) -> Cell:
    match cell.value:
        case None:
            return ""
        case bool():
            return str(cell.value)
        case int() | float():
            if "%" in cell.number_format and "%" in _LITERALS.sub("", cell.number_format):
                return Quantity(round(cell.value * 100, 9), "percent")
            return Quantity(float(cell.value))
        case datetime() if cell.value.time() == time() and "h" not in cell.number_format.lower():
            return str(cell.value.date())
        case datetime() | date() | time():
            return str(cell.value)
        case timedelta():
            minutes, seconds = divmod(cell.value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return clean(str(cell.value))
