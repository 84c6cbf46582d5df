"""What every page of a network shows: its meters, its devices, and who is looking."""

from datetime import date

from analytics.fault_causes import CAUSES
from analytics.instants import local_day, to_iso
from analytics.notes import note
from analytics.prodist.impact_factor import LIMIT, WINDOW_DAYS
from service.core.store.reading import Store
from service.core.store.records import Selection
from service.outputs.console.access import Visitor
from service.outputs.console.documents import Document
from service.outputs.console.map_view import device_document
from service.outputs.console.networks import WatchedNetwork
from service.outputs.wording.sentences import Wording
from service.site.schema import Site


def open_alerts(store: Store, network: str) -> int:
    return store.count("alerts", Selection(network), active=True, acknowledged=False)


def scored_day(store: Store, site: Site, now_us: int) -> date:
    """Today, or the newest event's day if the last 30 days hold none, as after importing old logs."""
    today = local_day(now_us, site.zone)
    span_us = store.span_us(site.network.id, "events")
    newest = local_day(span_us[1], site.zone) if span_us else today
    return today if 0 <= (today - newest).days < WINDOW_DAYS else newest


def network_view(
    store: Store, network: WatchedNetwork, visitor: Visitor, wording: Wording, now_us: int
) -> Document:
    site = network.site
    day = scored_day(store, site, now_us)
    return {
        "id": network.id,
        "timezone": network.timezone,
        "language": site.network.language,
        "visitor": _visitor(visitor),
        "tiles": site.network.tiles and {"url": site.network.tiles, "attribution": site.network.tiles_credit},
        "causes": {cause: wording.say(note(f"cause_{cause}")) for cause in CAUSES},
        "open_alerts": open_alerts(store, network.id),
        "rejected": store.count("rejected", Selection(network.id)),
        "impact": {"day": day.isoformat(), "current": day >= local_day(now_us, site.zone), "limit": LIMIT},
        "meters": _meters(store, site, day),
        "devices": [device_document(device) for device in site.protection],
        "lines": [{"id": line.id, "ends": line.end_ids, "length_km": line.length_km} for line in site.lines],
    }


def _visitor(visitor: Visitor) -> Document:
    account = visitor.account
    return {
        "signed_in": visitor.source != "nothing",
        "may_write": visitor.may_write,
        "name": account and account.name,
        "role": account and account.role,
        "chose_password": account and account.chose_password,
    }


def _meters(store: Store, site: Site, day: date) -> list[Document]:
    alerts = store.alerts(Selection(site.network.id, kind="meter_silent"), active=True)
    silent = {stored.alert.subject for stored in alerts}
    return [
        {
            "id": meter.id,
            "name": meter.name,
            "bus": meter.bus,
            "nominal_kv": meter.nominal_kv,
            "silent": meter.id in silent,
            "last_heard": (heard_us := store.last_heard(site.network.id, meter.id)) and to_iso(heard_us),
            "impact_factor": factor.value,
            "aggregates": sum(factor.counts),
        }
        for meter, factor in zip(site.meters, store.impact_factors(site, day), strict=True)
    ]
