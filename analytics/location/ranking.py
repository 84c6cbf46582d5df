"""From each line's probability to the candidates and the zone."""

import numpy as np

from analytics.arrays import Floats
from analytics.location.results import ZONE_PROBABILITY, Candidate
from analytics.network_map import NetworkMap

_ALWAYS_LISTED = 5
_HELD_WITHOUT_Z0 = 0.97
"""Where Z0 is only assumed the probabilities are too sure, so a zone takes in this much of them."""
_LISTED_FROM = 0.001
_NOTHING = 1e-6


def rank(
    network: NetworkMap, probability: Floats, fraction: Floats
) -> tuple[tuple[Candidate, ...], tuple[str, ...]]:
    """Both arrays are by line. The candidates hold the zone, and every other line that is worth naming."""
    order = np.argsort(-probability, kind="stable")
    ranked = probability[order]
    held = _HELD_WITHOUT_Z0 if network.assumed & {"z0", "default_z0"} else ZONE_PROBABILITY
    in_zone = int(np.searchsorted(np.cumsum(ranked), held)) + 1
    listed = max(
        in_zone, int((ranked >= _LISTED_FROM).sum()), int((ranked[:_ALWAYS_LISTED] > _NOTHING).sum())
    )
    candidates = tuple(
        _candidate(network, line, float(probability[line]), float(fraction[line])) for line in order[:listed]
    )
    return candidates, tuple(candidate.line for candidate in candidates[:in_zone])


def _candidate(network: NetworkMap, index: int, probability: float, fraction: float) -> Candidate:
    line = network.lines[index]
    first, second = network.bus_named[line.bus1], network.bus_named[line.bus2]
    distance_km = network.distance_km(line, fraction)
    x, y = (
        None if a is None or b is None else round(a + fraction * (b - a), 6)
        for a, b in ((first.x, second.x), (first.y, second.y))
    )
    return Candidate(line.name, round(probability, 6), round(distance_km, 3), round(fraction, 3), x, y)
