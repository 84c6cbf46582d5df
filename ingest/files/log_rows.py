"""What logs of events and of readings share: their rows of data, and each one's meter, time and voltages."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar, cast

from analytics.errors import InputError
from ingest.files.cells import Row, folded, text_of
from ingest.files.column_names import Column
from ingest.files.headers import Table, listed
from ingest.files.log_quantities import LogQuantities
from ingest.files.log_times import LogTimes
from ingest.files.options import WORST_PHASE, FileOptions
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Rejection, Unusable, quoted, reject
from ingest.meters.source import MeterSource
from ingest.meters.units import VoltageUnit, line_voltages, phases_named

_SUMMARY = re.compile(r"(sub)?(total|totais|totals|soma|sum|media|average|mean|m(in|ax)(imum|im[oa])?)\b")
_CUT_SHORT = re.compile(r"\d+([-/.:]|$)")
"""What is left of a row's number or date, in a file that was cut."""
_WORST_NAMES = re.compile(r"(worst|pior)( (phase|fase))?")
_MOST_NAMED = 5

_Result = TypeVar("_Result")


def few(items: Iterable[object]) -> str:
    """The first five, and how many more."""
    texts = list(map(str, items))
    more = f" and {len(texts) - _MOST_NAMED} more" if texts[_MOST_NAMED:] else ""
    return ", ".join(texts[:_MOST_NAMED]) + more


