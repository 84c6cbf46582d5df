"""When each row of a log starts and ends. What the log leaves open is asked, never guessed."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta, tzinfo

from analytics.errors import InputError
from ingest.files.cells import Cell, Row, text_of
from ingest.files.column_names import Column
from ingest.files.dates import DATE_ORDERS, Stamp, merge, read_stamp, zone_named
from ingest.files.headers import Table
from ingest.files.options import DateOrder, FileOptions
from ingest.meters.clocks import Clock, NoZone, RepeatedTime, instant_of
from ingest.meters.messages import Unusable, quoted

_LONGEST_OVERNIGHT = timedelta(hours=12)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SERIAL = re.compile(r"(0|\d{5})[.,]\d+")


class LogTimes:
    def __init__(self, table: Table, options: FileOptions) -> None:
        self._table = table
        self._columns = {field: table.of(field) for field in ("start", "end", "zone")}
        self._stamps: dict[Cell, Stamp | None] = {}
        self._first_rows: dict[Cell, int] = {}
        for row in table.rows:
            for column in table.of("start", "end"):
                if (cell := row[column.index]) not in self._stamps:
                    self._stamps[cell], self._first_rows[cell] = read_stamp(cell), row.number
        declared = next((column.date_order for column in table.columns if column.date_order), None)
        self._order = options.date_order or declared or self._shown_order()
        # A column of milliseconds belongs to the end if it follows one, and else to the start.
        after_ends = {column.index + 1 for column in table.of("end")}
        self._milliseconds = {"end" if c.index in after_ends else "start": c for c in table.of("millisecond")}
        self._clocks = [stamp for stamp in self._stamps.values() if stamp and stamp.clock is not None]
        is_fine = "end" in self._milliseconds or any(
            one.clock and one.clock.microsecond for one in self._clocks
        )
        self.precision_ms = 0 if is_fine else 60_000 if self.lack_seconds() else 1000

    def lack_seconds(self) -> bool:
        return bool(self._clocks) and not any(stamp.has_seconds for stamp in self._clocks)

    def has_start(self, row: Row) -> bool:
        return any(self._stamps[row[column.index]] for column in self._columns["start"])

    def has_fine_ends(self) -> bool:
        """Whether the ends have fractions of a second, without which they give no sag's duration."""
        stamps = (
            self._stamps[row[column.index]] for row in self._table.rows for column in self._columns["end"]
        )
        return "end" in self._milliseconds or any(
            one and one.clock and one.clock.microsecond for one in stamps
        )

    def start_us(self, row: Row, clock: Clock, is_periodic: bool = False) -> int:
        moment, zone = self._moment(row, "start", None, is_periodic)
        where = f"{self._table.grid.source}:{row.number}"
        try:
            return instant_of(moment, zone or clock.zone, clock.repeated)
        except NoZone:
            raise InputError(
                f"{where}: the time {moment} has no zone; set timezone in the site file's [network], "
                "or give --timezone"
            ) from None
        except RepeatedTime as error:
            raise InputError(
                f"{where}: {error}; give --repeated-hour first or second, or write its UTC offset"
            ) from None

    def end_us(self, row: Row, clock: Clock, start_us: int) -> int:
        """An end with no date of its own is on the start's day, or just past its midnight."""
        start, start_zone = self._moment(row, "start", None)
        end, zone = self._moment(row, "end", start.date())
        zone = zone or start_zone or clock.zone
        has_date = any(stamp.dates for stamp in self._row_stamps(row, "end"))
        if not has_date and end - start < -_LONGEST_OVERNIGHT and end.date() < date.max:
            end += timedelta(days=1)
        for pass_ in ("first", "second"):
            if (end_us := instant_of(end, zone, pass_)) >= start_us:
                return end_us
        raise Unusable(f"the end {end} is before the start {start}")

    def _row_stamps(self, row: Row, field: str) -> list[Stamp]:
        return [
            self._stamp(row[column.index], column) for column in self._columns[field] if row[column.index]
        ]

    def _stamp(self, cell: Cell, column: Column) -> Stamp:
        stamp = self._stamps[cell]
        if stamp is None:
            raise Unusable(f"{quoted(column.header)}: {quoted(text_of(cell))} is not a date or a time of day")
        return replace(stamp, zone=column.zone) if column.zone and not stamp.zone else stamp

    def _moment(
        self, row: Row, field: str, default_day: date | None, is_periodic: bool = False
    ) -> tuple[datetime, tzinfo | None]:
        stamps = self._row_stamps(row, field)
        try:
            day, clock, zone = merge(stamps, self._order)
        except Unusable as error:
            raise Unusable(f"the {field}: {error}") from None
        day = day or default_day
        if is_periodic and day and len(self._columns[field]) == 1 and self._clocks:
            # In one column of dates with times, a spreadsheet shows midnight as the date alone.
            clock = clock or time()
        if day is None or clock is None:
            raise Unusable(f"the {field} has no {'time of day' if clock is None else 'date'}")
        if (column := self._milliseconds.get(field)) and (text := text_of(row[column.index])):
            clock = _with_milliseconds(clock, text, column)
        moment = datetime.combine(day, clock)
        if is_periodic and any(_SERIAL.fullmatch(text_of(row[c.index])) for c in self._columns[field]):
            # A day's fraction with five decimals is up to 0.43 s off, which can be the interval before.
            moment = (moment + timedelta(seconds=0.5)).replace(microsecond=0)
        return moment, zone or self._row_zone(row)

    def _row_zone(self, row: Row) -> tzinfo | None:
        for column in self._columns["zone"]:
            if name := text_of(row[column.index]):
                if zone := zone_named(name):
                    return zone
                raise Unusable(f"{quoted(column.header)}: {quoted(name)} is not a time zone or a UTC offset")
        return None

    def _shown_order(self) -> DateOrder:
        """The one order in which every date of the log is a date."""
        dated = {cell: stamp.dates for cell, stamp in self._stamps.items() if stamp and stamp.dates}
        self._check_not_swapped(dated)
        # Only dates with dashes are written year first with two digits.
        year_first = all(
            "-" in text_of(cell)[:3] for cell, dates in dated.items() if len(set(dates.values())) > 1
        )
        possible = [order for order in DATE_ORDERS if order != "ymd" or year_first]
        deciding: Cell | None = None
        for cell, dates in dated.items():
            fitting = [order for order in possible if order in dates]
            if not fitting and deciding is not None and dates.keys() != {"ymd"}:
                raise self._ask(cell, f"and {self._cited(deciding)} put day and month in different orders")
            if fitting and fitting != possible:
                possible, deciding = fitting, cell
        for cell, dates in dated.items():
            readings = {dates[order]: order for order in possible if order in dates}
            if len(readings) > 1:
                days = " or ".join(f"{day.day} {day:%B %Y} ({order})" for day, order in readings.items())
                raise self._ask(cell, f"is ambiguous: day or month first? It could be {days}")
        return possible[0]

    def _check_not_swapped(self, dated: Mapping[Cell, Mapping[DateOrder, date]]) -> None:
        """A month-first spreadsheet that opens a day-first log swaps days 1 to 12, and no others."""
        own = {cell: dates["dmy"] for cell, dates in dated.items() if _ISO_DATE.match(text_of(cell))}
        typed = [cell for cell in dated if cell not in own]
        swappable = [cell for cell, day in own.items() if day.day != day.month]
        if (
            self._table.grid.sheet is not None
            and swappable
            and typed
            and all(day.day <= 12 for day in own.values())
            and all(len(dated[cell]) == 1 for cell in typed)
        ):
            raise InputError(
                f"{self._table.grid.source}: {self._cited(swappable[0])} is a date but "
                f"{self._cited(typed[0])} is text, so the spreadsheet may have swapped day and month; "
                "read the original CSV, or give --date-order if the dates are right"
            )

    def _cited(self, cell: Cell) -> str:
        return f"{quoted(text_of(cell))} on line {self._first_rows[cell]}"

    def _ask(self, cell: Cell, doubt: str) -> InputError:
        return InputError(
            f"{self._table.grid.source}:{self._first_rows[cell]}: the date {quoted(text_of(cell))} {doubt}; "
            "give --date-order dmy or --date-order mdy"
        )


def _with_milliseconds(clock: time, text: str, column: Column) -> time:
    number = text.replace(",", ".").lower()
    if not re.fullmatch(r"\d+\.?\d*(e[+-]?\d\d?)?", number, re.ASCII) or float(number) >= 1000:
        raise Unusable(f"{quoted(column.header)}: {quoted(text)} is not a number of milliseconds under 1000")
    microsecond = min(round(float(number) * 1000), 999_999)
    if clock.microsecond and abs(clock.microsecond - microsecond) >= 1000:
        raise Unusable(f"{quoted(column.header)}: {quoted(text)} disagrees with the time {clock}")
    return clock.replace(microsecond=clock.microsecond or microsecond)
