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
_AS_GOOD = 0.99
_STEPS_ALONG = 100
_LEAST_CHANCE = 1e-4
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
    start = candidates[int(np.argmax(_worth(apart_km) @ np.array([one.probability for one in candidates])))]
    return replace(
        location,
        point=Point(
            start.line, start.fraction, start.x, start.y, *((start.y, start.x) if tables.geographic else ())
        ),
        zone_km=round(sum(lines[index_of[name]].length_km for name in location.zone), 3),
        patrol=patrol_stretches(tables.network, location),
        feeder=_feeder(tables, index_of[start.line]),
    )


def starting_fraction(length_km: float, fractions: Floats, chance: Floats) -> float:
    """The place on one line that is likeliest to have the fault within a walk.

    Both arrays are (trials, places), and `chance` adds up to 1. A trial's places are the middles of equal
    cells. The mean place is a poor start where the chance is lopsided, as when the line's end cuts it off.
    So it is given only where no other place is clearly better; else the nearest to it of the best.
    """
    mean = float(np.sum(chance * fractions))
    width = np.broadcast_to(np.maximum(fractions[:, [1]] - fractions[:, [0]], 1e-9), chance.shape)
    kept = chance >= _LEAST_CHANCE * chance.max()
    low, width, chance = fractions[kept] - width[kept] / 2, width[kept], chance[kept]
    edges = np.linspace(low.min(), (low + width).max(), _STEPS_ALONG + 1)
    by_step = np.diff(np.clip((edges[:, None] - low) / width, 0, 1) @ chance)
    middles = (edges[:-1] + edges[1:]) / 2
    starts = np.append(middles, mean)
    worth = _worth(length_km * np.abs(starts[:, None] - middles)) @ by_step
    best = starts[worth >= _AS_GOOD * worth.max()]
    return float(np.clip(best[np.argmin(np.abs(best - mean))], 0, 1))


def _worth(apart_km: Floats) -> Floats:
    """Of a start so far from the fault: 1 within a walk and 0 beyond, and a little more for being nearer."""
    within = (1 - np.tanh((apart_km - WALK_KM) / (2 * _WALK_EDGE_KM))) / 2
    return np.asarray(within + 0.1 * np.exp(-apart_km / WALK_KM))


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
