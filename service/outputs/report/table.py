"""One table of the report, which both the page and the spreadsheets show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import compress
from typing import Self, TypeAlias

from analytics.meter import Meter
from service.outputs.report.language import Language
from service.outputs.spreadsheets import Cell, Sheet

Value: TypeAlias = Cell | datetime | tuple[str, ...]

_NAMES_SHOWN = 6


class Breach(str):
    """Text that tells of a broken limit, and is shown so."""

    __slots__ = ()


class Caution(str):
    """Text that deserves a look, though no limit is broken."""

    __slots__ = ()


class MeterName(str):
    """A meter's id, which spreadsheets keep. The page shows its name."""

    name: str

    @classmethod
    def of(cls, meter: Meter) -> Self:
        text = cls(meter.id)
        text.name = meter.name or meter.id
        return text


@dataclass(frozen=True, slots=True)
class Column:
    header: str
    decimals: int | None = None
    """Of a number, or of a time's seconds. None for text."""


@dataclass(frozen=True, slots=True)
class Table:
    name: str
    """The same in every language: it names the CSV file."""
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]

    def of_meter(self, meter_id: str) -> Self:
        """One meter's rows of a table whose first column is the meter."""
        return replace(
            self, columns=self.columns[1:], rows=[row[1:] for row in self.rows if row[0] == meter_id]
        )

    def without_empty_columns(self) -> Self:
        kept = [any(row[at] is not None for row in self.rows) for at in range(len(self.columns))]
        rows = [list(compress(row, kept)) for row in self.rows]
        return replace(self, columns=list(compress(self.columns, kept)), rows=rows)

    def sheet(self) -> Sheet:
        rows = [list(map(_cell, row, self.columns)) for row in self.rows]
        return Sheet(self.title, [column.header for column in self.columns], rows)


def new_table(name: str, say: Language, rows: Sequence[Sequence[Value]], /, **columns: int | None) -> Table:
    """Each keyword is the key of a column's header, with its decimals."""
    headers = [Column(say(f"column.{key.removesuffix('_')}"), places) for key, places in columns.items()]
    return Table(name, say(f"table.{name}"), headers, rows)


def shown(value: Value, column: Column, say: Language) -> str:
    if value is None:
        return "–"
    if isinstance(value, datetime):
        return say.time(value, milliseconds=bool(column.decimals))
    if isinstance(value, MeterName):
        return value.name
    if isinstance(value, tuple):
        more = len(value) - _NAMES_SHOWN
        return ", ".join(shown(item, column, say) for item in value[:_NAMES_SHOWN]) + (
            f" (+{more})" if more > 0 else ""
        )
    return value if isinstance(value, str) else say.number(value, column.decimals)


def _cell(value: Value, column: Column) -> Cell:
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds" if column.decimals else "seconds")
    if isinstance(value, tuple):
        return ", ".join(value)
    # Three places more than the page shows: enough to recompute with, and no binary noise.
    return round(value, (column.decimals or 0) + 3) if isinstance(value, float) else value
