"""How a selection becomes SQL, for each thing that the store lists."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal, TypeAlias

from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.spans import ALL_TIME
from service.core.store.records import Selection
from service.core.store.rows import AGGREGATE_COLUMNS, ALERT_COLUMNS, DUTY_COLUMNS, INCIDENT_COLUMNS

Listed: TypeAlias = Literal[
    "events",
    "events_and_open",
    "readings",
    "aggregates",
    "impact_history",
    "incidents",
    "alerts",
    "duties",
    "rejected",
    "trips",
    "switchings",
]


@dataclass(frozen=True)
class Listing:
    table: str
    columns: str
    order: tuple[str, ...]
    """The time comes first."""
    always: str
    of_meter: str
    of_kind: str = "1"
    in_journal: bool = False
    table_by_meter: str | None = None
    """The same rows, in the order that suits a selection of one meter."""

    def where(
        self, selection: Selection, networks: Sequence[str], also: str
    ) -> tuple[str, dict[str, object]]:
        """The FROM and WHERE clauses, and their values. Every index starts with the network."""
        names = {f"network{number}": name for number, name in enumerate(networks)}
        conditions = [
            f"network IN ({', '.join(f':{key}' for key in names)})",
            f"{self.order[0]} >= :since AND {self.order[0]} < :until",
            self.always,
            also,
            "1" if selection.meter is None else self.of_meter,
            "1" if selection.kind is None else self.of_kind,
        ]
        values = {
            "since": ALL_TIME[0] if selection.since_us is None else selection.since_us,
            "until": ALL_TIME[1] if selection.until_us is None else selection.until_us,
            "meter": selection.meter,
            "kind": selection.kind,
            **asdict(selection.of_incidents),
        }
        table = (self.table_by_meter if selection.meter is not None else None) or self.table
        return f"FROM {table} WHERE {' AND '.join(conditions)}", {**names, **values}

    def page(self, selection: Selection) -> str:
        direction = " DESC" if selection.newest_first else ""
        order = ", ".join(column + direction for column in self.order)
        limit = -1 if selection.limit is None else min(selection.limit, ALL_TIME[1])
        return f"ORDER BY {order} LIMIT {limit:d} OFFSET {min(selection.offset, ALL_TIME[1]):d}"


def _messages(kind: str, of_kind: str = "1") -> Listing:
    columns, order = "network, subject, time_us, body", ("time_us", "subject", "body")
    return Listing(
        "message", columns, order, f"kind = '{kind}'", "subject = :meter", of_kind, in_journal=True
    )


_SAG_OR_SWELL = f"""EXISTS (SELECT 1 FROM json_each(body, '$[1]')
    WHERE (:kind = 'sag' AND value < {SAG_BELOW_PU}) OR (:kind = 'swell' AND value > {SWELL_ABOVE_PU}))"""

_STILL_OPEN = """NOT EXISTS (
    SELECT 1 FROM message AS closing INDEXED BY message_once, json_each(closing.body, '$[1]') AS phase
    WHERE closing.network = message.network AND closing.kind = 'event' AND closing.subject = message.subject
    AND closing.time_us = message.time_us AND phase.value NOT NULL
    AND json_extract(message.body, '$[' || phase.key || ']') NOT NULL
)"""
"""A meter may send each phase apart, all with one start. So an event closes only those on its own phases."""

LISTINGS: dict[Listed, Listing] = {
    "events": _messages("event", _SAG_OR_SWELL),
    "events_and_open": Listing(
        "message",
        "network, subject, time_us, body, kind",
        ("time_us", "subject", "body"),
        f"kind IN ('event', 'opened') AND (kind = 'event' OR {_STILL_OPEN})",
        "subject = :meter",
        _SAG_OR_SWELL.replace("'$[1]'", "iif(kind = 'event', '$[1]', '$')"),
        in_journal=True,
    ),
    "readings": replace(_messages("reading"), table="readings", table_by_meter="readings_by_meter"),
    "trips": _messages("trip"),
    "switchings": _messages("switch"),
    "aggregates": Listing(
        "aggregate",
        f"network, {AGGREGATE_COLUMNS}",
        ("start_us", "meter", "kind"),
        "active",
        "meter = :meter",
        "kind = :kind",
    ),
    "impact_history": Listing(
        "impact_factor", "network, meter, start_us, value", ("start_us", "meter"), "active", "meter = :meter"
    ),
    "incidents": Listing(
        "incident",
        INCIDENT_COLUMNS,
        ("start_us", "id"),
        "active",
        "instr(',' || meters || ',', ',' || :meter || ',')",
    ),
    "alerts": Listing(
        "alert",
        f"{ALERT_COLUMNS}, withdrawn, historic",
        ("start_us", "id"),
        "NOT replaced",
        "subject = :meter",
        "kind = :kind",
    ),
    "duties": Listing("duty", DUTY_COLUMNS, ("start_us", "device"), "active", "device = :meter"),
    "rejected": Listing(
        "rejected",
        "id, network, source, reason, payload, time_us, times",
        ("time_us", "id"),
        "1",
        "instr(source, '/' || :meter || '/')",
        in_journal=True,
    ),
}