class LogRows:
    """Making it raises `InputError` for what is ambiguous throughout. `is_wanted` picks the rows to read."""

    def __init__(
        self, table: Table, decoder: Decoder, options: FileOptions, is_wanted: Callable[[Row], bool]
    ) -> None:
        self.table, self._decoder, self._options = table, decoder, options
        self.times = LogTimes(table, options)
        self.rows = list(filter(is_wanted, self._data_rows()))
        self._ids = {folded(name): name for name in decoder.meters} | {name: name for name in decoder.meters}
        self._meter_columns, self._phase_columns = table.of("meter"), table.of("phase")
        self._default_meter = self._find_default_meter()
        self._meters_seen: dict[str, MeterSource] = {}
        self.voltages = LogQuantities(table, self.rows, table.of("voltage", "prefault"), options)

    def remark(self, text: str) -> None:
        self._options.remark(f"{self.table.grid.source}: {text}")

    def read_each(self, read: Callable[[Row, MeterSource], _Result]) -> Iterator[_Result | Rejection]:
        """A row that cannot be read is set aside, and costs no other."""
        for row in self.rows:
            try:
                meter = self._meter(row)
                self._meters_seen[meter.id] = meter
                yield read(row, meter)
            except Unusable as error:
                yield self.rejection(row, error)
        if unread := self.table.unread():
            self.remark(f"these columns are not read: {listed(self.table.header, unread)}")
        if self._meters_seen and self.voltages.units() & {"volts", "kv"}:
            bases = (f"{meter.base_v:.5g} V at {meter.id}" for meter in self._meters_seen.values())
            self.remark(f"1 pu is taken as {few(bases)}")

    def rejection(self, row: Row, reason: Unusable) -> Rejection:
        text = ";".join(map(text_of, row.cells)).encode(errors="replace")
        return reject(reason, f"{self.table.grid.source}:{row.number}", text, from_file=True)

    def per_unit(self, row: Row, meter: MeterSource, columns: Sequence[Column]) -> dict[str, float]:
        """By phase, the voltages in these columns."""
        values: dict[str, float] = {}
        for column in columns:
            if row[column.index]:
                quantity = self.voltages.at(row, column)
                unit = cast(VoltageUnit, quantity.unit)
                is_wide = (
                    column.field == "prefault" and not column.phase and self.table.of("voltage")[0].phase
                )
                phases = "ABC" if is_wide else self.phases(row, meter, column, unit in ("volts", "kv"))
                values |= dict.fromkeys(phases, meter.per_unit(quantity.value, unit))
        return values

    def phase_name(self, row: Row) -> str:
        return next((text_of(row[c.index]) for c in self._phase_columns), "") or self._options.phase or ""

    def is_worst_only(self, row: Row, meter: MeterSource) -> bool:
        """Whether the row gives the worst phase without saying which it was."""
        is_worst = _WORST_NAMES.fullmatch(folded(self.phase_name(row)))
        return bool(is_worst) and len(meter.phases) > 1 and not self.table.of("voltage")[0].phase

    def phases(self, row: Row, meter: MeterSource, column: Column, in_volts: bool = False) -> str:
        """The phases that a cell stands for. An unnamed worst phase takes A's place."""
        name = column.phase or self.phase_name(row)
        if _WORST_NAMES.fullmatch(folded(name)):
            return "A" if len(meter.phases) > 1 else meter.phases
        if not name and len(meter.phases) == 1:
            return meter.phases
        if not name and not self._phase_columns:
            raise InputError(
                f"{self.table.where}: no column names the phase; give --column phase=HEADER, or --phase "
                f"{WORST_PHASE} if the rows give the worst phase, or --phase A for a log of one phase"
            )
        phases = phases_named(name)
        if not phases:
            raise Unusable(
                f"{quoted(name)} is not a phase, such as A, L1 or R" if name else "the phase is empty"
            )
        if meter.wiring == "delta":
            return line_voltages(phases)
        if len(phases) == 2 and (column.phase or in_volts):
            raise Unusable(
                f'{quoted(name)} looks like a line voltage: if so, give the meter wiring = "delta"'
            )
        return phases

    def _data_rows(self) -> list[Row]:
        """Without repeated headers, totals, and the notes that have neither a time nor a voltage."""
        rows, passed = [], []
        for row in self.table.rows:
            if self.times.has_start(row) or not self._is_remark(row):
                rows.append(row)
            else:
                passed.append(row.number)
        if passed:
            self.remark(f"passed over, as a title, a note or a total: line {few(passed)}")
        return rows

    def _is_remark(self, row: Row) -> bool:
        texts = [folded(text_of(cell)) for cell in row.cells if cell]
        if any(_SUMMARY.match(text) for text in texts[:2]) or texts[0].startswith("#"):
            return True
        # A whole row in one cell, as when its delimiter is another, is an event that must not vanish.
        if len(texts) == 1 and len(re.findall(r"\d[;,\t|]|[;,\t|]\d", texts[0])) > 2:
            return False
        starts = (texts[0], *(text_of(row[column.index]) for column in self.table.of("start")))
        if any(_CUT_SHORT.match(text) for text in starts):
            return False
        values = (text_of(row[column.index]) for column in self.table.of("voltage", "duration"))
        return not any(re.match(r"[+-]?[.,]?\d", value) for value in values)

    def _find_default_meter(self) -> str | None:
        """--meter, the sheet's name, or the site's only meter."""
        named = {text_of(row[column.index]) for row in self.rows for column in self._meter_columns} - {""}
        if self._options.meter and len(named) == 1 and folded(named.pop()) not in self._ids:
            self._meter_columns = []  # the log's own name for the meter that the user means
        of_sheet = self._ids.get(folded(self.table.grid.sheet or ""))
        default = self._options.meter or of_sheet or self._decoder.only_meter
        if default is None and not self._meter_columns:
            raise InputError(
                f"{self.table.where}: no column names the meter; give --meter ID, or --column meter=HEADER"
            )
        return default

    def _meter(self, row: Row) -> MeterSource:
        width = len(self.table.header.cells)
        if self.table.grid.delimiter and any(row.cells[width:]):
            raise Unusable(f"the row has {len(row.cells)} cells, and the header {width}")
        name = next((text_of(row[column.index]) for column in self._meter_columns), "") or self._default_meter
        if name is None:
            raise Unusable("the row names no meter: fill it in, or give --meter")
        known = self._ids.get(name) or self._ids.get(folded(name))
        if known is None:
            raise self._decoder.unknown_meter(name)
        return self._decoder.meters[known]


def as_wired(columns: Sequence[Column], meter: MeterSource) -> Sequence[Column]:
    """Of a log with voltages both to neutral and between lines, those that the meter's wiring names."""
    return [c for c in columns if (len(c.phase) == 2) == (meter.wiring == "delta")] or columns
