"""From the rows of a log of periodic readings to readings."""

from typing import cast

from analytics.events import Reading
from analytics.instants import to_iso
from ingest.files.cells import Row, text_of
from ingest.files.column_names import INDICATOR_FIELDS, Column
from ingest.files.headers import Table, readings_columns
from ingest.files.log_rows import LogRows, as_wired
from ingest.files.numbers import VOLTAGE_UNITS, read_quantity
from ingest.files.options import FileOptions
from ingest.kinds.reading import read_reading
from ingest.meters.clocks import Clock
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Rejection, Unusable, quoted
from ingest.meters.source import MeterSource
from ingest.meters.units import VoltageUnit, line_voltages

_KEYS = {
    "thd": "thd_pct",
    "pst": "pst",
    "dttp": "thd_even_pct",
    "dtti": "thd_odd_pct",
    "dtt3": "thd_triplen_pct",
}
"""A reading's key for each indicator that has phases."""
_INDICATOR_UNITS = {name: unit for name, unit in VOLTAGE_UNITS.items() if unit in ("percent", "pu")}


class ReadingsLog:
    """One table. Making it raises `InputError` for what is ambiguous throughout; a bad row is set aside."""

    def __init__(self, table: Table, decoder: Decoder, options: FileOptions, now_us: int) -> None:
        table = readings_columns(table, options)
        self._decoder, self._now_us = decoder, now_us
        self._columns = {field: table.of(field) for field in ("voltage", *INDICATOR_FIELDS)}
        self._log = LogRows(table, decoder, options, lambda _row: True)
        if doubt := self._log.voltages.doubt():
            raise doubt

    def messages(self) -> list[Reading | Rejection]:
        return list(self._log.read_each(self._reading))

    def _reading(self, row: Row, meter: MeterSource) -> Reading:
        clock = self._decoder.clocks[meter.id]
        time_us = clock.corrected(self._log.times.start_us(row, clock, is_periodic=True), self._now_us)
        voltages = self._log.per_unit(row, meter, as_wired(self._columns["voltage"], meter))
        if not voltages:
            raise Unusable(f"{quoted(self._columns['voltage'][0].header)}: the voltage is empty")
        fields: dict[str, object] = {"time": to_iso(time_us), "voltage_pu": voltages}
        if meter.wiring != "delta":
            fields["line_voltage_pu"] = self._line_voltages(row, meter)
        for field, key in _KEYS.items():
            # A value that names no phase is the worst one's, and the indicators take the worst phase anyway.
            fields[key] = {
                phase: _indicator(row, column)
                for column in as_wired(self._columns[field], meter)
                if row[column.index]
                for phase in (self._log.phases(row, meter, column) if column.phase else voltages)
            }
        for column in self._columns["unbalance"]:
            fields["unbalance_pct"] = _indicator(row, column) if row[column.index] else None
        return read_reading(fields, meter.id, Clock(None), self._now_us)

    def _line_voltages(self, row: Row, meter: MeterSource) -> dict[str, float]:
        """The voltages between lines, in a log that also has the voltages to neutral."""
        values = {}
        for column in self._columns["voltage"]:
            if len(column.phase) == 2 and row[column.index]:
                quantity = self._log.voltages.at(row, column)
                values[line_voltages(column.phase)] = meter.line_per_unit(
                    quantity.value, cast(VoltageUnit, quantity.unit)
                )
        return values


def _indicator(row: Row, column: Column) -> float:
    """No indicator reaches a thousand, so a comma or a point in one is its decimal mark."""
    cell = row[column.index]
    try:
        return read_quantity(cell, "comma" if "," in text_of(cell) else "point", _INDICATOR_UNITS).value
    except Unusable as error:
        raise Unusable(f"{quoted(column.header)}: {error}") from None
