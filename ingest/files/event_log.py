"""From the rows of an event log to events."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

from analytics.errors import InputError
from analytics.events import INTERRUPTION_BELOW_PU, SAG_BELOW_PU, SWELL_ABOVE_PU, Event
from analytics.instants import MILLISECOND_US, to_iso
from ingest.files.cells import Row, text_of
from ingest.files.event_types import Edge, EventType, edge, event_type
from ingest.files.headers import Table, event_columns
from ingest.files.log_quantities import LogQuantities
from ingest.files.log_rows import LogRows, as_wired, few
from ingest.files.options import FileOptions
from ingest.meters import native
from ingest.meters.clocks import Clock
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Rejection, Unusable, quoted
from ingest.meters.source import MeterSource
from ingest.meters.units import DurationUnit, line_voltages, milliseconds

_Voltages = dict[str, list[float]]
"""By phase, each voltage that a row gives for it."""

_ROUNDING_MS = 20
_ROUNDING_SHARE = 0.05
"""An end and a duration agree within these, and within the precision of the log's times."""


@dataclass(frozen=True, slots=True)
class _Entry:
    """What one row says."""

    row: Row
    meter: MeterSource
    time_us: int
    voltages: _Voltages
    kind: EventType | None
    edge: Edge | None


class EventLog:
    """One table. Making it raises `InputError` for what is ambiguous throughout; a bad row is set aside."""

    def __init__(self, table: Table, decoder: Decoder, options: FileOptions, now_us: int) -> None:
        self._table = table = event_columns(table, options)
        self._decoder, self._options, self._now_us = decoder, options, now_us
        self._columns = {f: table.of(f) for f in ("voltage", "prefault", "duration", "end", "type", "edge")}
        self._skipped: Counter[str] = Counter()
        self._log = LogRows(table, decoder, options, self._is_variation)
        self._has_known_types = bool(self._skipped) or any(map(self._type, self._log.rows))
        self._durations = LogQuantities(table, self._log.rows, self._columns["duration"], options)
        if self._durations.doubt() and self._log.times.has_fine_ends():
            self._columns["duration"] = []
        elif doubt := self._durations.doubt():
            raise doubt
        if doubt := self._log.voltages.doubt() or self._depth_doubt():
            raise doubt
        self._other_ends: dict[int, str] = {}
        self._contradicted: list[int] = []

    def messages(self) -> list[Event | Rejection]:
        results: list[Event | Rejection] = []
        entries = list(self._log.read_each(self._entry))
        for first, last in self._paired([entry for entry in entries if isinstance(entry, _Entry)]):
            try:
                results += self._events(first, last)
            except Unusable as error:
                results.append(self._log.rejection(last.row, error))
        self._remark_on_rows()
        return results + [entry for entry in entries if isinstance(entry, Rejection)]

    def _remark_on_rows(self) -> None:
        remark = self._log.remark
        if self._skipped:
            counts = few(f"{count} of {quoted(name)}" for name, count in self._skipped.items())
            remark(f"rows that are no sag, swell or interruption were skipped: {counts}")
        if unknown := {self._type_text(row) for row in self._log.rows if not self._type(row)} - {""}:
            remark(f"rows of unknown types were read as sags and swells: {few(map(quoted, sorted(unknown)))}")
        if self._contradicted:
            remark(
                f"the type does not fit the voltage on line {few(self._contradicted)}; the voltage was used. "
                "If the column holds how far the voltage moved, give --voltage-is depth"
            )
        if self._other_ends:
            remark(f"the duration was used, but the end disagrees: {few(self._other_ends.values())}")
        if self._log.rows and self._log.times.lack_seconds():
            remark(
                "the times have no seconds, so events of one minute are taken to start together; "
                "a spreadsheet drops seconds that its cells do not show"
            )

    def _type_text(self, row: Row) -> str:
        """Of several columns of types, the first that is understood."""
        texts = [text for column in self._columns["type"] if (text := text_of(row[column.index]))]
        return next(filter(event_type, texts), texts[0] if texts else "")

    def _type(self, row: Row) -> EventType | None:
        return event_type(self._type_text(row))

    def _is_variation(self, row: Row) -> bool:
        if self._type(row) == "other":
            self._skipped[self._type_text(row)] += 1
        return self._type(row) != "other"

    def _depth_doubt(self) -> InputError | None:
        depths = [column for column in self._columns["voltage"] if column.statistic == "depth"]
        cells = ((row, column) for row in self._log.rows for column in depths if row[column.index])
        if self._options.voltage_is is None and (first := next(cells, None)):
            row, column = first
            return InputError(
                f"{self._table.grid.source}:{row.number}: {quoted(text_of(row[column.index]))} in "
                f"{quoted(column.header)} is ambiguous: is it what fell, or what was left? "
                "Give --voltage-is depth or --voltage-is residual"
            )
        return None

    def _entry(self, row: Row, meter: MeterSource) -> _Entry:
        time_us = self._log.times.start_us(row, self._decoder.clocks[meter.id])
        kind, voltages = self._type(row), _Voltages()
        for column in as_wired(self._columns["voltage"], meter):
            for phase, value in self._log.per_unit(row, meter, [column]).items():
                is_depth = self._options.voltage_is == "depth"
                voltages.setdefault(phase, []).append(_from_depth(value, kind) if is_depth else value)
        edges = (edge(text_of(row[column.index])) for column in self._columns["edge"])
        return _Entry(row, meter, time_us, voltages, kind, next(filter(None, edges), None))

    def _paired(self, entries: list[_Entry]) -> Iterator[tuple[_Entry, _Entry]]:
        """Each event's first and last row. They are one row, unless the log has one for each edge."""
        if not self._columns["edge"]:
            yield from zip(entries, entries, strict=True)
            return
        begun: dict[tuple[object, ...], _Entry] = {}
        unended = []
        for entry in sorted(entries, key=lambda one: (one.time_us, one.edge == "out")):
            key = (entry.meter.id, entry.kind, self._log.phase_name(entry.row))
            if entry.edge == "in":
                unended += [begun[key]] if key in begun else []
                begun[key] = entry
            else:
                yield begun.pop(key, entry) if entry.edge else entry, entry
        unended += begun.values()
        yield from ((entry, entry) for entry in unended if self._has_length(entry.row))
        if waiting := [entry.row.number for entry in unended if not self._has_length(entry.row)]:
            self._log.remark(f"an event begins and never ends, so it is not counted: line {few(waiting)}")
        if not any(column.statistic in ("worst", "min", "max") for column in self._columns["voltage"]):
            self._log.remark(
                "each event has the worse voltage of its two rows; if those are only where it crossed the "
                "threshold, name its extreme with --column voltage=HEADER"
            )

    def _has_length(self, row: Row) -> bool:
        """Some logs give the row that begins an event a duration of zero."""
        columns = self._columns["duration"] + self._columns["end"]
        return any(re.search("[1-9]", text_of(row[column.index])) for column in columns)

    def _events(self, first: _Entry, last: _Entry) -> list[Event]:
        """A row's events. There are several if its phases differ in duration, or one both sags and swells."""
        meter, row = last.meter, last.row
        seen = {
            p: first.voltages.get(p, []) + last.voltages.get(p, []) for p in first.voltages | last.voltages
        }
        if not seen:
            raise Unusable(f"{quoted(self._columns['voltage'][0].header)}: the voltage is empty")
        self._check_type(last, seen)
        prefaults = self._log.per_unit(first.row, meter, as_wired(self._columns["prefault"], meter))
        groups: dict[tuple[float, int], dict[str, float]] = {}
        for phase, values in seen.items():
            duration_ms = self._duration_ms(first, last, phase)
            for place, voltage_pu in enumerate(_extremes(values)):
                groups.setdefault((duration_ms, place), {})[phase] = voltage_pu
        events = []
        for (duration_ms, _), voltages in groups.items():
            is_lone_end = first is last and last.edge == "out"
            start_us = first.time_us - (round(duration_ms * MILLISECOND_US) if is_lone_end else 0)
            fields = {
                "start": to_iso(self._decoder.clocks[meter.id].corrected(start_us, self._now_us)),
                "duration_ms": duration_ms,
                "voltage_pu": voltages,
                "prefault_pu": {phase: prefaults.get(phase) for phase in voltages},
            }
            event = native.read_event(fields, meter.id, Clock(None), self._now_us)
            events.append(replace(event, worst_only=self._log.is_worst_only(row, meter)))
        return events

    def _check_type(self, entry: _Entry, seen: _Voltages) -> None:
        lowest, highest = min(map(min, seen.values())), max(map(max, seen.values()))
        name = self._type_text(entry.row)
        if name and entry.kind is None and self._has_known_types and highest < INTERRUPTION_BELOW_PU:
            raise Unusable(
                f"the type {quoted(name)} is not known, and its value would make it an interruption; "
                'if it is one, write "interruption" there'
            )
        fits = {"sag": lowest < 1, "swell": highest > 1, "interruption": lowest < 0.5}
        if not fits.get(entry.kind or "", True):
            self._contradicted.append(entry.row.number)

    def _duration_ms(self, first: _Entry, last: _Entry, phase: str) -> float:
        row = last.row
        given = [column for column in self._columns["duration"] if row[column.index]]
        own = [column for column in given if line_voltages(column.phase) == phase]
        columns = own or [column for column in given if not column.phase]
        if not columns:
            if (by_end_ms := self._by_end_ms(first, last)) is None:
                raise Unusable("the row has neither a duration nor an end")
            return by_end_ms
        quantity = self._durations.at(row, columns[0])
        frequency_hz = self._decoder.senders.frequency_hz
        duration_ms = milliseconds(quantity.value, cast(DurationUnit, quantity.unit), frequency_hz)
        if not own:
            self._compare_with_end(first, last, duration_ms)
        return duration_ms

    def _by_end_ms(self, first: _Entry, last: _Entry) -> float | None:
        if first is not last:
            return (last.time_us - first.time_us) / MILLISECOND_US
        if not any(last.row[column.index] for column in self._columns["end"]):
            return None
        end_us = self._log.times.end_us(last.row, self._decoder.clocks[last.meter.id], last.time_us)
        return (end_us - last.time_us) / MILLISECOND_US

    def _compare_with_end(self, first: _Entry, last: _Entry, duration_ms: float) -> None:
        line = last.row.number
        try:
            by_end_ms = self._by_end_ms(first, last)
        except Unusable as error:
            self._other_ends[line] = f"on line {line}, {error}"
            return
        allowed_ms = self._log.times.precision_ms + _ROUNDING_MS + _ROUNDING_SHARE * duration_ms
        if by_end_ms is not None and abs(by_end_ms - duration_ms) > allowed_ms:
            self._other_ends[line] = f"on line {line} it gives {by_end_ms:.10g} ms, not {duration_ms:.10g} ms"


def _extremes(values_pu: list[float]) -> list[float]:
    """A phase's sag and its swell. If it has neither, its value that is farthest from nominal."""
    lowest, highest = min(values_pu), max(values_pu)
    found = [lowest] * (lowest < SAG_BELOW_PU) + [highest] * (highest > SWELL_ABOVE_PU)
    return found or [max(values_pu, key=lambda value: abs(value - 1))]


def _from_depth(depth_pu: float, kind: EventType | None) -> float:
    """The depth of a row whose type is a swell is how far the voltage rose."""
    if not 0 <= depth_pu <= 1:
        raise Unusable(f"a depth must lie between 0 and 100%, and this is {100 * depth_pu:.4g}%")
    return round(1 + depth_pu if kind == "swell" else 1 - depth_pu, 9)
