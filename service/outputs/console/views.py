"""The documents that only the console's own pages read. They change with the pages, unlike /api."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Response

from analytics.instants import local_day
from analytics.meter import Meter
from analytics.notes import Note, Words
from ingest.clock import now_us
from service.core.store.reading import Store
from service.core.store.records import Selection
from service.outputs.console.documents import Document, alert_with_state, whole_incident
from service.outputs.console.map_view import drawing_json, feeder_probability, state_view
from service.outputs.console.meter_view import meter_view
from service.outputs.console.network_view import network_view, open_alerts, scored_day
from service.outputs.console.networks import Language, WatchedNetworks
from service.outputs.console.refusals import not_found
from service.outputs.console.sign_in import Who
from service.outputs.console.week_view import WeekViews
from service.outputs.documents import duty_document
from service.outputs.wording.sentences import Wording
from service.tools.trv.documents import study_document

_RECENT_CLEARINGS = 50
_ALERTS_LISTENED_FOR = 20

Day = Annotated[date | None, Query(ge=date(2000, 1, 1), le=date(2200, 1, 1))]


def view_routes(store: Store, networks: WatchedNetworks, health: Callable[[], Sequence[Words]]) -> APIRouter:
    router = APIRouter()

    @router.get("/status")
    def status(language: Language = None) -> Document:
        problems = [Wording(language or "en").say(problem) for problem in health()]
        return {"revision": store.revision(), "problems": problems}

    @router.get("/networks")
    def every_network() -> list[Document]:
        def newest_open(network: str) -> list[str]:
            newest = Selection(network, limit=_ALERTS_LISTENED_FOR, newest_first=True)
            return [stored.alert.id for stored in store.alerts(newest, active=True, acknowledged=False)]

        return [
            {"id": each.id, "open_alerts": open_alerts(store, each.id), "newest_open": newest_open(each.id)}
            for each in networks.all
        ]

    @router.get("/networks/{network}")
    def one_network(network: str, who: Who, language: Language = None) -> Document:
        watched = networks.named(network)
        return network_view(store, watched, who, watched.wording(language), now_us())

    for routes in (_fault_routes, _meter_routes, _equipment_routes):
        router.include_router(routes(store, networks), prefix="/networks/{network}")
    return router


def _fault_routes(store: Store, networks: WatchedNetworks) -> APIRouter:
    router = APIRouter()

    @router.get("/map")
    def drawing(network: str, revision: Annotated[int | None, Query(ge=1)] = None) -> Response:
        found = store.site_revision(networks.named(network).id, revision)
        if found is None or (content := drawing_json(found)) is None:
            raise not_found("model", network)
        return Response(content, media_type="application/json")

    @router.get("/state")
    def switch_states(network: str, incident: str | None = None) -> Document:
        """As that incident was judged, or else now."""
        watched = networks.named(network)
        if incident is not None:
            stored = watched.incident(incident)
            return state_view(*watched.judged_on(stored)) | {"recorded": stored.revision is not None}
        outages = store.alerts(Selection(network, kind="outage", newest_first=True), active=True)
        view = state_view(*watched.state_at(now_us()), [stored.alert.subject for stored in outages])
        return view | {"outages": [alert_with_state(stored, watched.wording(None)) for stored in outages]}

    @router.get("/incidents/{incident}")
    def one_incident(network: str, incident: str, language: Language = None) -> Document:
        watched = networks.named(network)
        stored, wording = watched.incident(incident), watched.wording(language)
        messages = (one.alert.message for one in store.incident_alerts(network, stored.id))
        repeats = (one.fields.get("repeats") for one in messages if isinstance(one, Note))
        return whole_incident(store, stored, wording, with_trends=False) | {
            "feeder_probability": stored.location
            and feeder_probability(stored.location, *watched.judged_on(stored)),
            "repeats": next((wording.say(one) for one in repeats if one), None),
        }

    @router.get("/feeders")
    def feeders(network: str) -> list[str]:
        return store.feeders(networks.named(network).id)

    return router


def _meter_routes(store: Store, networks: WatchedNetworks) -> APIRouter:
    router = APIRouter(prefix="/meters/{meter}")
    weeks = WeekViews(store)

    def known(network: str, meter: str) -> Meter:
        for one in networks.named(network).site.meters:
            if one.id == meter:
                return one
        raise not_found("meter", meter)

    @router.get("")
    def month(network: str, meter: str, day: Day = None) -> Document:
        site = networks.named(network).site
        return meter_view(store, site, known(network, meter).id, day or scored_day(store, site, now_us()))

    @router.get("/week")
    def week(network: str, meter: str, day: Day = None) -> Document:
        """By default the week of the meter's newest reading."""
        site = networks.named(network).site
        newest = store.readings(Selection(network, meter, limit=1, newest_first=True))
        last_us = min(newest[0].item.time_us, now_us()) if newest else now_us()
        return weeks.of(site, known(network, meter), day or local_day(last_us, site.zone))

    return router


def _equipment_routes(store: Store, networks: WatchedNetworks) -> APIRouter:
    router = APIRouter(prefix="/equipment")

    @router.get("")
    def equipment(network: str, language: Language = None) -> Document:
        watched = networks.named(network)
        return study_document(watched.study, wording=watched.wording(language))

    @router.get("/{device}")
    def one_device(network: str, device: str, language: Language = None) -> Document:
        watched = networks.named(network)
        if all(known.id != device for known in watched.site.protection):
            raise not_found("device", device)
        study = replace(
            watched.study,
            devices=tuple(each for each in watched.study.devices if each.device == device),
            not_assessed=tuple(each for each in watched.study.not_assessed if each.device == device),
        )
        clearings = store.duties(Selection(network, device, limit=_RECENT_CLEARINGS, newest_first=True))
        return {
            **study_document(study, waveforms=True, wording=watched.wording(language)),
            "clearings": [duty_document(duty) for duty in clearings if duty.incident],
        }

    return router
