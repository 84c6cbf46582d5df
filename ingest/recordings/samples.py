"""The data (.dat) of a COMTRADE recording: raw samples and their times."""

import math
import re
from dataclasses import dataclass

import numpy as np

from analytics.errors import InputError
from analytics.waveforms.recording import Floats
from ingest.recordings.configuration import Configuration
from ingest.recordings.text import decode, numbered_lines

_BINARY_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_MISSING_MARKS = {"ASCII": (99_999, 999_999), "BINARY": (-(2**15),), "BINARY32": (-(2**31),), "FLOAT32": ()}
_NO_TIMESTAMP = 2**32 - 1
_MISMATCH = "the configuration and the data do not belong together"


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    time_s: Floats
    raw: Floats
    """(channels, samples), unscaled, with NaN where a sample is missing."""


def parse_samples(name: str, content: bytes, configuration: Configuration, first_line: int = 1) -> Samples:
    if configuration.data_format == "ASCII":
        table = _ascii_table(name, content, configuration, first_line)
    else:
        table = _binary_table(name, content, configuration)
    # Some recorders let a 16-bit sample counter wrap, or restart it at each rate.
    numbers = table[0]
    restarted = np.isin(numbers[1:], (0, 1)) & (numbers[:-1] > 1)
    if (out_of_step := np.flatnonzero((np.diff(numbers) != 1) & ~restarted)).size:
        at = int(out_of_step[0])
        raise InputError(
            f"{name}: sample {numbers[at]:.0f} is followed by sample {numbers[at + 1]:.0f}: the data are "
            f"damaged, or {_MISMATCH}"
        )
    _blank_missing(table[2:], configuration)
    return Samples(_time_axis(name, table[1], configuration), table[2:])


def _check_count(name: str, found: int, configuration: Configuration) -> None:
    declared = configuration.rates[-1].last_sample
    if found < declared:
        raise InputError(
            f"{name}: the data are truncated, or belong to another configuration: there are {found} samples "
            f"of the {declared} that it declares"
        )
    if found > declared + 1:  # some recorders count from 0
        raise InputError(f"{name}: there are {found} samples where {declared} are declared: {_MISMATCH}")


def _binary_table(name: str, content: bytes, configuration: Configuration) -> Floats:
    """(2 + channels, samples): the sample numbers, the timestamps, and each analog channel."""
    layout = np.dtype(
        [
            ("number", "<u4"),
            ("timestamp", "<u4"),
            ("analog", _BINARY_TYPES[configuration.data_format], (len(configuration.analogs),)),
            ("status", "<u2", (math.ceil(configuration.status_count / 16),)),
        ]
    )
    declared = configuration.rates[-1].last_sample
    unpadded = max(len(content.rstrip(b"\x1a\x00\r\n")), min(len(content), declared * layout.itemsize))
    _check_count(name, unpadded // layout.itemsize, configuration)
    rows = np.frombuffer(content, layout, declared)
    timestamps = np.where(rows["timestamp"] == _NO_TIMESTAMP, np.nan, rows["timestamp"])
    with np.errstate(invalid="ignore"):  # a signalling NaN among float32 values
        return np.vstack([rows["number"], timestamps, rows["analog"].T], dtype=np.float64)


def _ascii_table(name: str, content: bytes, configuration: Configuration, first_line: int) -> Floats:
    text = _with_commas(decode(content))
    lines = [(number, line) for number, line in numbered_lines(text, first_line) if line.strip(",")]
    if lines and "\x00" in lines[0][1]:
        raise InputError(f"{name}: the data are binary where ASCII is declared: {_MISMATCH}")
    if lines and not lines[0][1].partition(",")[0].strip().isdigit():
        raise InputError(
            f'{name}:{lines[0][0]}: the data must begin with a sample number, not "{lines[0][1][:30]}"'
        )
    _check_count(name, len(lines), configuration)
    del lines[configuration.rates[-1].last_sample :]
    width = 2 + len(configuration.analogs)
    expected = width + configuration.status_count
    for number, line in lines:
        found = line.count(",") + 1
        if found < expected or (found > expected and line.split(",", expected)[-1].strip(", ")):
            cause = "the data are truncated" if number == lines[-1][0] else _MISMATCH
            raise InputError(f"{name}:{number}: {found} fields where {expected} are declared: {cause}")
    try:
        return np.loadtxt((line for _, line in lines), delimiter=",", usecols=range(width), comments=None).T
    except ValueError:  # blank fields, or a mistake to point at
        rows = (
            [_sample(name, number, field) for field in line.split(",", width)[:width]]
            for number, line in lines
        )
        return np.fromiter(rows, np.dtype((np.float64, width)), len(lines)).T.astype(np.float64)


def _with_commas(text: str) -> str:
    """Undo what a spreadsheet does to a file that is saved from it."""
    text = text.replace('"', "")
    if separator := re.match(r"\s*\d+([;\t])(?! *,)", text):
        return text.replace(",", ".").replace(separator[1], ",")
    return text


def _sample(name: str, line: int, field: str) -> float:
    try:
        return float(field) if field.strip() else math.nan
    except ValueError:
        raise InputError(f'{name}:{line}: a sample is not a number: "{field[:30]}"') from None


def _blank_missing(raw: Floats, configuration: Configuration) -> None:
    """Blank the samples that are marked as missing.

    The mark is an extreme value. It is kept as a true peak where the channel's other samples come close.
    """
    raw[~np.isfinite(raw)] = np.nan
    for values, analog in zip(raw, configuration.analogs, strict=True):
        for mark in _MISSING_MARKS[configuration.data_format]:
            marked = values == mark
            if marked.any():
                comes_close = (np.abs(values[~marked]) > 0.8 * abs(mark)).any()
                if not (comes_close and analog.lowest <= mark <= analog.highest):
                    values[marked] = np.nan


def _time_axis(name: str, timestamps: Floats, configuration: Configuration) -> Floats:
    """By the declared rates, unless sound timestamps show gaps or a rate that follows the frequency."""
    unit_s = configuration.timestamp_unit_s
    with np.errstate(invalid="ignore", over="ignore"):
        stamped_s: Floats = (timestamps - timestamps[0]) * unit_s
        stamped_steps_s = np.diff(stamped_s)
    rising = bool(np.all(stamped_steps_s > 0) and stamped_s[-1] < 1e9)
    if not all(rate.rate_hz for rate in configuration.rates):
        if not rising:
            raise InputError(f"{name}: no sampling rate is declared, and the timestamps do not rise")
        return stamped_s
    counts = np.diff([0, *(rate.last_sample for rate in configuration.rates)])
    steps_s = np.repeat([1 / rate.rate_hz for rate in configuration.rates], counts)[1:]
    declared_s = np.concatenate([[0], np.cumsum(steps_s)])
    if not rising or abs(np.median(stamped_steps_s / steps_s) - 1) > 0.05:
        return declared_s  # the standard gives the rates precedence
    only_rounded = np.abs(stamped_s - declared_s).max() < 1.5 * unit_s or np.ptp(np.diff(timestamps)) == 0
    return declared_s if only_rounded else stamped_s
