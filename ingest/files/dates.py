"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import get_args
from zoneinfo import ZoneInfo

from ingest.files.cells import Cell, Quantity, folded, text_of
from ingest.files.options import DateOrder
from ingest.meters.messages import Unusable

DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
ZONE = r"(?:utc|gmt)? ?[+-]\d{1,2}(?::?\d\d)?|utc|gmt|brt|z"

_TIME = re.compile(
    r"(?<![\d:])(?P<hour>\d{1,2})[:h](?P<minute>\d\d)"
    r"(?:(?::|min|m)(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9})|:(?P<milli>\d{3}))?s?)?"
    rf"(?![\d:]|[.,]\d)(?: ?(?P<half>[ap])\.? ?m\b\.?)?(?: ?\(?(?P<zone>{ZONE})\)?$)?",
    re.ASCII,
)
_COMPACT = re.compile(r"^(\d{4})-?(\d\d)-?(\d\d)[t _]?(\d\d)(\d\d)(\d\d)(?!\d)", re.ASCII)
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january janeiro", "february fevereiro", "march marco", "april abril", "may maio", "june junho",
            "july julho", "august agosto", "september setembro sept", "october outubro", "november novembro",
            "december dezembro",
        ),
        1,
    )
    for full in names.split()
    for name in (full, full[:3])
}  # fmt: skip
_IDLE_WORD = re.compile(
    r"de|of|at|as|t|st|nd|rd|th|o|feira|(mon|tue|wed|thu|fri|sat|sun|seg|ter|qua|qui|sex|sab|dom)[a-z]*"
)
_SERIAL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001  (a spreadsheet's days have no zone)
_LAST_SERIAL = 100_000
_FIRST_EPOCH_S = 9e8


@dataclass(frozen=True, slots=True)
class Stamp:
    """What one cell says of a moment."""

    dates: Mapping[DateOrder, date] = field(default_factory=dict)
    """Its date in each order in which it is one."""
    clock: time | None = None
    zone: tzinfo | None = None
    has_seconds: bool = True


def zone_named(text: str) -> tzinfo | None:
    """From "UTC", "-03:00", "GMT-3", "BRT" or "America/Recife"."""
    name = folded(text)
    if offset := re.fullmatch(r"(?:utc|gmt)? ?([+-])(\d{1,2}):?([0-5]\d)?", name):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-span if offset[1] == "-" else span) if span <= timedelta(hours=14) else None
    if name in ("z", "utc", "gmt", "brt"):
        return timezone(timedelta(hours=-3)) if name == "brt" else UTC
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(text)
    return None


def read_stamp(cell: Cell) -> Stamp | None:
    """None if the cell is no date and no time."""
    text = folded(text_of(cell))
    if isinstance(cell, Quantity) or re.fullmatch(r"\d+([.,]\d+)?", text, re.ASCII):
        if not re.fullmatch(r"20\d{6}(\d{6}([.,]\d+)?)?", text):
            return _from_number(cell.value if isinstance(cell, Quantity) else float(text.replace(",", ".")))
        text = f"{text[:4]}-{text[4:6]}-{text[6:8]} {text[8:]}".strip()
    text = _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", text)
    found = _TIME.search(text)
    rest = f"{text[: found.start()]} {text[found.end() :]}" if found else text
    dates = _dates(rest.strip())
    if dates is None or not (dates or found):
        return None
    if found is None:
        return Stamp(dates)
    clock, zone = _clock(found), zone_named(found["zone"]) if found["zone"] else None
    if clock is None or (found["zone"] and zone is None):
        return None
    return Stamp(dates, clock, zone, found["second"] is not None)


def _clock(found: re.Match[str]) -> time | None:
    hour = int(found["hour"])
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    microsecond = int((found["fraction"] or found["milli"] or "").ljust(6, "0")[:6])
    try:
        return time(hour, int(found["minute"]), int(found["second"] or 0), microsecond)
    except ValueError:
        return None


def _from_number(value: float) -> Stamp | None:
    """A spreadsheet's serial day, or Unix time. For dates since 2000, the number's size tells which."""
    if 0 <= value < 1 or 36_526 <= value < _LAST_SERIAL:
        moment = _SERIAL_EPOCH + timedelta(milliseconds=round(value * 86_400_000))
        if value < 1:
            return Stamp(clock=moment.time())
        return Stamp(dict.fromkeys(DATE_ORDERS, moment.date()), moment.time() if value % 1 else None)
    for per_second in (1, 1e3, 1e6, 1e9):
        if _FIRST_EPOCH_S <= value / per_second < 10 * _FIRST_EPOCH_S:
            moment = datetime.fromtimestamp(value / per_second, UTC)
            return Stamp(dict.fromkeys(DATE_ORDERS, moment.date()), moment.time(), UTC)
    return None


@lru_cache(maxsize=4096)
def _dates(text: str) -> Mapping[DateOrder, date] | None:
    """Empty for no text, and None for text that is not a date."""
    parts = [part for part in re.findall(r"\d+|[^\W\d_]+|:", text) if not _IDLE_WORD.fullmatch(part)]
    if not parts:
        return {}
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    months = [str(_MONTHS[part]) for part in parts if part in _MONTHS]
    if len(parts) != 3 or len(numbers) + len(months[:1]) != 3:
        return None
    if months:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        readings = dict.fromkeys(DATE_ORDERS, (year, months[0], day))
    elif len(numbers[0]) == 4:
        readings = dict.fromkeys(DATE_ORDERS, (numbers[0], numbers[1], numbers[2]))
    else:
        first, second, third = numbers
        readings = {
            "dmy": (third, second, first),
            "mdy": (third, first, second),
            "ymd": (first, second, third),
        }
    dates = {order: day_ for order, reading in readings.items() if (day_ := _date(*reading))}
    return dates or None


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    try:
        return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except ValueError:
        return None


def merge(stamps: Sequence[Stamp], order: DateOrder) -> tuple[date | None, time | None, tzinfo | None]:
    """The date, time and zone of cells that give one moment between them."""
    whole = [stamp for stamp in stamps if stamp.dates and stamp.clock is not None and stamp.zone]
    if whole and all(stamp.dates for stamp in stamps):
        stamps = whole[:1]  # the same moment in UTC and in local time
    if any(stamp.dates and order not in stamp.dates for stamp in stamps):
        raise Unusable(f"it is not a date in the order {order}")
    days = {stamp.dates[order] for stamp in stamps if stamp.dates}
    clocks = {stamp.clock for stamp in stamps if stamp.clock is not None}
    if len(clocks) > 1:
        clocks.discard(time())  # a date's own midnight
    if len(days) > 1 or len({clock.replace(microsecond=0) for clock in clocks}) > 1:
        raise Unusable("its columns disagree; name the right one with --column")
    zone = next((stamp.zone for stamp in stamps if stamp.zone), None)
    return max(days, default=None), max(clocks, default=None), zone
