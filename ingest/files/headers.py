"""Find a log's header, and choose the columns that are read."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

from analytics.errors import InputError
from ingest.files.cells import Grid, Row, folded, text_of
from ingest.files.column_names import INDICATOR_FIELDS, UNIT_PREFERENCE, Column, described, recognise
from ingest.files.event_types import edge, event_type
from ingest.files.options import FileOptions
from ingest.meters.messages import quoted

HEADER_ROWS = 100
"""How far down a header is looked for."""

_HARMLESS = re.compile(
    r"(event |evento )?(n|no|nr|num|number|numero|#|id|index|indice|item|seq|registro|record)\W*|"
    r".*\b(notes?|notas?|comments?|comentarios?|remarks?|obs|observacao|observacoes|causa|cause)\b.*"
)
"""A row's number, or what a person wrote beside it."""
_DATE_OR_TIME = re.compile(r"\d+[-/.:]\d+[-/.:]\d")
_LONGEST_TYPE_CHARS = 60
_MOST_LISTED = 20


@dataclass(frozen=True, slots=True)
class Table:
    grid: Grid
    header: Row
    columns: tuple[Column, ...]
    rows: list[Row]

    @property
    def where(self) -> str:
        return f"{self.grid.source}:{self.header.number}"

    @property
    def has_durations(self) -> bool:
        return bool(self.of("duration", "end", "edge"))

    def of(self, *fields: str) -> list[Column]:
        return [column for column in self.columns if column.field in fields]

    def unread(self) -> list[int]:
        """The places of the columns that have values, are not read, and might matter."""
        read = {column.index for column in self.columns}
        return [
            index
            for index, cell in enumerate(self.header.cells)
            if index not in read
            and cell
            and not _HARMLESS.fullmatch(folded(text_of(cell)))
            and any(row[index] for row in self.rows)
        ]


def find_table(grid: Grid, options: FileOptions) -> Table | None:
    """The table under the first header that has a start, a duration and a voltage.

    If no header has all three, the fullest header that has two of them is taken.
    """
    found = []
    for first_row, header in _candidates(grid):
        columns = tuple(_columns(header, options))
        if not _missing(columns):
            found = [(first_row, header, columns)]
            break
        if _missing(columns) == ["duration"]:
            found.append((first_row, header, columns))
    if not found:
        return None
    first_row, header, columns = max(found, key=lambda candidate: len(candidate[2]))
    _check_named(grid, header, options)
    return _with_types(Table(grid, header, columns, grid.rows[first_row:]), options)


def header_score(row: Row, options: FileOptions) -> int:
    return len({column.field for column in _columns(row, options)})


def event_columns(table: Table, options: FileOptions) -> Table:
    """The table with only the columns that an event log is read from."""
    columns = [column for column in table.columns if column.field not in INDICATOR_FIELDS]
    voltages = table.of("voltage")

    def rank(column: Column) -> int:
        if column.statistic == "worst" and table.of("edge"):
            return 0  # the other voltages of such a log are where it crossed the threshold
        return {"max": 3, "depth": 5, "mean": 7}.get(column.statistic, 1) + column.is_vague

    lowest = _best(voltages, rank)
    # A maximum is read beside the minimum or the residual voltage, since it alone shows a swell.
    is_pair = any(column.statistic == "min" for column in lowest)
    highest = [
        c for c in voltages if c.statistic == "max" and c not in lowest and (is_pair or not c.is_vague)
    ]
    others = [column for column in columns if column.field != "voltage"]
    chosen = _one_of_each(table, others, options) + _by_phase_if_any(
        _one_of_each(table, lowest, options)
        + _one_of_each(table, _best(highest, lambda column: column.is_vague), options)
    )
    return replace(table, columns=tuple(chosen))


