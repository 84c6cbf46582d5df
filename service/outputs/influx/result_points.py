"""The measurements that come from results. A retired row is written again, with `active=0`."""

import sqlite3
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import groupby
from typing import Any

import orjson

from analytics.instants import SECOND_US
from analytics.location.alerts import candidate_notes
from analytics.location.results import Candidate, Location
from analytics.notes import note
from ingest.journal.database import select_rows
from service.core.store.records import StoredIncident
from service.core.store.rows import (
    ALERT_COLUMNS,
    DUTY_COLUMNS,
    INCIDENT_COLUMNS,
    alert_from,
    duty_from,
    incident_from,
    read_networks,
    words_from,
)
from service.outputs.influx.line_protocol import point, series, text
from service.outputs.wording.sentences import Wording, Wordings

_RANKS = 5
_NOWHERE = Location("", "LG", "", (Candidate("", 0.0, 0.0, 0.0),), ())

_Fields = dict[str, float | str | None]
_series = lru_cache(maxsize=16_384)(series)

_CHANGED = "seq > ? AND seq <= ?"
_IS_PLAIN_INCIDENT = (
    "NOT ranks AND NOT EXISTS (SELECT 1 FROM incident AS twin INDEXED BY incident_by_time "
    "WHERE twin.network = own.network AND twin.start_us = own.start_us AND twin.seq != own.seq)"
)
"""It was never located, and no other starts at the same instant."""


@lru_cache(maxsize=16_384)
def _aggregate_series(network: str, meter: str, kind: str) -> str:
    return series("aggregate", network=network, meter=meter, kind=kind)


