"""CSV and its kin: text in rows, with commas, semicolons, tabs or bars between the cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from analytics.errors import InputError
from ingest.files.cells import MAX_COLUMNS, MAX_ROWS, Grid, Row, clean
from ingest.files.headers import HEADER_ROWS, header_score
from ingest.files.options import FileOptions

_DELIMITERS = ";\t,|"
_SAMPLE_CHARS = 200_000
_MAX_LINE_CHARS = 100_000
_LONG_LINE = re.compile(rf"^.{{{_MAX_LINE_CHARS + 1}}}", re.MULTILINE)
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)


def read_delimited(source: str, text: str, options: FileOptions) -> Grid:
    """The delimiter is the one that gives the most recognisable header."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{source}: the table is too large: the limit is {MAX_ROWS:,} rows")
    if long_line := _LONG_LINE.search(text):
        number = text.count("\n", 0, long_line.start()) + 1
        raise InputError(f"{source}:{number}: not a table: the line has over {_MAX_LINE_CHARS:,} characters")
    declared = _DECLARED.match(text)
    choices = declared[1] if declared and declared[1] in _DELIMITERS else _DELIMITERS
    delimiter = max(choices, key=lambda choice: _score(source, text[:_SAMPLE_CHARS], choice, options))
    return Grid(source, list(_rows(source, text, delimiter)), delimiter=delimiter)


def _score(source: str, text: str, delimiter: str, options: FileOptions) -> tuple[int, int]:
    best = (0, 0)
    try:
        for row in islice(_rows(source, text, delimiter), HEADER_ROWS):
            best = max(best, (header_score(row, options), len(row.cells)))
    except InputError:
        pass  # if this delimiter is chosen all the same, reading the rows reports it
    return best


def _rows(source: str, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallowed_rows(cells, delimiter):
                raise InputError(f'{source}:{number}: a quote (") is never closed; close it or remove it')
            if len(cells) == 1 and cells[0].count(delimiter) > 1:
                # A spreadsheet that opened the file as one column saves each row in quotes.
                cells = next(csv.reader([cells[0].replace("\n", " ")], delimiter=delimiter))
            cleaned = tuple(map(clean, cells[:MAX_COLUMNS]))
            if any(cleaned):
                yield Row(number, cleaned)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}:{number}: not a table ({error}); is a quote left open?") from None


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Detect an unclosed quote: a note may run over several lines, but those do not look like rows."""
    enough = max(len(cells) - 1, 2)
    return any(line.count(delimiter) >= enough for cell in cells for line in cell.split("\n")[1:])
