"""Filtered pages of the store, the same for `sagwatch query` and for /api."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

from analytics.alerts import AlertKind
from analytics.fault_causes import CAUSES
from analytics.instants import local_day
from analytics.notes import note
from ingest.meters.messages import quoted
from ingest.meters.native import encode
from service.core.store.reading import Store
from service.core.store.records import IncidentFilter, Selection, StoredNetwork
from service.outputs.console.documents import Document, alert_with_state, incident_with_finding
from service.outputs.console.refusals import FilterError, nearest
from service.outputs.console.time_filters import parse_time_filter
from service.outputs.documents import (
    aggregate_document,
    event_document,
    reading_document,
    rejected_document,
)
from service.outputs.wording.sentences import Wordings

_SAG_OR_SWELL = {"kind": ("sag", "swell")}
_NOT_ON_EVERY_LIST = ("kind", "state", "feeder", "outcome", "cause", "search")
_ACTIVE_AND_ACKNOWLEDGED: dict[str | None, tuple[bool | None, bool | None]] = {
    None: (None, None),
    "open": (True, False),
    "acknowledged": (True, True),
    "active": (True, None),
    "cleared": (False, None),
}


class Filters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    network: str | None = Field(None, description="Without it, every network.")
    meter: str | None = Field(None, description="For alerts, trips and switchings, also a line or a device.")
    kind: str | None = Field(None, description="`sag` or `swell` for events and aggregates; an alert's kind.")
    state: str | None = Field(None, description="For alerts: `open`, `acknowledged`, `active` or `cleared`.")
    feeder: str | None = Field(None, description="For incidents: the `feeder` of their location.")
    outcome: str | None = Field(None, description="For incidents: `sustained`, `temporary` or `unknown`.")
    cause: str | None = Field(None, description="For incidents: the `cause` of their finding.")
    search: str | None = Field(None, description="For incidents: part of a name, or of the finding's note.")
    since: str | None = Field(None, description="A day, an ISO 8601 time, or how long ago: 30m, 12h, 7d.")
    until: str | None = Field(None, description="Written as `since` is, and not itself included.")
    order: Literal["oldest", "newest"] = Field("oldest", description="Which comes first.")
    language: Literal["en", "pt-BR"] | None = Field(None, description="Of texts; by default each site's.")
    offset: int = Field(0, ge=0, description="The `next_offset` of the page before.")


@dataclass(frozen=True, slots=True)
class Page:
    items: list[Document]
    next_offset: int | None


@dataclass(frozen=True, slots=True)
class Collection:
    summary: str
    fetch: Callable[[Store, Selection, Filters], list[Document]]
    takes: Mapping[str, Sequence[str] | None] = field(default_factory=dict)
    """The filters that only some lists have, each with its choices, or with None for any text."""
    any_subject: bool = False
    """`meter` may name something that is not one of the site's meters."""


def _events(store: Store, selection: Selection, _: Filters) -> list[Document]:
    return [{"network": row.network, **event_document(row.item)} for row in store.events_and_open(selection)]


def _aggregates(store: Store, selection: Selection, _: Filters) -> list[Document]:
    return [{"network": row.network, **aggregate_document(row.item)} for row in store.aggregates(selection)]


def _readings(store: Store, selection: Selection, _: Filters) -> list[Document]:
    return [{"network": row.network, **reading_document(row.item)} for row in store.readings(selection)]


def _rejected(store: Store, selection: Selection, _: Filters) -> list[Document]:
    return [{"network": row.network, **rejected_document(row)} for row in store.rejected(selection)]


def _impact_factors(store: Store, selection: Selection, _: Filters) -> list[Document]:
    zones = {network.id: network.zone for network in store.networks()}
    return [
        {
            "network": row.network,
            "meter": row.meter,
            "day": local_day(row.start_us, zones[row.network]).isoformat(),
            "value": row.value,
        }
        for row in store.impact_history(selection)
    ]


def _trips(store: Store, selection: Selection, _: Filters) -> list[Document]:
    return [{"network": row.network, "lockout": False, **encode(row.item)} for row in store.trips(selection)]


def _switchings(store: Store, selection: Selection, _: Filters) -> list[Document]:
    selection = replace(selection, meter=selection.meter and selection.meter.lower())
    return [{"network": row.network, **encode(row.item)} for row in store.switchings(selection)]


def _wordings(store: Store, filters: Filters) -> Wordings:
    return Wordings(replace(one, language=filters.language or one.language) for one in store.networks())


