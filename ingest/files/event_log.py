"""From the rows of an event log to events."""

import re
from collections.abc import Iterator
from typing import cast

from analytics.errors import InputError
from analytics.events import Event
from analytics.instants import MILLISECOND_US, to_iso
from ingest.files.cells import Row, folded, text_of
from ingest.files.headers import Column, Table
from ingest.files.log_quantities import LogQuantities
from ingest.files.log_times import LogTimes
from ingest.files.options import FileOptions
from ingest.meters import native
from ingest.meters.clocks import Clock
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Rejection, Unusable, quoted, reject
from ingest.meters.source import MeterSource
from ingest.meters.units import DurationUnit, VoltageUnit, line_voltages, milliseconds, phases_named

_SUMMARY = re.compile(r"(sub)?(total|totais|totals|soma|sum|media|average|mean)\b")
_CUT_SHORT = re.compile(r"\d+([-/.:]|$)")
"""What is left of a row's number or date, in a file that was cut."""
_LINES_NAMED = 5


class EventLog:
    """One table. Making it raises `InputError` for what is ambiguous throughout; a bad row is set aside."""

    def __init__(self, table: Table, decoder: Decoder, options: FileOptions, now_us: int) -> None:
        self._table, self._decoder, self._options, self._now_us = table, decoder, options, now_us
        self._source = table.grid.source
        self._ids = {folded(name): name for name in decoder.meters} | {name: name for name in decoder.meters}
        self._columns = {
            field: table.of(field) for field in ("meter", "phase", "voltage", "prefault", "duration")
        }
        if any(column.phase for column in self._columns["voltage"]):
            self._columns["voltage"] = [column for column in self._columns["voltage"] if column.phase]
        self._times = LogTimes(table, options)
        self._rows = self._event_rows()
        self._default_meter = self._find_default_meter()
        voltage_columns = self._columns["voltage"] + self._columns["prefault"]
        self._voltages = LogQuantities(table, self._rows, voltage_columns, options)
        self._durations = LogQuantities(table, self._rows, self._columns["duration"], options)
        if self._durations.doubt() and self._times.has_fine_ends():
            self._columns["duration"] = []
        elif doubt := self._durations.doubt():
            raise doubt
        if doubt := self._voltages.doubt():
            raise doubt

    def messages(self) -> Iterator[Event | Rejection]:
        meters = {}
        for row in self._rows:
            try:
                meter = self._meter(row)
                meters[meter.id] = meter
                yield from self._events(row, meter)
            except Unusable as error:
                text = ";".join(map(text_of, row.cells)).encode(errors="replace")
                yield reject(error, f"{self._source}:{row.number}", text, from_file=True)
        if self._voltages.units() & {"volts", "kv"}:
            bases = (f"{meter.base_v:.5g} V at {meter.id}" for meter in list(meters.values())[:_LINES_NAMED])
            self._options.remark(f"{self._source}: 1 pu is taken as {', '.join(bases)}")

    def _event_rows(self) -> list[Row]:
        """Without repeated headers, totals, and the notes that have neither a time nor a voltage."""
        rows, passed = [], []
        for row in self._table.rows:
            if self._times.has_start(row) or not self._is_remark(row):
                rows.append(row)
            else:
                passed.append(str(row.number))
        if passed:
            more = f" and {len(passed) - _LINES_NAMED} more" if passed[_LINES_NAMED:] else ""
            lines = ", ".join(passed[:_LINES_NAMED])
            self._options.remark(
                f"{self._source}: passed over, as a title, a note or a total: line {lines}{more}"
            )
        return rows

    def _is_remark(self, row: Row) -> bool:
        texts = [folded(text_of(cell)) for cell in row.cells if cell]
        if any(_SUMMARY.match(text) for text in texts[:2]) or texts[0].startswith("#"):
            return True
        # A whole row in one cell, as when its delimiter is another, is an event that must not vanish.
        if len(texts) == 1 and len(re.findall(r"\d[;,\t|]|[;,\t|]\d", texts[0])) > 2:
            return False
        starts = (texts[0], *(text_of(row[column.index]) for column in self._table.of("start")))
        if any(_CUT_SHORT.match(text) for text in starts):
            return False
        values = (text_of(row[c.index]) for c in self._columns["voltage"] + self._columns["duration"])
        return not any(re.match(r"[+-]?[.,]?\d", value) for value in values)

    def _find_default_meter(self) -> str | None:
        """--meter, the sheet's name, or the site's only meter."""
        named = {text_of(row[column.index]) for row in self._rows for column in self._columns["meter"]} - {""}
        if self._options.meter and len(named) == 1 and folded(named.pop()) not in self._ids:
            self._columns["meter"] = []  # the log's own name for the meter that the user means
        of_sheet = self._ids.get(folded(self._table.grid.sheet or ""))
        default = self._options.meter or of_sheet or self._decoder.only_meter
        if default is None and not self._columns["meter"]:
            raise InputError(
                f"{self._source}:{self._table.header.number}: no column names the meter; "
                "give --meter ID, or --column meter=HEADER"
            )
        return default

    def _text(self, row: Row, field: str) -> str:
        return next((text_of(row[column.index]) for column in self._columns[field]), "")

    def _meter(self, row: Row) -> MeterSource:
        width = len(self._table.header.cells)
        if self._table.grid.delimiter and any(row.cells[width:]):
            raise Unusable(f"the row has {len(row.cells)} cells, and the header {width}")
        name = self._text(row, "meter") or self._default_meter
        if name is None:
            raise Unusable("the row names no meter: fill it in, or give --meter")
        known = self._ids.get(name) or self._ids.get(folded(name))
        if known is None:
            raise self._decoder.unknown_meter(name)
        return self._decoder.meters[known]

    def _events(self, row: Row, meter: MeterSource) -> list[Event]:
        """One, unless the row gives its phases different durations."""
        clock = self._decoder.clocks[meter.id]
        start_us = self._times.start_us(row, clock)
        start = to_iso(clock.corrected(start_us, self._now_us))
        voltages, prefaults = self._by_phase(row, meter, "voltage"), self._by_phase(row, meter, "prefault")
        if not voltages:
            raise Unusable(f"{quoted(self._columns['voltage'][0].header)}: the voltage is empty")
        by_duration: dict[float, list[str]] = {}
        for phase in voltages:
            by_duration.setdefault(self._duration_ms(row, meter, phase, start_us), []).append(phase)
        objects = (
            {
                "start": start,
                "duration_ms": duration_ms,
                "voltage_pu": {phase: voltages[phase] for phase in phases},
                "prefault_pu": {phase: prefaults.get(phase) for phase in phases},
            }
            for duration_ms, phases in by_duration.items()
        )
        return [native.read_event(fields, meter.id, Clock(None), self._now_us) for fields in objects]

    def _by_phase(self, row: Row, meter: MeterSource, field: str) -> dict[str, float]:
        values: dict[str, float] = {}
        for column in self._columns[field]:
            if row[column.index]:
                quantity = self._voltages.at(row, column)
                unit = cast(VoltageUnit, quantity.unit)
                is_wide = field == "prefault" and not column.phase and self._columns["voltage"][0].phase
                phases = "ABC" if is_wide else self._phases(row, meter, column, unit)
                values |= dict.fromkeys(phases, meter.per_unit(quantity.value, unit))
        return values

    def _phases(self, row: Row, meter: MeterSource, column: Column, unit: VoltageUnit) -> str:
        name = column.phase or self._text(row, "phase") or self._options.phase
        if not name and len(meter.phases) == 1:
            return meter.phases
        if not name and not self._columns["phase"]:
            raise InputError(
                f"{self._source}:{self._table.header.number}: no column names the phase; "
                "give --column phase=HEADER, or --phase ABC for rows that stand for all three"
            )
        phases = phases_named(name or "")
        if not phases:
            raise Unusable(
                f"{quoted(name)} is not a phase, such as A, L1 or R" if name else "the phase is empty"
            )
        if meter.wiring == "delta":
            return line_voltages(phases)
        if len(phases) == 2 and (column.phase or unit in ("volts", "kv")):
            raise Unusable(
                f'{quoted(name)} looks like a line voltage: if so, give the meter wiring = "delta"'
            )
        return phases

    def _duration_ms(self, row: Row, meter: MeterSource, phase: str, start_us: int) -> float:
        own = [c for c in self._columns["duration"] if line_voltages(c.phase) == phase and row[c.index]]
        columns = own or [c for c in self._columns["duration"] if not c.phase and row[c.index]]
        if columns:
            quantity = self._durations.at(row, columns[0])
            frequency_hz = self._decoder.senders.frequency_hz
            return milliseconds(quantity.value, cast(DurationUnit, quantity.unit), frequency_hz)
        if not any(row[column.index] for column in self._table.of("end")):
            raise Unusable("the row has neither a duration nor an end")
        return (self._times.end_us(row, self._decoder.clocks[meter.id], start_us) - start_us) / MILLISECOND_US
