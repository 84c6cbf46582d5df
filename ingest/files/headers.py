"""Find a log's header, and what each column holds, from Portuguese or English names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import lru_cache
from itertools import zip_longest

from analytics.errors import InputError
from ingest.files.cells import Grid, Row, folded, text_of
from ingest.files.dates import ZONE, zone_named
from ingest.files.numbers import DURATION_UNITS, VOLTAGE_UNITS
from ingest.files.options import DateOrder, FileOptions
from ingest.meters.messages import quoted
from ingest.meters.units import phases_named

HEADER_ROWS = 100
"""How far down a header is looked for."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILLERS = _words("de da do of the e and em in at event evento sag dip vtcd afundamento ocorrencia local")
_METER = _words(
    "meter medidor device equipamento instrument instrumento analyzer analisador qualimetro ponto"
)
_NAMING = _words("id name nome codigo code medicao")
_PHASE = _words("phase phases fase fases ph channel canal")
_AFFECTED = _words("affected afetada afetadas s")
_WHEN = _words("date data day dia time hora horario instante timestamp datetime stamp datahora ts when iso")
_START = _words("start started starttime startdate begin beginning inicio inicial from onset")
_END = _words("end ended endtime enddate stop finish fim final termino to until")
_ZONE = _words("zone timezone tz fuso offset")
_DURATION = _words("duration duracao dur")
_VOLTAGE = _words(
    "voltage tensao amplitude magnitude mag residual remanescente remaining retained "
    "vres ures vrms urms rms vmin umin vmax umax extreme extremo extrema v u"
)
_OF_VOLTAGE = _words("min max minimum maximum minima maxima value valor eficaz res phase fase")
_OF_NOMINAL = _words("nominal nom vn un vnom unom ref")
_PREFAULT = _words("prefault prefalta pre")
_OF_PREFAULT = _words("fault falta")

_DATE_PATTERN = re.compile(
    r"\b(?:(?:dd|mm|aa|yy|aaaa|yyyy|hh?|ss)[-/.:, ])+(?:dd|mm|aa|yy|aaaa|yyyy|ss|[sf0]+|ms)\b"
)
_HEADER_ZONE = re.compile(rf"(?<![a-z])(?=utc|gmt|brt)(?:{ZONE})(?![a-z])")
_JOINED_PHASE = re.compile(r"^([vu])((?:[abcst]|r|l?[123])n?|ab|bc|ca|12|23|31)$")
_PHASE_WORD = re.compile(r"(?:[abcrst]|l?[123])n?|ab|bc|ca|12|23|31")
_UNIT_PREFERENCE = ("pu", "percent", "volts", "kv", "ms", "s", "cycles", "min", None)


@dataclass(frozen=True, slots=True)
class Column:
    field: str
    """meter, phase, start, end, zone, duration, voltage or prefault."""
    phase: str = ""
    """In a log with a column for each phase."""
    unit: str | None = None
    zone: tzinfo | None = None
    date_order: DateOrder | None = None
    index: int = 0
    header: str = ""


@dataclass(frozen=True, slots=True)
class Table:
    grid: Grid
    header: Row
    columns: tuple[Column, ...]
    rows: list[Row]

    def of(self, *fields: str) -> list[Column]:
        return [column for column in self.columns if column.field in fields]


def _tokens(header: str) -> list[str]:
    text = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))
    text = _HEADER_ZONE.sub(" ", _DATE_PATTERN.sub(" ", text)).replace("p.u", "pu").replace("_", " ")
    words = (_JOINED_PHASE.sub(r"\1 \2", word) for word in re.findall(r"[a-z]+\d*|\d+|%", text))
    return [word for word in " ".join(words).split() if word not in _FILLERS]


def _unit(tokens: list[str], units: dict[str, str]) -> str | None:
    """A leading V is the quantity's name, as in "V (pu)" and "Va"."""
    named = [
        units[word] for position, word in enumerate(tokens) if word in units and (position or word != "v")
    ]
    return min(named, key=_UNIT_PREFERENCE.index, default=None)


def _field_and_phase(tokens: list[str]) -> tuple[str | None, str]:
    words = set(tokens)
    for field, names, extras in (
        ("meter", _METER, _NAMING),
        ("phase", _PHASE, _AFFECTED | _NAMING),
        ("zone", _ZONE, _WHEN),
        ("end", _END, _WHEN),
        ("start", _START | _WHEN, frozenset()),
    ):
        if words & names and words <= names | extras and tokens != ["fase", "s"] and tokens != ["phase", "s"]:
            return field, ""
    is_duration = bool(words & _DURATION)
    words -= (DURATION_UNITS if is_duration else VOLTAGE_UNITS).keys() - {"v"}
    phase_words = {word for word in words if _PHASE_WORD.fullmatch(word)}
    if len(phase_words) > 1:
        return None, ""
    phase = phases_named("".join(phase_words))
    words -= phase_words | ({"n"} if phase else set())
    if is_duration:
        return "duration" if words <= _DURATION | _PHASE | {"total", "tempo", "time"} else None, phase
    if _unit(tokens, VOLTAGE_UNITS) in ("pu", "percent"):
        words -= _OF_NOMINAL
    if words & _PREFAULT:
        return "prefault" if words <= _PREFAULT | _OF_PREFAULT | _VOLTAGE | _OF_VOLTAGE else None, phase
    is_voltage = words & _VOLTAGE or (phase and _unit(tokens, VOLTAGE_UNITS))
    return "voltage" if is_voltage and words <= _VOLTAGE | _OF_VOLTAGE else None, phase


