"""The `current_` measurements: what holds now, stamped with the present and written again and again.

A point at an alert's start expires with InfluxDB's retention although the alert still stands. And InfluxDB 3
offers Grafana's selectors only the tags that were written in the last day.
"""

import sqlite3
from collections.abc import Callable, Sequence
from typing import get_args

import orjson

from analytics.alerts import Alert, AlertKind
from service.core.store.rows import ALERT_COLUMNS, alert_from, read_networks, to_json
from service.outputs.influx.line_protocol import point, series
from service.outputs.wording.sentences import Wordings

_STANDING_KINDS = ", ".join(f"'{kind}'" for kind in get_args(AlertKind) if not kind.startswith("fault_"))
"""A fault's alert tells of an instant. The others tell of a state, which lasts until it is cleared."""
_EVERY_ROW = (0, 2**62)

_Subject = tuple[str, str, str]
"""The network, the kind of alert, and what it is about."""


def current_lines(results: sqlite3.Connection, time_us: int) -> list[str]:
    meters = [
        point(series("current_meter", network=network.id, meter=meter), {"active": 1}, time_us)
        for network in read_networks(results)
        for meter in network.meters
    ]
    standing = _standing_alerts(results)
    alerts = _alert_lines(results, list(standing), standing, time_us)
    return meters + alerts + _changed_study_lines(results, *_EVERY_ROW, time_us)


def _standing_alerts(results: sqlite3.Connection, only: Sequence[str] = ()) -> dict[_Subject, Alert]:
    """The newest of each subject, or `only` of those that have one of these names."""
    named = "AND subject IN (SELECT value FROM json_each(:only))" if only else ""
    rows = results.execute(
        f"SELECT {ALERT_COLUMNS} FROM alert INDEXED BY active_alert WHERE active "
        f"AND network IN (SELECT id FROM network) AND kind IN ({_STANDING_KINDS}) {named} "
        "ORDER BY start_us, id",
        {"only": to_json(only)},
    )
    return {(alert.network, alert.kind, alert.subject): alert for alert in map(alert_from, rows)}


def _alert_lines(
    results: sqlite3.Connection, subjects: list[_Subject], standing: dict[_Subject, Alert], time_us: int
) -> list[str]:
    lines, wordings = [], Wordings(read_networks(results))
    for network, kind, subject in subjects:
        fields: dict[str, float | str] = {"active": 0}
        if alert := standing.get((network, kind, subject)):
            message = wordings[network].say(alert.message)
            fields = {"id": alert.id, "message": message, "start_ms": alert.start_us // 1000, "active": 1}
        lines.append(
            point(series("current_alert", network=network, kind=kind, subject=subject), fields, time_us)
        )
    return lines


def _changed_alert_lines(
    results: sqlite3.Connection, after_seq: int, upto_seq: int, time_us: int
) -> list[str]:
    changed = results.execute(
        "SELECT DISTINCT network, kind, subject FROM alert NOT INDEXED "
        f"WHERE seq > ? AND seq <= ? AND kind IN ({_STANDING_KINDS})",
        (after_seq, upto_seq),
    ).fetchall()
    if not changed:
        return []
    standing = _standing_alerts(results, only=[subject for _, _, subject in changed])
    return _alert_lines(results, changed, standing, time_us)


def _changed_study_lines(
    results: sqlite3.Connection, after_seq: int, upto_seq: int, time_us: int
) -> list[str]:
    query = "SELECT network, device, fault, fields, active FROM study WHERE seq > ? AND seq <= ?"
    return [
        point(
            series("current_trv_study", network=network, device=device, fault=fault),
            orjson.loads(fields) | {"active": active},
            time_us,
        )
        for network, device, fault, fields, active in results.execute(query, (after_seq, upto_seq))
    ]


CHANGED_LINES: dict[str, Callable[[sqlite3.Connection, int, int, int], list[str]]] = {
    "alert": _changed_alert_lines,
    "study": _changed_study_lines,
}
"""By table, the points for the rows between two `seq`s, at a given time."""