def aggregate_lines(results: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    # A duration is whole microseconds, so it has too few digits to be rounded.
    rest = (
        """printf('voltage_pu=%s,duration_ms=%.3f,class="%s",region="%s",phases="%s",active=%d %d000', """
        "quote(voltage_pu), duration_ms, class, region, phases, active, start_us)"
    )
    rows = select_rows(
        results, ("network", "meter", "kind", rest), f"FROM aggregate WHERE {_CHANGED}", (after_seq, upto_seq)
    )
    return [f"{_aggregate_series(network, meter, kind)} {rest}" for network, meter, kind, rest in rows]


def impact_lines(results: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    columns = ("network", "meter", "printf('value=%s,active=%d %d000', quote(value), active, start_us)")
    rows = select_rows(results, columns, f"FROM impact_factor WHERE {_CHANGED}", (after_seq, upto_seq))
    return [
        f"{_series('impact_factor', network=network, meter=meter)} {rest}" for network, meter, rest in rows
    ]


def _with_twins(
    results: sqlite3.Connection, table: str, columns: str, tags: str, seqs: tuple[int, int], also: str = "1"
) -> Iterator[list[tuple[Any, ...]]]:
    """The changed rows, each in a group with all that have its tags and time; the active ones lead.

    So a retired row never overwrites an active one, and no row that was written is left behind.
    """
    key = f"network, start_us{tags}"
    width = key.count(",") + 1
    rows = results.execute(
        f"SELECT {key}, {columns} "
        f"FROM (SELECT DISTINCT {key} FROM {table} AS own NOT INDEXED WHERE {_CHANGED} AND {also}) "
        f"CROSS JOIN {table} INDEXED BY {table}_by_time USING ({key}) ORDER BY {key}, active DESC, seq",
        seqs,
    )
    return ([row[width:] for row in group] for _, group in groupby(rows, key=lambda row: row[:width]))


def alert_lines(results: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    lines, wordings = [], Wordings(read_networks(results))
    columns = f"{ALERT_COLUMNS}, withdrawn"
    for group in _with_twins(results, "alert", columns, ", subject, kind", (after_seq, upto_seq)):
        for twin, row in enumerate(group):
            alert = alert_from(row)
            key = series("alert", twin, network=alert.network, kind=alert.kind, subject=alert.subject)
            fields: _Fields = {
                "id": alert.id,
                "message": wordings[alert.network].say(alert.message),
                "active": alert.active,
                "withdrawn": row[-1],
                "probability": alert.probability,
                "incident": alert.incident,
                "feeder": alert.feeder,
                "outcome": alert.outcome,
                "duration_s": alert.end_us and (alert.end_us - alert.start_us) / SECOND_US,
            }
            lines.append(point(key, fields, alert.start_us))
    return lines


def duty_lines(results: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    lines = []
    for group in _with_twins(results, "duty", f"{DUTY_COLUMNS}, active", ", device", (after_seq, upto_seq)):
        for twin, row in enumerate(group):
            duty = duty_from(row)
            key = series("trv_duty", twin, network=duty.network, device=duty.device)
            lines.append(point(key, {**duty.fields, "active": row[-1]}, duty.start_us))
    return lines


def study_lines(results: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    query = f"SELECT network, device, fault, start_us, fields, active FROM study WHERE {_CHANGED}"
    return [
        point(
            series("trv_study", network=network, device=device, fault=fault),
            orjson.loads(fields) | {"active": active},
            start_us,
        )
        for network, device, fault, start_us, fields, active in results.execute(query, (after_seq, upto_seq))
    ]


def incident_lines(results: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    geographic = dict(results.execute("SELECT id, geographic FROM network"))
    wordings = Wordings(read_networks(results))
    key = cache(lambda network, twin: series("incident", twin, network=network))
    reason_text = cache(lambda network, reason: text(wordings[network].say(words_from(reason))))
    seqs = (after_seq, upto_seq)
    lines: list[str] = []
    unplaced = select_rows(
        results,
        ("network", "0", "id", "start_us", "meters", "reason", "outcome", "active"),
        f"FROM incident AS own NOT INDEXED WHERE {_CHANGED} AND {_IS_PLAIN_INCIDENT}",
        seqs,
    )
    has_others = len(unplaced) < upto_seq - after_seq
    columns, others = f"{INCIDENT_COLUMNS}, ranks, active", f"NOT ({_IS_PLAIN_INCIDENT})"
    for group in _with_twins(results, "incident", columns, "", seqs, others) if has_others else ():
        ranks = min(_RANKS, max(row[-2] for row in group))
        for twin, row in enumerate(group):
            network, name, start_us, _, meters, _, reason, *_, outcome, _, active = row
            if ranks:
                lines += _placed_lines(
                    incident_from(row), twin, active, ranks, geographic[network], wordings[network]
                )
            else:
                unplaced.append((network, twin, name, start_us, meters, reason, outcome, active))
    return lines + [
        f'{key(network, twin)} id={text(name)},line="",probability=0,distance_km=0,zone="",located=0,'
        f'meters={text(meters)},reason={reason_text(network, reason)},outcome="{outcome}",active={active} '
        f"{start_us}000"
        for network, twin, name, start_us, meters, reason, outcome, active in unplaced
    ]


def _placed_lines(
    incident: StoredIncident, twin: int, active: bool, ranks: int, geographic: bool, wording: Wording
) -> Iterator[str]:
    """For a point that has, or once had, a location. InfluxDB keeps any field that is not written again."""
    location = incident.location or _NOWHERE
    candidates = list(location.candidates[:_RANKS]) if incident.location else []
    fields: _Fields = {
        "id": incident.id,
        **_place(location.candidates[0], geographic),
        "zone": ",".join(location.zone),
        "located": incident.location is not None,
        "meters": ",".join(incident.meters),
        "reason": wording.say(incident.reason or ""),
        "fault_type": location.fault_type if incident.location else "",
        "phases": location.phases,
        "cleared_by": location.cleared_by or "",
        "current_a": location.current_a or 0.0,
        "outcome": incident.outcome,
        "feeder": location.feeder or "",
        "zone_km": location.zone_km or 0.0,
        "customers": location.customers,
        "candidates": wording.say(note("list", items=candidate_notes(candidates))),
        "active": active,
    }
    yield point(series("incident", twin, network=incident.network), fields, incident.start_us)
    for rank in range(ranks):
        fields = {"id": incident.id, "active": 0}
        if rank < len(candidates):
            fields |= {**_place(candidates[rank], geographic), "active": active}
        yield point(
            series("candidate", twin, network=incident.network, rank=str(rank + 1)), fields, incident.start_us
        )


def _place(candidate: Candidate, geographic: bool) -> _Fields:
    fields: _Fields = {
        "line": candidate.line,
        "probability": candidate.probability,
        "distance_km": candidate.distance_km,
        "x": candidate.x,
        "y": candidate.y,
    }
    return fields | {"longitude": candidate.x, "latitude": candidate.y} if geographic else fields


RESULT_LINES: dict[str, Callable[[sqlite3.Connection, int, int], list[str]]] = {
    "alert": alert_lines,
    "incident": incident_lines,
    "duty": duty_lines,
    "study": study_lines,
    "aggregate": aggregate_lines,
    "impact_factor": impact_lines,
}
"""By table."""