def _describe(header: str, field: str, phase: str) -> Column:
    """What the header says of its column's unit, zone and order of day and month."""
    text = folded(header)
    zone = _HEADER_ZONE.search(text)
    order: DateOrder | None = (
        "dmy" if re.search(r"\bdd.mm.[ay]", text) else "mdy" if re.search(r"\bmm.dd.[ay]", text) else None
    )
    unit = _unit(_tokens(header), DURATION_UNITS if field == "duration" else VOLTAGE_UNITS)
    return Column(field, phase, unit, zone_named(zone[0]) if zone else None, order, header=header)


@lru_cache(maxsize=4096)
def _recognise(header: str) -> Column | None:
    if re.fullmatch(r"(fase|phase) ?\(s\)( afetada\(s\))?", folded(header)):
        return _describe(header, "phase", "")
    field, phase = _field_and_phase(_tokens(header))
    return _describe(header, field, phase) if field else None


def _key(header: str) -> str:
    return " ".join(folded(header).split())


def _columns(row: Row, options: FileOptions) -> Iterator[Column]:
    """Those that the user named, and the recognised ones of the other fields."""
    named = {}
    for name, header in options.columns:
        field, _, phase = {"date": "start", "time": "start"}.get(name, name).partition("_")
        named[_key(header)] = (field, phase.upper())
    # Naming the date's column leaves the time's to be recognised, and the other way about.
    taken = {name.partition("_")[0] for name, _ in options.columns}
    for index, cell in enumerate(row.cells):
        header = text_of(cell)
        if _key(header) in named:
            yield replace(_describe(header, *named[_key(header)]), index=index)
        elif (column := _recognise(header)) and column.field not in taken:
            yield replace(column, index=index)


def _missing(columns: Iterable[Column]) -> list[str]:
    fields = {"duration" if column.field == "end" else column.field for column in columns}
    return [field for field in ("start", "duration", "voltage") if field not in fields]


def header_score(row: Row, options: FileOptions) -> int:
    return len({column.field for column in _columns(row, options)})


def _joined(upper: Row, lower: Row) -> Row | None:
    """A header in two rows: names over units, or one name spread over its phases."""
    below = [text_of(cell) for cell in lower.cells]
    if any(re.search(r"(?<![a-z\d])\d", folded(text)) for text in below):
        return None
    cells, spread = [], ""
    for above, text in zip_longest(map(text_of, upper.cells), below, fillvalue=""):
        spread = above or (spread if text else "")
        cells.append(spread if text == spread else f"{spread} {text}".strip())
    return Row(lower.number, tuple(cells))


def _candidates(grid: Grid) -> Iterator[tuple[int, Row]]:
    rows = grid.rows[:HEADER_ROWS]
    for position, row in enumerate(rows):
        is_title = sum(map(bool, row.cells)) < 3
        if not is_title and rows[position + 1 :] and (joined := _joined(row, rows[position + 1])):
            yield position + 2, joined
        yield position + 1, row


def find_table(grid: Grid, options: FileOptions) -> Table | None:
    for first_row, header in _candidates(grid):
        columns = list(_columns(header, options))
        if not _missing(columns):
            _check_named(grid, header, options)
            chosen = _one_of_each(f"{grid.source}:{header.number}", columns, options)
            return Table(grid, header, chosen, grid.rows[first_row:])
    return None


def _listed(header: Row) -> str:
    return ", ".join([quoted(text_of(cell)) for cell in header.cells if cell][:20])


def _check_named(grid: Grid, header: Row, options: FileOptions) -> None:
    present = {_key(text_of(cell)) for cell in header.cells}
    for field, name in options.columns:
        if _key(name) not in present:
            raise InputError(
                f"{grid.source}:{header.number}: --column {field}: there is no column {quoted(name)}; "
                f"the headers are {_listed(header)}"
            )


def _one_of_each(where: str, columns: list[Column], options: FileOptions) -> tuple[Column, ...]:
    """Of columns that give one quantity in several units, the one that needs the least conversion."""
    chosen = [column for column in columns if column.field in ("start", "end")]
    groups: dict[tuple[str, str], list[Column]] = {}
    for column in columns:
        if column not in chosen:
            groups.setdefault((column.field, column.phase), []).append(column)
    for (field, phase), group in groups.items():
        asked = options.duration_unit if field == "duration" else options.voltage_unit
        best, *others = sorted(
            group, key=lambda column: (column.unit != (asked or ""), _UNIT_PREFERENCE.index(column.unit))
        )
        if others and others[0].unit == best.unit:
            raise InputError(
                f"{where}: both {quoted(best.header)} and {quoted(others[0].header)} could be the {field}; "
                f"choose with --column {field}{phase and '_' + phase.lower()}=HEADER"
            )
        if others:
            options.remark(
                f"{where}: the {field} is read from {quoted(best.header)}, not {quoted(others[0].header)}"
            )
        chosen.append(best)
    return tuple(chosen)


def no_table(grids: list[Grid], source: str, options: FileOptions) -> InputError:
    """Says what the likeliest header lacks."""
    rows = [(grid, row) for grid in grids for row in grid.rows[:HEADER_ROWS]]
    if not rows:
        return InputError(f"{source}: the file is empty")
    grid, header = max(rows, key=lambda pair: (header_score(pair[1], options), sum(map(bool, pair[1].cells))))
    _check_named(grid, header, options)
    missing = _missing(_columns(header, options))
    return InputError(
        f"{grid.source}:{header.number}: no column is recognised as the {' or the '.join(missing)} "
        f"among {_listed(header)}; a log needs a header row, and "
        f"{' '.join(f'--column {field}=HEADER' for field in missing)} names what is not recognised"
    )
