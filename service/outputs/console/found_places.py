"""From what a crew reports, a line or a point, to a place on the model."""

import math
from typing import NamedTuple

from analytics.network_map import Line, NetworkMap

_KM_A_DEGREE = 111.32


class Place(NamedTuple):
    line: str
    fraction: float | None = None
    """Of the line's length, from its first bus. None where the crew named only the line."""
    x: float | None = None
    y: float | None = None


def _ends(model: NetworkMap, line: Line) -> tuple[complex, complex] | None:
    first, second = (model.bus_named[bus] for bus in (line.bus1, line.bus2))
    if first.x is None or first.y is None or second.x is None or second.y is None:
        return None
    return complex(first.x, first.y), complex(second.x, second.y)


def place_along(model: NetworkMap | None, name: str, fraction: float | None) -> Place:
    line = next((line for line in model.lines if line.name == name), None) if model else None
    if model is None or line is None or fraction is None or (ends := _ends(model, line)) is None:
        return Place(name, fraction)
    point = ends[0] + fraction * (ends[1] - ends[0])
    return Place(name, fraction, point.real, point.imag)


def nearest_place(model: NetworkMap, x: float, y: float, geographic: bool) -> tuple[Place, float] | None:
    """The point, on the line nearest to it, and how many km lie between them. None with no line drawn."""
    # A degree of longitude shrinks with the cosine of the latitude.
    shrink = math.cos(math.radians(y)) if geographic else 1.0
    nearest: tuple[float, str, float] | None = None
    length_km = drawn = 0.0
    for line in model.lines:
        if (ends := _ends(model, line)) is None:
            continue
        start, end = (complex((one.real - x) * shrink, one.imag - y) for one in ends)
        fraction = min(1.0, max(0.0, (start / (start - end)).real)) if start != end else 0.0
        this = (abs(start + fraction * (end - start)), line.name, fraction)
        nearest = min(nearest or this, this)
        length_km, drawn = length_km + line.length_km, drawn + abs(end - start)
    if nearest is None or drawn == 0:
        return None
    away, name, fraction = nearest
    return Place(name, round(fraction, 4), x, y), away * (_KM_A_DEGREE if geographic else length_km / drawn)
