"""The tolerance curve that `--curve` names: a standard one, a file of points, or the points themselves."""

import re
from collections.abc import Iterator
from pathlib import Path

from analytics.errors import InputError
from analytics.tolerance_curves import STANDARD_CURVES, ToleranceCurve, custom_curve
from ingest.files.cells import Cell, Row, folded, text_of
from ingest.files.delimited import read_delimited
from ingest.files.numbers import DURATION_UNITS, VOLTAGE_UNITS, UnclearMark, decimal_mark, read_quantity
from ingest.files.options import DecimalMark, FileOptions
from ingest.files.text import decode_text, read_bytes
from ingest.meters.messages import Unusable

_MAX_BYTES = 2**20
_TO_MS = {"ms": 1.0, "s": 1000.0, "min": 60_000.0}
_TO_PU = {"pu": 1.0, "percent": 0.01}
_DURATION_UNITS = {spelling: unit for spelling, unit in DURATION_UNITS.items() if unit in _TO_MS}
_VOLTAGE_UNITS = {spelling: unit for spelling, unit in VOLTAGE_UNITS.items() if unit in _TO_PU}


def load_curve(text: str) -> ToleranceCurve:
    if standard := STANDARD_CURVES.get(re.sub(r"^(semi[ _-]?)?f47$", "semi-f47", text.strip().lower())):
        return standard
    if re.match(r"\s*[0-9.][^/\\]*:[^/\\]*$", text):
        source, name, points = "--curve", "the given curve", _typed_points(text)
    elif (path := Path(text)).suffix or len(path.parts) > 1:
        source, name, points = text, path.stem, _file_points(path)
    else:
        raise InputError(
            f"--curve: {text[:40]!r} is not itic, semi-f47, a CSV file, or points such as 20ms:0,500ms:0.7"
        )
    try:
        return custom_curve(name, tuple(points))
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _typed_points(text: str) -> Iterator[tuple[float, float]]:
    for point in text.split(","):
        duration, _, voltage = (part.strip() for part in point.partition(":"))
        yield _point(f"--curve: {point.strip()[:40]!r}", (duration, voltage), (None, "pu"), "point")


def _file_points(path: Path) -> Iterator[tuple[float, float]]:
    rows = read_delimited(str(path), decode_text(read_bytes(path, _MAX_BYTES)), FileOptions()).rows
    for at, header in enumerate(rows):
        durations, voltages = _columns(header, _DURATION_UNITS), _columns(header, _VOLTAGE_UNITS)
        if len(durations) == len(voltages) == 1:
            (duration, duration_unit), (voltage, voltage_unit) = durations[0], voltages[0]
            body = [(row.number, (row[duration], row[voltage])) for row in rows[at + 1 :]]
            mark = decimal_mark(cell for _, cells in body for cell in cells)
            for number, cells in body:
                yield _point(f"{path}:{number}", cells, (duration_unit, voltage_unit), mark)
            return
    raise InputError(
        f"{path}: a curve is a CSV file with one duration column (duration_ms or duration_s) "
        "and one voltage column (voltage_pu or voltage_pct)"
    )


def _columns(header: Row, units: dict[str, str]) -> list[tuple[int, str]]:
    """The columns whose header is a name followed by one of these units."""
    words = (re.findall(r"[a-z]+|%", folded(text_of(cell)).replace(".", "")) for cell in header.cells)
    return [
        (column, units[parts[-1]]) for column, parts in enumerate(words) if parts[1:] and parts[-1] in units
    ]


def _point(
    where: str, cells: tuple[Cell, Cell], units: tuple[str | None, str], mark: DecimalMark | None
) -> tuple[float, float]:
    try:
        duration = read_quantity(cells[0], mark, _DURATION_UNITS)
        voltage = read_quantity(cells[1], mark, _VOLTAGE_UNITS)
    except Unusable as error:
        raise InputError(f"{where}: a point is a duration and a voltage, but {error}") from None
    except UnclearMark as error:
        raise InputError(
            f"{where}: {error} may be units or thousands; write it with no thousands mark"
        ) from None
    duration_unit = duration.unit or units[0]
    if duration_unit is None:
        raise InputError(f"{where}: give the duration's unit, as in 500ms:0.7 or 0.5s:70%")
    voltage_pu = voltage.value * _TO_PU[voltage.unit or units[1]]
    return round(duration.value * _TO_MS[duration_unit], 9), round(voltage_pu, 9)
