"""The JSON API that programs may rely on."""

import time
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from analytics.errors import InputError, nearest_name
from analytics.location.hit_rate import HitRate
from ingest.meters.messages import quoted
from service.core.store.reading import Store
from service.core.store.records import Acknowledgement, Finding, Selection, StoredAlert, StoredIncident
from service.outputs.console.documents import (
    Document,
    alert_with_state,
    finding_document,
    incident_with_finding,
)
from service.outputs.console.networks import WatchedNetwork, WatchedNetworks, not_found
from service.outputs.console.queries import COLLECTIONS, Filters, Page, run_query
from service.outputs.documents import duty_document, event_document
from service.outputs.wording.sentences import Wording

MAX_PAGE_ROWS = 10_000


class PageFilters(Filters):
    limit: int = Field(100, ge=1, le=MAX_PAGE_ROWS)


class Remark(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    by: str = Field("", max_length=100, description="Who says so. Nothing checks it.")
    note: str = Field("", max_length=2000)


class FoundFault(Remark):
    line: str = Field(min_length=1, max_length=128, description="A line of the model or of the site file.")


def now_us() -> int:
    return time.time_ns() // 1_000_000 * 1000


def list_routes(store: Store, networks: WatchedNetworks) -> APIRouter:
    router = APIRouter(tags=["Lists"])

    @router.get("/networks", summary="The networks that this service watches")
    def list_networks() -> Page:
        items: list[Document] = [
            {"id": each.id, "timezone": each.timezone, "meters": [meter.id for meter in each.site.meters]}
            for each in networks.all
        ]
        return Page(items, None)

    def lister(name: str) -> Callable[[PageFilters], Page]:
        def list_page(filters: Annotated[PageFilters, Query()]) -> Page:
            return run_query(store, name, filters, filters.limit, now_us())

        return list_page

    for name, collection in COLLECTIONS.items():
        router.get(f"/{name}", summary=collection.summary, name=f"list_{name.replace('-', '_')}")(
            lister(name)
        )
    return router


def incident_routes(store: Store, networks: WatchedNetworks) -> APIRouter:
    router = APIRouter(prefix="/networks/{network}", tags=["Incidents"])

    def stored(network: str, incident: str) -> StoredIncident:
        if (found := store.incident(networks.named(network).id, incident)) is None:
            raise not_found("incident", incident)
        return found

    @router.get("/incidents/{incident}", summary="One incident, with its events, alerts and TRV duties")
    def read_incident(network: str, incident: str) -> Document:
        subject = stored(network, incident)
        incident = subject.id
        finding = next((each for each in store.findings(network) if each.incident == incident), None)
        wording = Wording.of(networks.named(network).site)
        return {
            **incident_with_finding(subject, finding, wording),
            "events": [event_document(event) for event in store.incident_events(network, incident)],
            "alerts": [
                alert_with_state(alert, wording) for alert in store.incident_alerts(network, incident)
            ],
            "trv_duties": [duty_document(duty) for duty in store.duties(Selection(network), incident)],
        }

    @router.put("/incidents/{incident}/finding", summary="Record where the crew found the fault")
    def record_finding(network: str, incident: str, found: FoundFault) -> Document:
        subject = stored(network, incident)
        line = _known_line(networks.named(network), found.line)
        finding = Finding(network, subject.id, line, found.note, found.by, now_us())
        store.record_finding(finding)
        return finding_document(finding, subject)

    @router.delete("/incidents/{incident}/finding", summary="Remove a finding", status_code=204)
    def remove_finding(network: str, incident: str) -> None:
        store.remove_finding(network, stored(network, incident).id)

    @router.get("/hit-rate", summary="How often the locator named the line that the crew found")
    def read_hit_rate(network: str) -> HitRate:
        return store.hit_rate(networks.named(network).id)

    return router


def alert_routes(store: Store, networks: WatchedNetworks) -> APIRouter:
    router = APIRouter(prefix="/networks/{network}", tags=["Alerts"])

    @router.put("/alerts/{alert}/acknowledgement", summary="Acknowledge an alert")
    def acknowledge(network: str, alert: str, remark: Remark | None = None) -> Document:
        if (found := store.alert(networks.named(network).id, alert)) is None:
            raise not_found("alert", alert)
        acknowledgement = Acknowledgement(now_us(), **(remark.model_dump() if remark else {}))
        store.acknowledge(network, alert, acknowledgement)
        return alert_with_state(
            StoredAlert(found.alert, acknowledgement), Wording.of(networks.named(network).site)
        )

    return router


def _known_line(network: WatchedNetwork, name: str) -> str:
    """The line as the locator spells it. A mistyped name would count against the locator for ever."""
    modelled = [line.name for line in network.map.lines] if network.map else []
    lines = {line.lower(): line for line in (*modelled, *(line.id for line in network.site.lines))}
    if name.lower() in lines or network.map is None:
        return lines.get(name.lower(), name)
    raise InputError(f"there is no line {quoted(name)} in the network{nearest_name(name, lines.values())}")
