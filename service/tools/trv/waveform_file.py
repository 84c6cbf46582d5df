"""The recovery voltage in a CSV file from ATP or a recorder."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analytics.errors import InputError
from analytics.trv.recorded import Recovery, find_recovery
from ingest.files.cells import folded
from ingest.files.options import DecimalMark
from ingest.meters.messages import quoted
from service.tools.trv.waveform_table import SampleTable, read_table

_MICROSECONDS = {
    **dict.fromkeys(("s", "sec", "seg", "second", "seconds", "segundo", "segundos"), 1e6),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds", "milissegundos"), 1e3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds", "microssegundos"), 1.0),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e-3),
}
_KILOVOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), 1e-3),
    **dict.fromkeys(("kv", "kilovolt", "kilovolts"), 1.0),
}
_TIME_NAMES = frozenset(("t", "time", "tempo"))
_LARGEST = 1e15
_WORD = re.compile(r"[^\s_()\[\]{}<>/,:.#-]+")


@dataclass(frozen=True, slots=True)
class WaveformOptions:
    """What a user can say about a file that does not say it itself. A unit here goes before the header's."""

    time_unit: str | None = None
    voltage_unit: str | None = None
    column: str | None = None
    minus: str | None = None
    zero_us: float | None = None
    decimal: DecimalMark | None = None


def read_recovery(path: Path, options: WaveformOptions) -> Recovery:
    table = read_table(path)
    time_column = _time_column(table)
    others = [column for column in table.columns if column != time_column]
    minus = None if options.minus is None else _named(table, others, options.minus)
    voltage_column = _voltage_column(table, [column for column in others if column != minus], options.column)
    time_us = _values(table, time_column, "time", options)
    voltage_kv = _values(table, voltage_column, "voltage", options)
    if minus is not None:
        voltage_kv -= _values(table, minus, "voltage", options)
    kept = _in_order(table, time_us, voltage_kv)
    try:
        return find_recovery(time_us[kept], voltage_kv[kept], options.zero_us)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _words(header: str) -> list[str]:
    return _WORD.findall(folded(header))


def _time_column(table: SampleTable) -> int:
    """The first that is named as time or has a unit of time; failing that, the first of all."""
    for column in table.columns:
        named = any(_TIME_NAMES.intersection(_words(header)[:1]) for header in table.headers(column))
        if named or _header_unit(table, column, _MICROSECONDS):
            return column
    return table.columns[0]


def _voltage_column(table: SampleTable, columns: list[int], name: str | None) -> int:
    if name is not None:
        return _named(table, columns, name)
    likely = [column for column in columns if _header_unit(table, column, _KILOVOLTS)] or columns
    if len(likely) != 1:
        raise InputError(
            f"{table.path}: which column is the voltage across the pole? "
            f"Give --column, by name or number: {_listed(table, likely)}"
        )
    return likely[0]


def _named(table: SampleTable, columns: list[int], name: str) -> int:
    """By its header, with or without the unit, or by its number."""
    wanted = _words(name)
    headers = {column: [_words(header) for header in table.headers(column)] for column in columns}
    for spellings in (
        headers,
        {column: [words[:-1] for words in headers[column]] for column in columns},
        {column: [[str(column + 1)]] for column in columns},
    ):
        matches = [column for column in columns if wanted and wanted in spellings[column]]
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"{table.path}: {quoted(name)} is not one voltage column of: {_listed(table, columns)}")


def _listed(table: SampleTable, columns: list[int]) -> str:
    return ", ".join(_label(table, column) for column in columns[:12]) or "there is none"


def _label(table: SampleTable, column: int) -> str:
    headers = " ".join(table.headers(column))
    return f"{column + 1} ({quoted(headers)})" if headers else str(column + 1)


def _header_unit(table: SampleTable, column: int, units: dict[str, float]) -> float | None:
    """The last word of its header. A lone "v" or "s" is a name, unless it stands under one."""
    headers = table.headers(column)
    words = _words(" ".join(headers))
    if not words or (len(words) == 1 and len(words[0]) == 1):
        return None
    return units.get(words[-1])


def _values(table: SampleTable, column: int, quantity: str, options: WaveformOptions) -> NDArray[np.float64]:
    """In microseconds or kilovolts."""
    units, given, choices, example = {
        "time": (_MICROSECONDS, options.time_unit, "s, ms, us or ns", "time (us)"),
        "voltage": (_KILOVOLTS, options.voltage_unit, "V or kV", "voltage (kV)"),
    }[quantity]
    scale = units[given.lower()] if given else _header_unit(table, column, units)
    if scale is None:
        raise InputError(
            f"{table.path}: the unit of {quantity} in column {_label(table, column)} is unclear; give "
            f'--{quantity}-unit ({choices}), or name the units in the header, as in "{example}"'
        )
    values = table.numbers(column, options.decimal)
    if (huge := np.flatnonzero(np.abs(values) > _LARGEST)).size:
        raise InputError(f"{table.path}:{list(table.rows)[huge[0]]}: {values[huge[0]]:g} is not a {quantity}")
    return values * scale


def _in_order(
    table: SampleTable, time_us: NDArray[np.float64], voltage_kv: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """All rows but exact repeats."""
    steps_us = np.diff(time_us)
    repeated = (steps_us == 0) & (np.diff(voltage_kv) == 0)
    if (wrong := np.flatnonzero((steps_us <= 0) & ~repeated)).size:
        raise InputError(
            f"{table.path}:{list(table.rows)[wrong[0] + 1]}: the time does not rise; "
            "sort the rows, or save the times with more digits"
        )
    if repeated.all():
        raise InputError(f"{table.path}: every row is the same sample, so there is no waveform")
    return np.concatenate([[True], ~repeated])
