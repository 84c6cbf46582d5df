"""A text file of samples, as simulators, recorders and spreadsheets write it, cut into cells."""

import csv
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analytics.errors import InputError
from ingest.files.cells import MAX_COLUMNS, MAX_ROWS, clean
from ingest.files.numbers import UnclearMark, decimal_mark, read_quantity
from ingest.files.options import DecimalMark
from ingest.files.text import decode_text, read_bytes
from ingest.meters.messages import Unusable

_LIMIT_BYTES = 64 * 2**20
_SAMPLE_LINES = 300
_ROWS_THAT_SHOW_COLUMNS = 10
_FEWEST_ROWS = 3
_SPACES = " "
_DELIMITERS = (";", "\t", "|", ",", _SPACES)
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,]*(?:[ ']\d{3}[\d.,]*)*(?:[eE][+-]?\d+)?", re.ASCII)
_PLAIN = re.compile(r"[+-]?(?:\d{1,20}\.?\d{0,40}|\.\d{1,40})(?:[eE][+-]?\d{1,2})?", re.ASCII)
_SPACE_BETWEEN_CELLS = re.compile(r"\s+(?![\s(\[])")


@dataclass(frozen=True, slots=True)
class SampleTable:
    path: Path
    delimiter: str
    heading: list[list[str]]
    """The one or two rows above the samples: names, and perhaps units."""
    rows: dict[int, list[str]]
    """By line number."""

    @property
    def columns(self) -> list[int]:
        """Those that hold a number in any of the first rows."""
        first = islice(self.rows.values(), _ROWS_THAT_SHOW_COLUMNS)
        return sorted({index for row in first for index, cell in enumerate(row) if _NUMERIC.fullmatch(cell)})

    def headers(self, column: int) -> list[str]:
        return [row[column] for row in self.heading if column < len(row) and row[column]]

    def numbers(self, column: int, mark: DecimalMark | None) -> NDArray[np.float64]:
        mark = mark or self._decimal_mark()
        cells = ((line, row[column] if column < len(row) else "") for line, row in self.rows.items())
        return np.array([self._number(line, column, cell, mark) for line, cell in cells])

    def _decimal_mark(self) -> DecimalMark | None:
        spread = list(self.rows.values())[:: len(self.rows) // _SAMPLE_LINES + 1]
        shown = decimal_mark(cell for row in spread for cell in row)
        return shown or ("point" if self.delimiter == "," else None)

    def _number(self, line: int, column: int, cell: str, mark: DecimalMark | None) -> float:
        plain = cell.replace(",", ".") if mark == "comma" and "." not in cell else cell
        if (mark == "point" or (mark == "comma" and "." not in cell)) and _PLAIN.fullmatch(plain):
            return float(plain)
        try:
            return read_quantity(cell, mark, {}).value
        except UnclearMark:
            problem = f'"{cell}" may have a decimal mark or grouped thousands; give --decimal point or comma'
        except Unusable as error:
            problem = f"{error}; correct it or take the row out"
        raise InputError(f"{self.path}:{line}: column {column + 1}: {problem}")


def read_table(path: Path) -> SampleTable:
    """Titles above the heading, comments, empty rows and a footer are passed over."""
    text = decode_text(read_bytes(path, _LIMIT_BYTES))
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: the table is too large: the limit is {MAX_ROWS:,} rows")
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    sample = list(lines.values())[:_SAMPLE_LINES]
    delimiter = max(_DELIMITERS, key=lambda choice: _fit([_cells(line, choice) for line in sample]))
    rows = {number: cells for number, line in lines.items() if any(cells := _cells(line, delimiter))}
    span = _span_of_samples(rows)
    samples = {n: cells for n, cells in rows.items() if n in span and not cells[0].startswith("#")}
    above = [cells for number, cells in rows.items() if number < span.start]
    table = SampleTable(path, delimiter, [row for row in above[-2:] if _is_wide(row)], samples)
    if len(samples) < _FEWEST_ROWS or len(table.columns) < 2:
        raise InputError(
            f"{path}: no waveform here; it takes a column of times and a column of voltages, "
            f"as plain numbers, in {_FEWEST_ROWS} rows or more"
        )
    if delimiter == ",":
        _check_widths(table)
    return table


def _fit(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows a delimiter cuts into numbers alone, and how many into at least two."""
    samples = [cells for cells in rows if _is_sample(cells)]
    return sum(all(_NUMERIC.fullmatch(cell) for cell in cells if cell) for cells in samples), len(samples)


def _span_of_samples(rows: dict[int, list[str]]) -> range:
    """The lines from the first sample to the last. A damaged one is inside, so that it is reported."""
    numbered = [number for number, cells in rows.items() if _NUMERIC.fullmatch(next(filter(None, cells)))]
    if not numbered:
        return range(0)
    first, last = numbered[0], max(n for n, cells in rows.items() if n == numbered[-1] or _is_sample(cells))
    match [number for number in rows if number < first][-2:]:
        case [names, doubtful] if _is_wide(rows[names]):
            if not _count_numbers(rows[names]) and _count_numbers(rows[doubtful]):
                first = doubtful
    return range(first, last + 1)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        cells = _SPACE_BETWEEN_CELLS.split(line.strip().removeprefix("#").strip(), MAX_COLUMNS)
        return [] if line.lstrip().startswith("#") and _is_sample(cells) else list(map(clean, cells))
    cells = _split(line, delimiter)
    if len(cells) == 1 and delimiter in cells[0]:  # a spreadsheet that saw one column quotes each row
        cells = _split(cells[0], delimiter)
    return list(map(clean, cells[:MAX_COLUMNS]))


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter, MAX_COLUMNS)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _count_numbers(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMERIC.fullmatch(cell))


def _is_sample(cells: list[str]) -> bool:
    return _count_numbers(cells) > 1


def _is_wide(cells: list[str]) -> bool:
    """More than a title."""
    return sum(map(bool, cells)) > 1


def _check_widths(table: SampleTable) -> None:
    """A decimal comma between commas would move every later cell, and still leave numbers."""
    width = len(table.heading[-1] if table.heading else next(iter(table.rows.values())))
    for line, cells in table.rows.items():
        if _count_numbers(cells[width:]):
            raise InputError(
                f"{table.path}:{line}: {len(cells)} cells in a table of {width} columns; "
                "if numbers have a decimal comma, save the file with semicolons between the cells"
            )