def readings_columns(table: Table, options: FileOptions) -> Table:
    """The table with only the columns that a log of readings is read from."""
    voltages = [column for column in table.of("voltage") if column.statistic in ("mean", "plain")]
    if not voltages:
        raise no_duration(table, "its voltages are extremes, so it is no log of readings either")
    means = _best(voltages, lambda column: 2 * column.is_vague + (column.statistic != "mean"))
    others = table.of("meter", "phase", "start", "end", "millisecond", "zone", *INDICATOR_FIELDS)
    if any(column.field == "thd" and column.phase == "B" for column in others):
        # After "DTT1" and "DTT2", "DTT3" is the third phase, and not the triplen harmonics.
        others = [replace(c, field="thd", phase="C") if _is_third_phase(c, others) else c for c in others]
    chosen = _one_of_each(table, others, options) + _by_phase_if_any(_one_of_each(table, means, options))
    return replace(table, columns=tuple(chosen))


def no_duration(table: Table, doubt: str) -> InputError:
    return InputError(
        f"{table.where}: no column is recognised as the duration among {listed(table.header)}, and {doubt}; "
        "give --column duration=HEADER for events, or --log readings and --column voltage=HEADER as needed"
    )


def no_table(grids: list[Grid], source: str, options: FileOptions) -> InputError:
    """Says what the likeliest header lacks."""
    rows = [(grid, row) for grid in grids for row in grid.rows[:HEADER_ROWS]]
    if not rows:
        return InputError(f"{source}: the file is empty")
    grid, header = max(rows, key=lambda pair: (header_score(pair[1], options), sum(map(bool, pair[1].cells))))
    _check_named(grid, header, options)
    missing = _missing(_columns(header, options)) or ["start"]
    return InputError(
        f"{grid.source}:{header.number}: no column is recognised as the {' or the '.join(missing)} "
        f"among {listed(header)}; a log needs a header row, and "
        f"{' '.join(f'--column {field}=HEADER' for field in missing)} names what is not recognised"
    )


def listed(header: Row, places: Iterable[int] | None = None) -> str:
    cells = [cell for cell in header.cells if cell] if places is None else [header[index] for index in places]
    more = f" and {len(cells) - _MOST_LISTED} more" if cells[_MOST_LISTED:] else ""
    return ", ".join(quoted(text_of(cell)) for cell in cells[:_MOST_LISTED]) + more


def _key(header: str) -> str:
    return " ".join(folded(header).split())


def _columns(row: Row, options: FileOptions) -> Iterator[Column]:
    """Those that the user named, and the recognised ones of the other fields."""
    named = {}
    present = {_key(text_of(cell)) for cell in row.cells} if options.usual_columns else set()
    given = [*(pair for pair in options.usual_columns if _key(pair[1]) in present), *options.columns]
    for name, header in given:
        field, _, phase = {"date": "start", "time": "start"}.get(name, name).partition("_")
        named[_key(header)] = (field, phase.upper())
    # Naming the date's column leaves the time's to be recognised, and the other way about.
    taken = {name.partition("_")[0] for name, _ in given}
    # A column called "ms" completes the time before it. Elsewhere it may be a second duration.
    recognised = {(one.field, one.unit) for cell in row.cells if (one := recognise(text_of(cell)))}
    is_of_start = ("duration", "ms") in recognised and ("end", None) not in recognised
    before = None
    for index, cell in enumerate(row.cells):
        header = text_of(cell)
        column = recognise(header)
        if _key(header) in named:
            field, phase = named[_key(header)]
            column = described(header, field, phase)
            if phase == "MAX":
                column = replace(column, phase="", statistic="max")
        elif column:
            is_stray = column.field == "millisecond" and before not in ("start", "end") and not is_of_start
            column = None if is_stray or column.field in taken else column
        if column:
            yield replace(column, index=index)
        before = column and column.field


