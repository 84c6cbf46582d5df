"""The voltages and durations of a log, in the unit that its cells, its header or the user gives."""

from collections.abc import Sequence

from analytics.errors import InputError
from ingest.files.cells import Cell, Quantity, Row, text_of
from ingest.files.column_names import INDICATOR_FIELDS, Column
from ingest.files.headers import Table
from ingest.files.numbers import DURATION_UNITS, VOLTAGE_UNITS, UnclearMark, decimal_mark, read_quantity
from ingest.files.options import DecimalMark, FileOptions
from ingest.meters.messages import Unusable, quoted

_LARGEST_PU = 2.0
"""Above any swell that a log shows, and below nearly every value in percent."""


class LogQuantities:
    """The columns of one quantity: the voltages and pre-fault voltages together, or the durations."""

    def __init__(
        self, table: Table, rows: Sequence[Row], columns: Sequence[Column], options: FileOptions
    ) -> None:
        self._source, self._rows, self._columns = table.grid.source, rows, columns
        self._is_duration = any(column.field == "duration" for column in columns)
        self._units = DURATION_UNITS if self._is_duration else VOLTAGE_UNITS
        self._asked_unit = options.duration_unit if self._is_duration else options.voltage_unit
        numeric = table.of("voltage", "prefault", "duration", *INDICATOR_FIELDS)
        self._mark = (
            options.decimal
            or decimal_mark(row[column.index] for row in rows for column in columns)
            or decimal_mark(row[column.index] for row in rows for column in numeric)
        )
        self._has_comma_delimiter = table.grid.delimiter == ","
        self._values = {column: self._read_column(column) for column in columns}
        self._column_units = {column: self._unit_of(column) for column in columns}

    def units(self) -> set[str]:
        """The units that occur in these columns."""
        return {
            unit
            for column, values in self._values.items()
            for value in values.values()
            if isinstance(value, Quantity) and (unit := value.unit or self._column_units[column])
        }

    def doubt(self) -> InputError | None:
        """The question to ask, if some number has no unit."""
        for column in sorted(self._columns, key=lambda c: -max(self._bare(c).values(), default=0.0)):
            bare = self._bare(column)
            if bare and self._column_units[column] is None:
                cell = max(bare, key=bare.__getitem__)
                number = next(row.number for row in self._rows if row[column.index] == cell)
                where = f"{self._source}:{number}: {quoted(text_of(cell))} in {quoted(column.header)}"
                if self._is_duration:
                    return InputError(f"{where} has no unit; give --duration-unit ms, s, min or cycles")
                if bare[cell] <= _LARGEST_PU:
                    return InputError(
                        f"{where} is ambiguous: pu or percent? Give --voltage-unit pu or percent"
                    )
                return InputError(
                    f"{where} is ambiguous: percent or volts? Give --voltage-unit percent, volts, kv or pu"
                )
        return None

    def at(self, row: Row, column: Column) -> Quantity:
        value = self._values[column][row[column.index]]
        if isinstance(value, Unusable):
            raise Unusable(f"{quoted(column.header)}: {value}")
        return Quantity(value.value, value.unit or self._column_units[column])

    def _read_column(self, column: Column) -> dict[Cell, Quantity | Unusable]:
        values: dict[Cell, Quantity | Unusable] = {}
        for row in self._rows:
            if (cell := row[column.index]) not in values:
                try:
                    values[cell] = read_quantity(cell, self._mark_for(cell, column), self._units)
                except Unusable as error:
                    values[cell] = error
                except UnclearMark:
                    raise InputError(
                        f"{self._source}:{row.number}: {quoted(cell)} in {quoted(column.header)} "
                        "is ambiguous: decimals or thousands? Give --decimal comma or point"
                    ) from None
        return values

    def _mark_for(self, cell: Cell, column: Column) -> DecimalMark | None:
        """The decimal mark of a number such as 1.040, which could be read as one or as a thousand.

        No voltage is a thousand per unit or percent. A comma-separated file never has points for thousands.
        """
        written: DecimalMark = "comma" if "," in text_of(cell) else "point"
        if (self._asked_unit or column.unit) in ("pu", "percent"):
            return written
        if self._mark is None and self._has_comma_delimiter and written == "point":
            return written
        return self._mark

    def _bare(self, column: Column) -> dict[Cell, float]:
        values = self._values[column].items()
        return {cell: v.value for cell, v in values if isinstance(v, Quantity) and v.unit is None}

    def _unit_of(self, column: Column) -> str | None:
        """The unit of the column's bare numbers."""
        if self._asked_unit:
            return self._asked_unit
        written = {value.unit for value in self._values[column].values() if isinstance(value, Quantity)} - {
            None
        }
        unit = column.unit or (written.pop() if len(written) == 1 else None)
        if self._is_duration:
            return unit
        largest = max(self._bare(column).values(), default=0.0)
        if unit == "percent" and 0 < largest <= _LARGEST_PU and not self._has_large(column):
            return None  # a spreadsheet that loses its format shows 80% as 0.8
        return unit or (None if self._has_large(column) else "pu")

    def _has_large(self, column: Column) -> bool:
        """Whether any phase has a number that is too large to be per unit."""
        alike = (other for other in self._columns if other.unit == column.unit)
        return any(value > _LARGEST_PU for other in alike for value in self._bare(other).values())