def _incidents(store: Store, selection: Selection, filters: Filters) -> list[Document]:
    incidents = store.incidents(selection)
    networks = {incident.network for incident in incidents}
    findings = {(name, found.incident): found for name in networks for found in store.findings(name)}
    wordings = _wordings(store, filters)
    geographic = {network.id for network in store.networks() if network.geographic}
    return [
        incident_with_finding(
            row, findings.get((row.network, row.id)), wordings[row.network], row.network in geographic
        )
        for row in incidents
    ]


def _alerts(store: Store, selection: Selection, filters: Filters) -> list[Document]:
    wordings = _wordings(store, filters)
    return [
        alert_with_state(row, wordings[row.alert.network])
        for row in store.alerts(selection, *_ACTIVE_AND_ACKNOWLEDGED[filters.state])
    ]


COLLECTIONS = {
    "events": Collection("Sags, swells and interruptions as the meters sent them", _events, _SAG_OR_SWELL),
    "aggregates": Collection("Events after PRODIST's aggregation", _aggregates, _SAG_OR_SWELL),
    "impact-factors": Collection("Each meter's impact factor, for the 30 days to each day", _impact_factors),
    "incidents": Collection(
        "Faults, their locations and what the crews found",
        _incidents,
        {"feeder": None, "outcome": ("sustained", "temporary", "unknown"), "cause": CAUSES, "search": None},
        any_subject=True,
    ),
    "alerts": Collection(
        "Alerts and their acknowledgements",
        _alerts,
        {"kind": get_args(AlertKind), "state": [state for state in _ACTIVE_AND_ACKNOWLEDGED if state]},
        any_subject=True,
    ),
    "trips": Collection("The openings that protective devices reported", _trips, any_subject=True),
    "switchings": Collection("Switches that were opened or closed", _switchings, any_subject=True),
    "readings": Collection("Periodic steady-state readings", _readings),
    "rejected": Collection("Messages that were set aside, with the reason", _rejected, any_subject=True),
}


def run_query(store: Store, name: str, filters: Filters, limit: int | None, now_us: int) -> Page:
    _require_choice("what to list", name, list(COLLECTIONS))
    collection = COLLECTIONS[name]
    for key in _NOT_ON_EVERY_LIST:
        if (given := getattr(filters, key)) is not None and key not in collection.takes:
            raise FilterError(key, note("not_a_filter", listed=name, key=key))
        if choices := collection.takes.get(key):
            _require_choice(key, given, choices)
    for key in ("meter", "feeder", "search"):
        if (given := getattr(filters, key)) is not None and not given.isprintable():
            raise FilterError(key, note("not_a_name", given=quoted(given)))
    networks = store.networks()
    _require_known("network", filters.network, [network.id for network in networks])
    networks = [network for network in networks if filters.network in (None, network.id)]
    items = collection.fetch(store, _selection(filters, limit, networks, now_us), filters)
    # Checked last, since a meter that has left the site file still has its history.
    if not items and not collection.any_subject:
        _require_known("meter", filters.meter, [meter for network in networks for meter in network.meters])
    more = limit is not None and len(items) > limit
    return Page(items[:limit], filters.offset + len(items) - 1 if more else None)


def _selection(filters: Filters, limit: int | None, networks: list[StoredNetwork], now_us: int) -> Selection:
    zones = {network.zone for network in networks}
    since_us, until_us = (
        None if text is None else parse_time_filter(key, text, zones, now_us)
        for key, text in (("since", filters.since), ("until", filters.until))
    )
    if since_us is not None and until_us is not None and until_us <= since_us:
        raise FilterError("until", note("until_before_since"))
    # One row more than was asked for tells whether another page follows.
    rows = None if limit is None else limit + 1
    of_incidents = IncidentFilter(filters.feeder, filters.outcome, filters.cause, filters.search)
    newest_first = filters.order == "newest"
    return Selection(
        filters.network,
        filters.meter,
        filters.kind,
        since_us,
        until_us,
        rows,
        filters.offset,
        newest_first,
        of_incidents,
    )


def _require_choice(key: str, given: str | None, choices: Sequence[str]) -> None:
    if given is not None and given not in choices:
        raise FilterError(key, note("not_a_choice", given=quoted(given), choices=tuple(choices)))


def _require_known(key: str, given: str | None, known: Sequence[str]) -> None:
    if given is not None and given not in known:
        missing = note(f"no_such_{key}", name=quoted(given))
        raise FilterError(key, note("unknown_name", missing=missing, nearest=nearest(given, known)))
