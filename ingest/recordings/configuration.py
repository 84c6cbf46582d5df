"""The configuration (.cfg) of a COMTRADE recording: IEEE C37.111 of 1991, 1999 and 2013."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

from analytics.errors import InputError
from ingest.recordings.text import numbered_lines

DATA_FORMATS = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
_DATE = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})")
_ISO_DATE = re.compile(r"(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})")
_TIME = re.compile(r"(\d{1,2}): ?(\d{1,2}): ?(\d{1,2})(?:\.(\d{0,12}))?")
_TIME_CODE = re.compile(r"([+-]?)(1[0-4]|0?\d)(?:h([0-5]\d)?)?t?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class AnalogDefinition:
    name: str
    phase: str
    unit: str
    multiplier: float
    offset: float
    skew_us: float
    lowest: float
    highest: float
    to_primary: float


@dataclass(frozen=True, slots=True)
class SamplingRate:
    rate_hz: float
    """0 where the timestamps give the time."""
    last_sample: int


@dataclass(frozen=True, slots=True)
class Configuration:
    station: str
    analogs: tuple[AnalogDefinition, ...]
    status_count: int
    frequency_hz: float
    rates: tuple[SamplingRate, ...]
    start: datetime
    """Of the first sample. It has a zone only where the file gives one."""
    data_format: str
    timestamp_unit_s: float
    notes: tuple[str, ...]


class _Rows:
    """The lines of a configuration, read in order, with errors that name the line."""

    def __init__(self, name: str, text: str, first_line: int) -> None:
        self._name = name
        self._lines = numbered_lines(text, first_line)[::-1]
        self._number = first_line

    def __bool__(self) -> bool:
        return bool(self._lines)

    def take(self, what: str, least: int = 1) -> list[str]:
        if not self._lines:
            raise InputError(f"{self._name}: the configuration is truncated: it ends before {what}")
        self._number, line = self._lines.pop()
        fields = [field.strip().strip('"') for field in line.split(",")]
        if len(fields) < least:
            raise self.error(f'expected {what}, in {least} fields between commas, but found "{line[:60]}"')
        return fields

    def number(self, text: str, what: str, blank: float | None = None) -> float:
        if not text and blank is not None:
            return blank
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f'{what} must be a number, not "{text[:30]}"')
        return value

    def count(self, text: str, what: str) -> int:
        value = self.number(text, what)
        if not (0 <= value < 1e10 and value.is_integer()):
            raise self.error(f'{what} must be a whole number, not "{text[:30]}"')
        return int(value)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._name}:{self._number}: {problem}")


def parse_configuration(name: str, text: str, first_line: int = 1) -> Configuration:
    rows = _Rows(name, text, first_line)
    heading = rows.take("the station's name")
    is_1991 = len(heading) < 3 or heading[2] in ("", "1991")
    analog_count, status_count = _channel_counts(rows)
    analogs = tuple(_analog(rows, number) for number in range(1, analog_count + 1))
    for number in range(1, status_count + 1):
        rows.take(f"status channel {number}", 2)
    frequency_hz = rows.number(_alone(rows, "the line frequency"), "the line frequency")
    rates = _rates(rows)
    start, in_nanoseconds, notes = _start(rows, month_first=is_1991)
    rows.take("the trigger's date and time", 2)
    data_format = rows.take("the data format")[0].upper()
    if data_format not in DATA_FORMATS:
        raise rows.error(f'the data format "{data_format[:30]}" is none of {", ".join(DATA_FORMATS)}')
    multiplier = rows.number(rows.take("")[0], "the time multiplier", blank=1) if rows else 1
    if rows:
        start = start.replace(tzinfo=_zone(rows))
    unit_s = (multiplier or 1) * (1e-9 if in_nanoseconds else 1e-6)
    return Configuration(
        heading[0], analogs, status_count, frequency_hz, rates, start, data_format, unit_s, notes
    )


def _alone(rows: _Rows, what: str) -> str:
    first, *others = rows.take(what)
    if any(others):
        raise rows.error(f"expected {what} alone; do the channel counts match the channels listed?")
    return first


def _channel_counts(rows: _Rows) -> tuple[int, int]:
    fields = rows.take('the channel counts of a COMTRADE file, such as "8,6A,2D"', 3)
    total = rows.count(fields[0], "the number of channels")
    analog = rows.count(fields[1].rstrip("Aa"), "the number of analog channels")
    status = rows.count(fields[2].rstrip("Dd"), "the number of status channels")
    if total != analog + status:
        raise rows.error(f"{analog} analog and {status} status channels do not add up to {total}")
    if not analog:
        raise rows.error("the recording has no analog channel")
    return analog, status


def _analog(rows: _Rows, number: int) -> AnalogDefinition:
    fields = rows.take(f"analog channel {number}", 10)
    if any(fields[13:]):
        raise rows.error(f"analog channel {number} has over 13 fields; is there a comma in a name or number?")
    primary, secondary, stored_as = [*fields[10:], "", "", ""][:3]
    to_primary = 1.0
    if stored_as.upper() == "S":
        ratio = (
            rows.number(primary, "the primary rating", 0),
            rows.number(secondary, "the secondary rating", 0),
        )
        to_primary = ratio[0] / ratio[1] if all(ratio) else 1.0
    return AnalogDefinition(
        name=fields[1],
        phase=fields[2],
        unit=fields[4],
        multiplier=rows.number(fields[5], "the multiplier"),
        offset=rows.number(fields[6], "the offset", 0),
        skew_us=rows.number(fields[7], "the skew", 0),
        lowest=rows.number(fields[8], "the lowest value", 0),
        highest=rows.number(fields[9], "the highest value", 0),
        to_primary=to_primary,
    )


def _rates(rows: _Rows) -> tuple[SamplingRate, ...]:
    count = rows.count(_alone(rows, "the number of sampling rates"), "the number of sampling rates")
    rates: list[SamplingRate] = []
    for _ in range(max(count, 1)):
        fields = rows.take("a sampling rate and its last sample", 2)
        rate_hz, last = rows.number(fields[0], "the sampling rate"), rows.count(fields[1], "the last sample")
        if rate_hz and not 1e-6 <= rate_hz <= 1e9:
            raise rows.error(f"{rate_hz:g} Hz is not a sampling rate")
        if last <= (rates[-1].last_sample if rates else 1):
            raise rows.error(f"the last sample at this rate, {last}, does not come after the one before")
        rates.append(SamplingRate(rate_hz if count else 0, last))
    return tuple(rates)


def _start(rows: _Rows, month_first: bool) -> tuple[datetime, bool, tuple[str, ...]]:
    """The first sample's time, whether timestamps count nanoseconds, and a note on an odd date."""
    date_text, time_text = rows.take("the first sample's date and time", 2)[:2]
    form = "mm/dd/yy" if month_first else "dd/mm/yyyy"
    unreadable = rows.error(f'"{date_text[:20]},{time_text[:30]}" is not a time as {form},hh:mm:ss.ssssss')
    notes: tuple[str, ...] = ()
    if iso := _ISO_DATE.fullmatch(date_text):
        year, month, day = map(int, iso.groups())
    elif written := _DATE.fullmatch(date_text):
        first, second, year = map(int, written.groups())
        month, day = (first, second) if month_first else (second, first)
        if month > 12:
            month, day = day, month
            notes = (
                f'its date "{date_text}" is not {form} as its revision says: day and month were swapped',
            )
        if len(written[3]) == 2:
            year += 2000 if year < 70 else 1900
    else:
        raise unreadable
    clock = _TIME.fullmatch(time_text)
    if clock is None or int(clock[3]) > 60 or not 1900 <= year <= 2200:
        raise unreadable
    try:
        minute = datetime(year, month, day, int(clock[1]), int(clock[2]))  # noqa: DTZ001 (the zone comes later)
    except ValueError:
        raise unreadable from None
    fraction = clock[4] or "0"
    return minute + timedelta(seconds=float(f"{clock[3]}.{fraction}")), len(fraction) > 6, notes


def _zone(rows: _Rows) -> timezone | None:
    code = rows.take("")[0]
    if code.lower() in ("", "x"):
        return None
    match = _TIME_CODE.fullmatch(code)
    if match is None:
        raise rows.error(f'the time code "{code[:20]}" is not an offset from UTC such as -3 or +5h30')
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)
