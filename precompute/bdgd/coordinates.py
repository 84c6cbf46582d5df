"""Where each bus is. The base places spans and units, and does not say which end of a span is which node."""

import math
from collections import defaultdict

from analytics.geography import metres_between
from precompute.bdgd.equipment import Equipment, Span
from precompute.bdgd.geodatabase import Point


def bus_points(equipment: Equipment) -> dict[str, Point]:
    units = (*equipment.switches, *equipment.regulators, *equipment.transformers)
    touching: dict[str, list[tuple[object, tuple[Point, Point]]]] = defaultdict(list)
    for branch in (*equipment.spans, *units):
        if branch.ends:
            touching[branch.bus1].append((branch, branch.ends))
            touching[branch.bus2].append((branch, branch.ends))

    def misfit_m(span: Span, bus: str, point: Point) -> float:
        """How far a point is from the other things on that bus."""
        others = (ends for branch, ends in touching[bus] if branch is not span)
        return math.fsum(min(metres_between(point, end) for end in ends) for ends in others)

    points: dict[str, Point] = {}
    for span in equipment.spans:
        if span.ends:
            first, second = min(
                (span.ends, span.ends[::-1]),
                key=lambda ends: misfit_m(span, span.bus1, ends[0]) + misfit_m(span, span.bus2, ends[1]),
            )
            points.setdefault(span.bus1, first)
            points.setdefault(span.bus2, second)
    for unit in sorted(units, key=lambda unit: unit.ends is None):
        known = points.get(unit.bus1) or points.get(unit.bus2) or (unit.ends and unit.ends[0])
        if known:
            points.setdefault(unit.bus1, known)
            points.setdefault(unit.bus2, known)
    return points
