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


def _fields(
    results: sqlite3.Connection, table: str, tags: str, fields: str, seqs: tuple[int, int]
) -> list[Any]:
    """The tags of each changed row, and then the rest of its line. `fields` is the SQL for their text."""
    rest = f"{fields} || ',active=' || active || ' ' || start_us || '000'"
    return select_rows(results, f"{tags}, {rest}", f"FROM {table} WHERE seq > ? AND seq <= ?", seqs)


@lru_cache(maxsize=16_384)
def _aggregate_series(network: str, meter: str, kind: str) -> str:
    return series("aggregate", network=network, meter=meter, kind=kind)


def aggregate_lines(results: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    fields = (
        """printf('voltage_pu=%s,duration_ms=%s,class="%s",region="%s",phases="%s"', """
        "quote(voltage_pu), quote(duration_ms), class, region, phases)"
    )
    rows = _fields(results, "aggregate", "network, meter, kind", fields, (after_seq, upto_seq))
    return [f"{_aggregate_series(network, meter, kind)} {rest}" for network, meter, kind, rest in rows]


def impact_lines(results: sqlite3.Connection, after_seq: int, upto_seq: int) -> list[str]:
    rows = _fields(
        results, "impact_factor", "network, meter", "'value=' || quote(value)", (after_seq, upto_seq)
    )
    return [
        f"{_series('impact_factor', network=network, meter=meter)} {rest}" for network, meter, rest in rows
    ]


def _with_twins(
    results: sqlite3.Connection, table: str, columns: str, tags: str, seqs: tuple[int, int]
) -> Iterator[list[tuple[Any, ...]]]:
    """The changed rows, each in a group with all that have its tags and time; the active ones lead.

    So a retired row never overwrites an active one, and no row that was written is left behind.
    """
    key = f"network, start_us{tags}"
    width = key.count(",") + 1
    rows = results.execute(
        f"SELECT {key}, {columns} "
        f"FROM (SELECT DISTINCT {key} FROM {table} NOT INDEXED WHERE seq > ? AND seq <= ?) "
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
    query = "SELECT network, device, fault, start_us, fields, active FROM study WHERE seq > ? AND seq <= ?"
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
    unplaced_series = cache(lambda network, twin: series("incident", twin, network=network))
    reason_text = cache(lambda network, reason: text(wordings[network].say(words_from(reason))))
    lines: list[str] = []
    for group in _with_twins(
        results, "incident", f"{INCIDENT_COLUMNS}, ranks, active", "", (after_seq, upto_seq)
    ):
        ranks = min(_RANKS, max([row[-2] for row in group]))
        for twin, row in enumerate(group):
            if ranks:
                lines += _placed_lines(
                    incident_from(row), twin, row[-1], ranks, geographic[row[0]], wordings[row[0]]
                )
            else:
                network, name, start_us, _, meters, _, reason, *_, outcome, _, active = row
                lines.append(
                    f'{unplaced_series(network, twin)} id={text(name)},line="",probability=0,'
                    f'distance_km=0,zone="",located=0,meters={text(meters)},'
                    f'reason={reason_text(network, reason)},outcome="{outcome}",active={active} {start_us}000'
                )
    return lines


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
