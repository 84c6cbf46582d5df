"""A query's items as a flat table, for a terminal or a spreadsheet."""

from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any

import pandas as pd

from analytics.events import PHASES
from analytics.instants import from_datetime, to_iso
from service.outputs.console.documents import Document
from service.outputs.spreadsheets import Cell


def _by_phase(*quantities: str) -> list[str]:
    return [f"{quantity}_{phase}" for quantity in quantities for phase in PHASES]


# For each collection, the columns that fit a terminal, and the rest.
_COLUMNS = {
    "events": (
        ["start", "meter", "duration_ms", *_by_phase("voltage_pu")],
        [*_by_phase("prefault_pu", "current_a", "angle_jump_deg"), "voltage_pu_worst", "open"],
    ),
    "aggregates": (["start", "meter", "kind", "class", "voltage_pu", "duration_ms", "phases", "region"], []),
    "impact-factors": (["day", "meter", "value"], []),
    "incidents": (
        ["start", "line", "probability", "distance_km", "fault_type", "phases", "cleared_by", "finding_line"],
        [
            "id",
            "end",
            "meters",
            "zone",
            "current_a",
            "reason",
            "finding_outcome",
            "finding_by",
            "finding_note",
            "outcome",
            "feeder",
            "customers",
            "zone_km",
            "point_latitude",
            "point_longitude",
            "revision",
            "finding_cause",
            "finding_nothing_found",
        ],
    ),
    "alerts": (
        ["start", "kind", "subject", "active", "message"],
        ["id", "incident", "acknowledgement_time", "acknowledgement_by", "acknowledgement_note"],
    ),
    "trips": (["time", "device", "lockout", *_by_phase("current_a")], []),
    "switchings": (["time", "switch", "closed"], []),
    "readings": (
        ["time", "meter", *_by_phase("voltage_pu")],
        [*_by_phase("thd_pct", "pst"), "unbalance_pct"],
    ),
    "rejected": (["time", "source", "times", "reason"], ["payload"]),
}
_SHOWN_WHERE_PRESENT = {"events": ("voltage_pu_worst", "open"), "incidents": ("outcome", "feeder")}
_TIME_COLUMNS = ("start", "end", "time", "acknowledgement_time")


def flat_table(
    collection: str, items: list[Document], zones: Mapping[str, tzinfo], *, brief: bool
) -> tuple[list[str], list[list[Cell]]]:
    """Unless `brief`, the columns do not depend on the data. Times are in each network's zone."""
    main, rest = _COLUMNS[collection]
    flattened = pd.json_normalize([_with_best_candidate(item) for item in items], sep="_")
    if brief:
        main = [
            *main,
            *(column for column in _SHOWN_WHERE_PRESENT.get(collection, ()) if column in flattened),
        ]
    headers = main if brief and len(zones) == 1 else ["network", *main, *([] if brief else rest)]
    frame = flattened.reindex(columns=headers).astype(object)
    rows = frame.where(frame.notna(), None).to_numpy().tolist()
    return headers, [
        [
            _cell(header, value, zones[str(item["network"])])
            for header, value in zip(headers, row, strict=True)
        ]
        for item, row in zip(items, rows, strict=True)
    ]


def _with_best_candidate(item: dict[str, Any]) -> dict[str, Any]:
    location = item.get("location")
    return item | location | location["candidates"][0] if location else item


def _cell(header: str, value: Cell | list[str], zone: tzinfo) -> Cell:
    if isinstance(value, list):
        return " ".join(value)
    if header in _TIME_COLUMNS and isinstance(value, str):
        return to_iso(from_datetime(datetime.fromisoformat(value)), zone)
    return value
