"""An incident's location as GeoJSON (RFC 7946), for a GIS or a crew's map."""

from analytics.instants import to_iso
from analytics.location.results import Location
from analytics.network_map import NetworkMap
from service.core.store.records import Finding, StoredIncident
from service.outputs.console.documents import Document


def location_geojson(
    incident: StoredIncident,
    location: Location,
    finding: Finding | None,
    model: NetworkMap | None,
    geographic: bool,
) -> Document:
    """A feature's `role` is `start`, `candidate` or `finding`. One with no coordinates has no geometry."""
    lines = {line.name: line for line in model.lines} if model else {}

    def line_string(name: str) -> Document | None:
        if model is None or name not in lines:
            return None
        ends = [model.bus_named[bus] for bus in (lines[name].bus1, lines[name].bus2)]
        if any(bus.x is None or bus.y is None for bus in ends):
            return None
        return {"type": "LineString", "coordinates": [[bus.x, bus.y] for bus in ends]}

    def feature(role: str, geometry: Document | None, **properties: object) -> Document:
        common = {"role": role, "incident": incident.id, "start": to_iso(incident.start_us)}
        return {"type": "Feature", "geometry": geometry, "properties": common | properties}

    start = location.point or location.candidates[0]
    features = [
        feature(
            "start",
            _point(start.x, start.y),
            line=start.line,
            fraction=start.fraction,
            feeder=location.feeder,
            cleared_by=location.cleared_by,
            zone_km=location.zone_km,
        ),
        *(
            feature(
                "candidate",
                line_string(one.line),
                line=one.line,
                probability=one.probability,
                in_zone=one.line in location.zone,
            )
            for one in location.candidates
        ),
    ]
    if finding and finding.line:
        geometry = _point(finding.x, finding.y) or line_string(finding.line)
        features.append(feature("finding", geometry, line=finding.line, cause=finding.cause))
    return {"type": "FeatureCollection", "geographic": geographic, "features": features}


def _point(x: float | None, y: float | None) -> Document | None:
    return None if x is None or y is None else {"type": "Point", "coordinates": [x, y]}
