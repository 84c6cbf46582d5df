"""The `event` and `reading` measurements, straight from the journal."""

import sqlite3
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import orjson

from analytics.events import PHASES
from ingest.journal.compact import sources
from ingest.journal.database import JsonColumn, select_rows
from service.outputs.influx.line_protocol import point, series

_SAME_INSTANT = "network = {}network AND kind = {}kind AND subject = {}subject AND time_us = {}time_us"
_COLUMNS = ("seq", "network", "subject", "time_us", JsonColumn("body"))
_IS_TWIN = f"EXISTS (SELECT 1 FROM {{}} WHERE {_SAME_INSTANT.format(*['new.'] * 4)} AND +seq < new.seq)"
_SIBLINGS = f"SELECT seq, body FROM {{}} WHERE {_SAME_INSTANT.format(*':' * 4)}"
_BY_SEQ = {"event": "message AS new NOT INDEXED", "reading": "readings AS new"}

_FIRST = (0, 0, 0)
_READING_FIELDS = (
    "voltage_pu",
    "thd_pct",
    "pst",
    "thd_even_pct",
    "thd_odd_pct",
    "thd_triplen_pct",
    "line_voltage_pu",
)
_EVENT_EXTRAS = ("prefault_pu", "current_a", "angle_jump_deg")

_Twins = tuple[int, ...]


def message_lines(journal: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    lines: list[str] = []
    twins: dict[int, _Twins] = {}
    for kind, lines_of in (("event", _event_lines), ("reading", _reading_lines)):
        new = f"FROM {_BY_SEQ[kind]} WHERE seq > ? AND seq <= ? AND kind = ?"
        rows = select_rows(
            journal, (*_COLUMNS, _IS_TWIN.format(sources(kind)[0])), new, (after_seq, upto_seq, kind)
        )
        for seq, network, meter, time_us, body, is_twin in rows:
            if is_twin and seq not in twins:
                twins.update(_number_twins(journal, network, kind, meter, time_us))
            lines += lines_of(_series_by_phase(kind, network, meter, twins.get(seq, _FIRST)), body, time_us)
    return lines


def _number_twins(
    journal: sqlite3.Connection, network: str, kind: str, meter: str, time_us: int
) -> Iterator[tuple[int, _Twins]]:
    """For each message of that meter and instant, how many earlier ones have each phase."""
    key = {"network": network, "kind": kind, "subject": meter, "time_us": time_us}
    counts: _Twins = _FIRST
    for seq, body in sorted(journal.execute(_SIBLINGS.format(sources(kind)[0]), key)):
        yield seq, counts
        parts = orjson.loads(body)
        by_phase = zip(*(parts[1:2] if kind == "event" else parts[:3]), strict=True)
        counts = tuple(
            count + any(value is not None for value in values)
            for count, values in zip(counts, by_phase, strict=True)
        )


@lru_cache(maxsize=16_384)
def _series_by_phase(measurement: str, network: str, meter: str, twins: _Twins) -> list[str]:
    return [
        series(measurement, twin, network=network, meter=meter, phase=phase)
        for phase, twin in zip(PHASES, twins, strict=True)
    ]


def _event_lines(keys: list[str], body: list[Any], start_us: int) -> list[str]:
    """Written out, and not through `point`, because a backlog spends most of its time here."""
    rest = f",duration_ms={body[0]}"
    if len(body) > 5:  # The meter did not say which phase was the worst.
        keys = [keys[0].replace(",phase=A", ",phase=worst"), *keys[1:]]
    lines = []
    for at, voltage_pu in enumerate(body[1]):
        if voltage_pu is not None:
            extras = _extra_fields(body[2:], at) if len(body) > 2 else ""
            lines.append(f"{keys[at]} voltage_pu={voltage_pu}{rest}{extras} {start_us}000")
    return lines


def _extra_fields(extras: list[Any], phase: int) -> str:
    named = zip(_EVENT_EXTRAS, extras, strict=False)
    return "".join([f",{name}={values[phase]}" for name, values in named if values[phase] is not None])


def _reading_lines(keys: list[str], body: list[Any], time_us: int) -> list[str]:
    voltages, thd, pst, unbalance_pct, *further = body
    return [
        point(key, dict(zip(_READING_FIELDS, own, strict=False)) | {"unbalance_pct": unbalance_pct}, time_us)
        for key, *own in zip(keys, voltages, thd, pst, *further, strict=True)
        if any(value is not None for value in own)
    ]
