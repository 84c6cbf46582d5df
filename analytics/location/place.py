"""A location in a crew's terms: where to start, how far to patrol, on which feeder, and who is cut off."""

from dataclasses import replace

import numpy as np

from analytics.arrays import Floats, Indices
from analytics.faults.tables import FaultTables
from analytics.location.layout import layout_of
from analytics.location.patrol import patrol_stretches
from analytics.location.results import Location, Point

WALK_KM = 0.3
"""How far from its starting point a crew finds a fault on foot."""

_WALK_EDGE_KM = 0.03
_MOST_CANDIDATES = 150
_SUBTRANSMISSION_KV = 40.0


def with_place(tables: FaultTables, location: Location) -> Location:
    """The location with its `point`, `zone_km` and `feeder` filled in."""
    index_of, lines = layout_of(tables).line_index, tables.network.lines
    candidates = location.candidates[:_MOST_CANDIDATES]
    apart_km = distances_km(
        tables,
        np.array([index_of[one.line] for one in candidates]),
        np.array([one.distance_km for one in candidates]),
    )
    # Of points with the same chance within a walk, the one nearest to the likely faults is best.
    worth = (1 - np.tanh((apart_km - WALK_KM) / (2 * _WALK_EDGE_KM))) / 2 + 0.1 * np.exp(-apart_km / WALK_KM)
    start = candidates[int(np.argmax(worth @ np.array([one.probability for one in candidates])))]
    return replace(
        location,
        point=Point(
            start.line, start.fraction, start.x, start.y, *((start.y, start.x) if tables.geographic else ())
        ),
        zone_km=round(sum(lines[index_of[name]].length_km for name in location.zone), 3),
        patrol=patrol_stretches(tables.network, location),
        feeder=_feeder(tables, index_of[start.line]),
    )


def distances_km(tables: FaultTables, lines: Indices, from_source_km: Floats) -> Floats:
    """(points, points) along the supply tree, between points on these lines."""
    layout = layout_of(tables)
    order = np.argsort(layout.line_place[lines], kind="stable")
    places, own_km = layout.line_place[lines][order], from_source_km[order]
    # In depth-first order, two ways part at the bus nearest the source that feeds any bus between their ends.
    parting_km = np.minimum.reduceat(np.append(layout.feeding_km, np.inf), places + 1)[:-1]
    parting_km[np.diff(places) == 0] = np.inf
    count = len(lines)
    later = np.arange(count)[None, :] > np.arange(count)[:, None]
    shared_km = np.minimum.accumulate(np.where(later, np.append(np.inf, parting_km), np.inf), axis=1)
    shared_km = np.minimum(np.minimum(shared_km, shared_km.T), np.minimum.outer(own_km, own_km))
    back = np.argsort(order)
    return np.asarray((np.add.outer(own_km, own_km) - 2 * shared_km)[np.ix_(back, back)])


def customers_behind(tables: FaultTables, device: str) -> int | None:
    layout, tree = layout_of(tables), tables.network.supply_tree
    line = layout.device_line[layout.device_index[device]]
    if layout.customers_before is None or tree.in_loop[line]:
        return None
    first = layout.line_place[line]
    return int(layout.customers_before[tree.last[first] + 1] - layout.customers_before[first])


def _feeder(tables: FaultTables, line: int) -> str:
    """A feeder starts at a source, or at a transformer from subtransmission.

    Its head device is the last one up to its first span, so that a bus's main breaker is not taken for it.
    """
    layout, network, tree = layout_of(tables), tables.network, tables.network.supply_tree
    way, place = [line], tree.parent[layout.line_place[line]]
    below_subtransmission = network.bus_named[network.lines[line].bus1].nominal_kv < _SUBTRANSMISSION_KV
    while place > 0:
        if (into := tree.line_into.get(place)) is not None:
            if (
                below_subtransmission
                and network.bus_named[network.lines[into].bus1].nominal_kv >= _SUBTRANSMISSION_KV
            ):
                break
            way.append(into)
        place = tree.parent[place]
    way.reverse()
    first_span = next((at for at, index in enumerate(way) if network.lines[index].length_km > 0), 0)
    for index in way[first_span::-1]:
        if (here := np.flatnonzero(layout.device_line == index)).size:
            return tables.devices[int(here[0])][0]
    return network.lines[way[first_span]].name
