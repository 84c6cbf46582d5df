"""Numbers as people type them: with a decimal comma or point, grouped thousands and a unit."""

import math
import re
from collections.abc import Iterable

from ingest.files.cells import Cell, Quantity, folded
from ingest.files.options import DecimalMark
from ingest.meters.messages import Unusable, quoted


def _spellings(**units: str) -> dict[str, str]:
    return {spelling: unit for unit, spellings in units.items() for spelling in spellings.split()}


VOLTAGE_UNITS = _spellings(
    pu="pu", percent="% pct percent perc percentage percentual porcentagem", volts="v volt volts", kv="kv"
)
DURATION_UNITS = _spellings(
    ms="ms msec millisecond milliseconds milissegundo milissegundos",
    s="s sec secs second seconds seg segundo segundos",
    min="min minute minutes minuto minutos",
    cycles="cyc cycle cycles ciclo ciclos",
)

_NUMBER = re.compile(r"([+-]?[\d.,][\d.,' ]*?)(e[+-]?\d{1,3})? ?([a-z%][a-z.]*)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}([, '])\d{3}(?:\1\d{3})*)(?:\.\d*)?"),
    "comma": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}([. '])\d{3}(?:\1\d{3})*)(?:,\d*)?"),
}
_CLOCK_DURATION = re.compile(r"(?:(\d{1,5}):)?(\d{1,2}):([0-5]\d)(?:[.,](\d{1,9})|:(\d{3}))?", re.ASCII)


class UnclearMark(Exception):
    """A number such as 1.040, which is one or a thousand."""


def _marks_that_fit(digits: str) -> list[DecimalMark]:
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]


def decimal_mark(cells: Iterable[Cell]) -> DecimalMark | None:
    """The mark that these cells show, if they agree on one."""
    shown: set[DecimalMark] = set()
    for cell in set(cells):
        if isinstance(cell, str) and (number := _NUMBER.fullmatch(folded(cell))):
            marks = _marks_that_fit(number[1])
            shown.update(marks if len(marks) == 1 else ())
    return shown.pop() if len(shown) == 1 else None


def read_quantity(cell: Cell, mark: DecimalMark | None, units: dict[str, str]) -> Quantity:
    """`mark` decides only the numbers that can be read both ways."""
    if isinstance(cell, Quantity):
        if cell.unit is not None and cell.unit not in units.values():
            raise Unusable(f"{cell.value:g}% is not in a unit of this column")
        return cell
    if units is DURATION_UNITS and ":" in cell:
        return _clock_duration(cell)
    number = _NUMBER.fullmatch(folded(cell))
    marks = _marks_that_fit(number[1]) if number and re.search(r"\d", number[1]) else []
    unit = number and number[3] and number[3].replace(".", "")
    if number is None or not marks or (unit and unit not in units):
        raise Unusable(f"{quoted(cell)} is not a number" if cell else "it is empty")
    if _EITHER_WAY.fullmatch(number[1]) and not number[2] and units.get(unit or "") not in ("pu", "percent"):
        if mark is None:
            raise UnclearMark(cell)
        marks = [mark]
    elif _EITHER_WAY.fullmatch(number[1]):
        marks = ["comma" if "," in number[1] else "point"]
    grouping = "[. ']" if marks[0] == "comma" else "[, ']"
    value = float(re.sub(grouping, "", number[1]).replace(",", ".") + (number[2] or ""))
    if not math.isfinite(value):
        raise Unusable(f"{quoted(cell)} is not a finite number")
    return Quantity(value, units[unit] if unit else None)


def _clock_duration(text: str) -> Quantity:
    """Hours, minutes and seconds. Two parts are minutes and seconds only where a fraction shows it."""
    parts = _CLOCK_DURATION.fullmatch(text)
    if parts is None or parts[1] is parts[4] is None or (parts[1] and int(parts[2]) > 59):
        raise Unusable(f"{quoted(text)} is not a duration such as 00:00:01,040")
    hours, minutes, seconds = (int(part or 0) for part in parts.groups()[:3])
    return Quantity(hours * 3600 + minutes * 60 + float(f"{seconds}.{parts[4] or parts[5] or 0}"), "s")
