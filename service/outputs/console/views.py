"""The documents that only the console's own pages read. They change with the pages, unlike /api."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Annotated

from fastapi import APIRouter, Query

from service.core.store.reading import Store
from service.core.store.records import Selection
from service.outputs.console.api import now_us
from service.outputs.console.documents import Document
from service.outputs.console.meter_view import meter_view
from service.outputs.console.network_view import map_view, network_view, open_alerts, scored_day
from service.outputs.console.networks import WatchedNetworks, not_found
from service.outputs.documents import duty_document
from service.tools.trv.documents import study_document

_RECENT_CLEARINGS = 50

Day = Annotated[date | None, Query(ge=date(2000, 1, 1), le=date(2200, 1, 1))]


def view_routes(store: Store, networks: WatchedNetworks, health: Callable[[], Sequence[str]]) -> APIRouter:
    router = APIRouter()

    @router.get("/status")
    def status() -> Document:
        return {"revision": store.revision(), "problems": health()}

    @router.get("/networks")
    def every_network() -> list[Document]:
        return [{"id": each.id, "open_alerts": open_alerts(store, each.id)} for each in networks.all]

    @router.get("/networks/{network}")
    def one_network(network: str) -> Document:
        return network_view(store, networks.named(network), now_us())

    @router.get("/networks/{network}/map")
    @cache
    def network_map(network: str) -> Document:
        watched = networks.named(network)
        if watched.map is None:
            raise not_found("model of", network)
        return map_view(watched.map, watched.site.network.geographic)

    @router.get("/networks/{network}/meters/{meter}")
    def one_meter(network: str, meter: str, day: Day = None) -> Document:
        site = networks.named(network).site
        if all(known.id != meter for known in site.meters):
            raise not_found("meter", meter)
        return meter_view(store, site, meter, day or scored_day(store, site, now_us()))

    @router.get("/networks/{network}/equipment")
    def equipment(network: str) -> Document:
        return study_document(networks.named(network).study)

    @router.get("/networks/{network}/equipment/{device}")
    def one_device(network: str, device: str) -> Document:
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
            **study_document(study, waveforms=True),
            "clearings": [duty_document(duty) for duty in clearings if duty.incident],
        }

    return router
