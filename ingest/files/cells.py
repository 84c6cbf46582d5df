"""The rows and cells of a table, whichever kind of file it came from."""

import re
import unicodedata
from dataclasses import dataclass
from typing import TypeAlias

MAX_ROWS = 1_048_576
MAX_COLUMNS = 256
MAX_CELL_CHARS = 200
"""No date, number or id is longer, so the rest of a cell is never looked at."""

_FORCED_TEXT = re.compile(r"""^'|^="(.*)"$|^"(.*)"$""")
_BLANKS = frozenset(("-", "--", "---", "n/a", "na", "n/d", "null", "none", "#n/a", "#n/d"))


@dataclass(frozen=True, slots=True)
class Quantity:
    value: float
    unit: str | None = None


Cell: TypeAlias = str | Quantity
"""A spreadsheet's number is a `Quantity`: unlike text, it leaves no doubt about its decimal mark."""


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    cells: tuple[Cell, ...]

    def __getitem__(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class Grid:
    source: str
    """The file, and the sheet if there are several."""
    rows: list[Row]
    """Those that are not empty."""
    sheet: str | None = None
    delimiter: str | None = None


def clean(text: str) -> str:
    """Without padding, the marks that force a spreadsheet to keep text, and the signs for "no value"."""
    text = text.strip()[:MAX_CELL_CHARS]
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKC", text) if unicodedata.category(c) != "Cf")
        text = re.sub("[−–—]", "-", text).strip()
    if text[:1] in "'=\"":
        text = _FORCED_TEXT.sub(r"\1\2", text).strip()
    return "" if text.lower() in _BLANKS else text


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell.value:.15g}{'%' if cell.unit else ''}"


def folded(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).lower()
