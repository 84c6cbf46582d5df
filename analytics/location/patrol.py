"""A location's zone as stretches of line, in an order in which a crew can drive them."""

from analytics.location.results import Location, Stretch
from analytics.network_map import Line, NetworkMap


def patrol_stretches(network: NetworkMap, location: Location) -> tuple[Stretch, ...]:
    """The stretches, outward from the source.

    Each branch is finished before the next begins. At a fork, the branch that ends nearer comes first.
    """
    tree, wanted = network.supply_tree, set(location.zone)
    chance = {candidate.line: candidate.probability for candidate in location.candidates}
    lines = [line for line in network.lines if line.name in wanted and line.name not in network.dead_lines]
    onward: dict[int, list[int]] = {}
    reach_km: dict[int, float] = {}
    into: dict[int, list[tuple[str, str, Line]]] = {}
    for line in lines:
        near, far = sorted((line.bus1, line.bus2), key=tree.number.__getitem__)
        place, end_km = tree.number[far], network.bus_named[far].distance_km
        into.setdefault(place, []).append((near, far, line))
        while place and reach_km.get(place, -1.0) < end_km:
            if place not in reach_km:
                onward.setdefault(tree.parent[place], []).append(place)
            reach_km[place], place = end_km, tree.parent[place]
    stretches: list[Stretch] = []
    pending = [0]
    while pending:
        place = pending.pop()
        for near, far, line in into.get(place, ()):
            start = (
                stretches.pop()
                if stretches and stretches[-1].to_bus == near
                else Stretch(near, near, (), 0.0, 0.0)
            )
            stretches.append(
                Stretch(
                    start.from_bus,
                    far,
                    (*start.lines, line.name),
                    round(start.length_km + line.length_km, 4),
                    round(start.probability + chance.get(line.name, 0.0), 4),
                )
            )
        pending += sorted(onward.get(place, ()), key=reach_km.__getitem__, reverse=True)
    return tuple(stretches)
