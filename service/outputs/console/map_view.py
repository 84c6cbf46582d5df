"""A revision of a network as the map draws it, and the state of its switches."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import orjson

from analytics.instants import to_iso
from analytics.location.results import Location
from analytics.network_map import NetworkMap
from analytics.protection.devices import Device
from service.outputs.console.documents import Document
from service.outputs.console.layout import lay_out
from service.site.revisions import Revision


def device_document(device: Device) -> Document:
    return {
        "id": device.id,
        "line": device.line,
        "end": device.end,
        "kind": "fuse" if device.fuse else "recloser" if device.reclose else "breaker",
        "rating": device.rating and device.rating.model_dump(include={"voltage_kv", "interrupting_ka"}),
    }


def drawing_document(model: NetworkMap, geographic: bool) -> Document:
    layout = lay_out(model, geographic)
    return {
        "schematic": layout.schematic,
        "km_per_unit": layout.km_per_unit,
        "mercator": layout.mercator,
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


@lru_cache(maxsize=8)
def drawing_json(revision: Revision) -> bytes | None:
    """With the meters and devices of that revision. None where it has no model."""
    if revision.map is None:
        return None
    site = revision.site
    document = drawing_document(revision.map, site.network.geographic) | {
        "meters": [{"id": meter.id, "bus": meter.bus} for meter in site.meters],
        "devices": [device_document(device) for device in site.protection],
    }
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)


def state_view(revision: Revision, switches: Mapping[str, bool], tripped: Sequence[str] = ()) -> Document:
    """`switches` are the lines that are not as drawn. `tripped` names the devices that have an outage."""
    cut = {device.id: device.line for device in revision.site.protection if device.id in tripped}
    return {
        "revision": revision.number,
        "revision_since": to_iso(revision.since_us) if revision.since_us > 0 else None,
        "has_model": revision.model_digest is not None,
        "switches": dict(switches),
        "tripped": list(cut),
        **_lines_by_state(revision, tuple(sorted(switches.items())), tuple(sorted(cut.values()))),
    }


def feeder_probability(location: Location, revision: Revision, switches: Mapping[str, bool]) -> float | None:
    """That the fault is on the location's `feeder`: one less the probability of the candidates elsewhere."""
    if location.feeder is None:
        return None
    heads = {device.id: device.line for device in revision.site.protection}
    head = heads.get(location.feeder, location.feeder)
    behind = set(_lines_by_state(revision, tuple(sorted(switches.items())), (head,))["out"])
    return 1 - sum(one.probability for one in location.candidates if one.line not in behind)


@lru_cache(maxsize=32)
def _lines_by_state(
    revision: Revision, switches: tuple[tuple[str, bool], ...], cut: tuple[str, ...]
) -> dict[str, list[str]]:
    """The `open` lines are among the `dead`. Those that are `out` are live but for the devices on `cut`."""
    if revision.map is None:
        return {"open": [], "dead": [], "out": []}
    switched = revision.map.switched(dict(switches))
    return {
        "open": [line.name for line in switched.lines if not line.closed],
        "dead": sorted(switched.dead_lines),
        "out": sorted(switched.switched(dict.fromkeys(cut, False)).dead_lines - switched.dead_lines),
    }
