"""What programs may rely on reading from the JSON API. `records.py` has what they may write."""

import re
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse, Response
from pydantic import Field

from analytics.events import Event, EventOpened
from analytics.location.hit_rate import HitRate
from ingest.clock import now_us
from service.core.store.accounts import Accounts
from service.core.store.reading import Store
from service.core.store.records import Selection
from service.outputs.console.documents import (
    Document,
    action_document,
    alert_with_state,
    event_with_waveform,
    finding_of,
    whole_incident,
)
from service.outputs.console.geojson import location_geojson
from service.outputs.console.networks import Language, WatchedNetworks
from service.outputs.console.queries import COLLECTIONS, Filters, Page, run_query
from service.outputs.console.refusals import Refusal, not_found
from service.outputs.console.sign_in import Who
from service.outputs.console.time_filters import parse_time_filter

MAX_PAGE_ROWS = 10_000


class PageFilters(Filters):
    limit: int = Field(100, ge=1, le=MAX_PAGE_ROWS)


def list_routes(store: Store, networks: WatchedNetworks, accounts: Accounts) -> APIRouter:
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

    @router.get("/actions", summary="Who did what, the newest first; for operators")
    def list_actions(
        who: Who,
        network: str | None = None,
        limit: Annotated[int, Query(ge=1, le=MAX_PAGE_ROWS)] = 100,
        offset: Annotated[int, Query(ge=0, le=2**62)] = 0,
    ) -> Page:
        if not who.may_write:
            raise Refusal(403, "log_is_for_operators")
        actions = accounts.actions(limit + 1, offset, network and networks.named(network).id)
        next_offset = offset + limit if len(actions) > limit else None
        return Page([action_document(action) for action in actions[:limit]], next_offset)

    return router


def detail_routes(store: Store, networks: WatchedNetworks) -> APIRouter:
    router = APIRouter(prefix="/networks/{network}", tags=["Details"])

    @router.get("/incidents/{incident}", summary="One incident, with its events, alerts and TRV duties")
    def read_incident(network: str, incident: str, language: Language = None) -> Document:
        watched = networks.named(network)
        return whole_incident(store, watched.incident(incident), watched.wording(language), with_trends=True)

    @router.get("/incidents/{incident}/geojson", summary="An incident's location as GeoJSON")
    def read_geojson(network: str, incident: str) -> Response:
        watched = networks.named(network)
        stored = watched.incident(incident)
        if stored.location is None:
            raise not_found("location", incident)
        revision, _ = watched.judged_on(stored)
        document = location_geojson(
            stored, stored.location, finding_of(store, stored), revision.map, revision.site.network.geographic
        )
        file_name = re.sub(r"[^A-Za-z0-9_.-]", "_", stored.id)
        headers = {"content-disposition": f'attachment; filename="{file_name}.geojson"'}
        return JSONResponse(document, headers=headers, media_type="application/geo+json")

    @router.get("/alerts/{alert}", summary="One alert")
    def read_alert(network: str, alert: str, language: Language = None) -> Document:
        watched = networks.named(network)
        return alert_with_state(watched.alert(alert), watched.wording(language))

    @router.get("/events/{meter}", summary="A meter's events with one start, with RMS trends and waveforms")
    def read_events(network: str, meter: str, start: str) -> Page:
        start_us = parse_time_filter("start", start, {networks.named(network).site.zone}, now_us())
        listed = store.events_and_open(Selection(network, meter, since_us=start_us, until_us=start_us + 1))
        going_on = [stored.item for stored in listed if isinstance(stored.item, EventOpened)]
        events: list[Event | EventOpened] = [*store.events_at(network, meter, start_us), *going_on]
        if not events:
            raise not_found("event", meter)
        return Page([{"network": network, **event_with_waveform(event)} for event in events], None)

    @router.get("/hit-rate", summary="How often the locator named the line that the crew found")
    def read_hit_rate(network: str) -> HitRate:
        return store.hit_rate(networks.named(network).id)

    return router