def _missing(columns: Iterable[Column]) -> list[str]:
    fields = {"duration" if column.field == "end" else column.field for column in columns}
    return [field for field in ("start", "duration", "voltage") if field not in fields]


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
    """Each row that may be the header, with the position of the row after it."""
    rows = grid.rows[:HEADER_ROWS]
    for position, row in enumerate(rows):
        if any(_DATE_OR_TIME.match(text_of(cell)) for cell in row.cells):
            continue  # a row of values, or a title such as "Start; 01/03/2026; Voltage; 220"
        is_title = sum(map(bool, row.cells)) < 3 and header_score(row, FileOptions()) < 2
        if not is_title and rows[position + 1 :] and (joined := _joined(row, rows[position + 1])):
            yield position + 2, joined
        yield position + 1, row


def _with_types(table: Table, options: FileOptions) -> Table:
    """Adds the columns that are known by their cells: an event's type, and if a row begins or ends it."""
    found = []
    is_named = any(field == "type" for field, _ in (*options.columns, *options.usual_columns))
    for index in table.unread() + [column.index for column in table.of("type")]:
        header = text_of(table.header[index])
        texts = [text for row in table.rows if (text := text_of(row[index])) and text != header]
        distinct = set(texts)
        if len(distinct) > _MOST_LISTED * 10 or not texts:
            continue
        types = {text for text in distinct if len(text) <= _LONGEST_TYPE_CHARS and event_type(text)}
        edges = {text for text in distinct if edge(text)}
        if types and not is_named and 2 * sum(text in types for text in texts) >= len(texts):
            found.append(Column("type", index=index, header=header))
        # A lone "On" or "Off" is some setting, where "Dip start" or an "IN/OUT" column is beyond doubt.
        is_sure = bool(edges & types) or "/" in header or len(set(map(edge, edges))) == 2
        if is_sure and edges and (edges & types or 2 * sum(text in edges for text in texts) > len(texts)):
            found.append(Column("edge", index=index, header=header))
    known = {(column.field, column.index) for column in table.columns}
    return replace(table, columns=(*table.columns, *(c for c in found if (c.field, c.index) not in known)))


def _check_named(grid: Grid, header: Row, options: FileOptions) -> None:
    present = {_key(text_of(cell)) for cell in header.cells}
    for field, name in options.columns:
        if _key(name) not in present:
            raise InputError(
                f"{grid.source}:{header.number}: --column {field}: there is no column {quoted(name)}; "
                f"the headers are {listed(header)}"
            )


def _is_third_phase(column: Column, columns: list[Column]) -> bool:
    has_third = any(other.field == "thd" and other.phase == "C" for other in columns)
    return column.field == "dtt3" and not column.phase and not has_third


def _best(columns: list[Column], rank: Callable[[Column], int]) -> list[Column]:
    best = min(map(rank, columns), default=0)
    return [column for column in columns if rank(column) == best]


def _by_phase_if_any(voltages: list[Column]) -> list[Column]:
    return [column for column in voltages if column.phase] or voltages


def _one_of_each(table: Table, columns: list[Column], options: FileOptions) -> list[Column]:
    """Of columns that give one quantity in several units, the one that needs the least conversion."""
    chosen = [column for column in columns if column.field in ("start", "end", "millisecond", "type", "edge")]
    groups: dict[tuple[str, str], list[Column]] = {}
    for column in columns:
        if column not in chosen:
            groups.setdefault((column.field, column.phase), []).append(column)
    for (field, phase), group in groups.items():
        asked = options.duration_unit if field == "duration" else options.voltage_unit
        best, *others = sorted(
            group, key=lambda column: (column.unit != (asked or ""), UNIT_PREFERENCE.index(column.unit))
        )
        if others and others[0].unit == best.unit:
            raise InputError(
                f"{table.where}: both {quoted(best.header)} and {quoted(others[0].header)} could be the "
                f"{field}; choose with --column {field}{phase and '_' + phase.lower()}=HEADER"
            )
        chosen.append(best)
    return chosen
