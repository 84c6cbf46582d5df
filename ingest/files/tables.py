"""Read the tables of a file, each as a log of events or of periodic readings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from analytics.errors import InputError
from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU, Event, Reading
from analytics.instants import SECOND_US
from ingest.files.cells import Grid, text_of
from ingest.files.event_log import EventLog
from ingest.files.event_types import event_type
from ingest.files.headers import Table, find_table, no_duration, no_table
from ingest.files.options import FileOptions
from ingest.files.readings_log import ReadingsLog
from ingest.meters.decoder import Decoder
from ingest.meters.messages import Rejection

_Items = Sequence[Event | Reading | Rejection]

_FEWEST_PERIODIC = 12
_PLAUSIBLE_PU = (0.75, 1.25)
"""Where a supply can stay for hours. Outside it, a wrong unit, ratio or wiring is likelier."""


def read_tables(
    source: str, grids: list[Grid], decoder: Decoder, options: FileOptions, now_us: int
) -> _Items:
    tables = [find_table(grid, options) for grid in grids]
    if not any(tables):
        raise no_table(grids, source, options)
    has_event_log = any(table and table.has_durations for table in tables)
    items: list[Event | Reading | Rejection] = []
    for grid, table in zip(grids, tables, strict=True):
        if table is None:
            if grid.rows:
                options.remark(f"{grid.source}: passed over, as it has no header of a log")
            continue
        try:
            items += _read_table(table, decoder, options, now_us)
        except InputError as error:
            if table.has_durations or not has_event_log:
                raise
            options.remark(f"passed over: {error}")  # often a summary, which must not cost the events
    return items


def _read_table(table: Table, decoder: Decoder, options: FileOptions, now_us: int) -> _Items:
    """An event log has durations. A table that has none is taken as readings only if it looks like them."""
    remarks: list[str] = []
    tentative = replace(options, remark=remarks.append)
    items: _Items
    if options.log == "readings":
        return ReadingsLog(table, decoder, options, now_us).messages()
    if table.has_durations:
        items = EventLog(table, decoder, tentative, now_us).messages()
        if options.log is None and _are_intervals([item for item in items if isinstance(item, Event)]):
            options.remark(
                f"{table.grid.source}: its rows follow one another at a normal voltage, so they are read as "
                "periodic readings; --log events says otherwise"
            )
            return ReadingsLog(table, decoder, options, now_us).messages()
    elif options.log == "events" or _names_events(table):
        raise no_duration(table, "its rows are events")
    else:
        items = ReadingsLog(table, decoder, tentative, now_us).messages()
        _check_are_readings(table, [item for item in items if isinstance(item, Reading)])
    for text in remarks:
        options.remark(text)
    return items


def _names_events(table: Table) -> bool:
    types = [event_type(text_of(row[column.index])) for column in table.of("type") for row in table.rows]
    return 2 * sum(kind in ("sag", "swell", "interruption") for kind in types) > len(table.rows)


def _are_mostly_normal(messages: Sequence[Event | Reading]) -> bool:
    normal = sum(
        all(value is None or SAG_BELOW_PU <= value <= SWELL_ABOVE_PU for value in message.voltage_pu)
        for message in messages
    )
    return 2 * normal > len(messages)


def _are_intervals(events: Sequence[Event]) -> bool:
    """Whether most rows last over a second, and end where another starts."""
    starts_s = {round(event.start_us / SECOND_US) for event in events}
    joined = sum(
        event.duration_ms > 2000 and not starts_s.isdisjoint({end_s, end_s + 1})
        for event in events
        for end_s in [round(event.end_us / SECOND_US)]
    )
    return 2 * joined >= len(events) > 1 and _are_mostly_normal(events)


def _check_are_readings(table: Table, readings: Sequence[Reading]) -> None:
    """Refuses an event log whose duration column was not recognised, and readings on a wrong scale."""
    if not readings or _are_mostly_normal(readings):
        return
    typical_pu = median(value for one in readings for value in one.voltage_pu if value is not None)
    times_s = sorted({round(one.time_us / SECOND_US) for one in readings})
    steps = Counter(later - earlier for earlier, later in pairwise(times_s))
    is_periodic = len(times_s) >= _FEWEST_PERIODIC and 2 * max(steps.values()) > len(times_s)
    if not (is_periodic and _PLAUSIBLE_PU[0] < typical_pu < _PLAUSIBLE_PU[1]):
        raise no_duration(
            table,
            f"most rows are outside 0.9 to 1.1 pu (the median is {typical_pu:.3g}), which readings are not "
            "unless the meter's nominal_kv, vt_ratio, wiring or phases are wrong",
        )
