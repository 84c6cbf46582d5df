"""What every page of a network shows: its meters, its devices, its map."""

import math
from datetime import date

from analytics.instants import local_day, to_iso
from analytics.network_map import NetworkMap
from analytics.prodist.impact_factor import LIMIT, WINDOW_DAYS
from analytics.protection.devices import Device
from service.core.store.reading import Store
from service.core.store.records import Selection
from service.outputs.console.documents import Document
from service.outputs.console.layout import lay_out
from service.outputs.console.networks import WatchedNetwork
from service.site.schema import Site


def open_alerts(store: Store, network: str) -> int:
    return store.count("alerts", Selection(network), active=True, acknowledged=False)


def scored_day(store: Store, site: Site, now_us: int) -> date:
    """Today, or the newest event's day if the last 30 days hold none, as after importing old logs."""
    today = local_day(now_us, site.zone)
    span_us = store.span_us(site.network.id, "events")
    newest = local_day(span_us[1], site.zone) if span_us else today
    return today if 0 <= (today - newest).days < WINDOW_DAYS else newest


def network_view(store: Store, network: WatchedNetwork, now_us: int) -> Document:
    site = network.site
    day = scored_day(store, site, now_us)
    return {
        "id": network.id,
        "timezone": network.timezone,
        "has_model": site.network.model is not None,
        "open_alerts": open_alerts(store, network.id),
        "rejected": store.count("rejected", Selection(network.id)),
        "impact": {"day": day.isoformat(), "current": day >= local_day(now_us, site.zone), "limit": LIMIT},
        "meters": _meters(store, site, day),
        "devices": [_device(device) for device in site.protection],
        "lines": [{"id": line.id, "ends": line.end_ids, "length_km": line.length_km} for line in site.lines],
    }


def _meters(store: Store, site: Site, day: date) -> list[Document]:
    alerts = store.alerts(Selection(site.network.id, kind="meter_silent"), active=True)
    silent = {stored.alert.subject for stored in alerts}
    return [
        {
            "id": meter.id,
            "bus": meter.bus,
            "nominal_kv": meter.nominal_kv,
            "silent": meter.id in silent,
            "last_heard": (heard_us := store.last_heard(site.network.id, meter.id)) and to_iso(heard_us),
            "impact_factor": factor.value,
            "aggregates": sum(factor.counts),
        }
        for meter, factor in zip(site.meters, store.impact_factors(site, day), strict=True)
    ]


def _device(device: Device) -> Document:
    return {
        "id": device.id,
        "line": device.line,
        "end": device.end,
        "kind": "fuse" if device.fuse else "recloser" if device.reclose else "breaker",
        "rating": device.rating and device.rating.model_dump(include={"voltage_kv", "interrupting_ka"}),
    }


def map_view(model: NetworkMap, geographic: bool) -> Document:
    layout = lay_out(model, geographic)
    return {
        "schematic": layout.schematic,
        "sources": model.sources,
        "buses": [
            {
                "name": bus.name,
                "x": round(layout.points[bus.name][0], 3),
                "y": round(layout.points[bus.name][1], 3),
                "nominal_kv": round(bus.nominal_kv, 3),
                "distance_km": round(bus.distance_km, 4) if math.isfinite(bus.distance_km) else None,
            }
            for bus in model.buses
        ],
        "lines": model.lines,
        "links": model.links,
    }
