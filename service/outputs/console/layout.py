"""A place on the page for every bus, from the model's coordinates as far as it has any."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import spsolve

from analytics.network_map import NetworkMap

Point: TypeAlias = tuple[float, float]
_Neighbours: TypeAlias = dict[str, list[str]]
_Children: TypeAlias = dict[str, list[str]]

EXTENT = 1000.0
"""The longer side of the drawing. x grows to the right and y downwards."""

_MIN_PLACED_SHARE = 0.2
_SCHEMATIC_ASPECT = 1.8
_STUB_SHARE = 0.5
_FAN_RAD = 0.7
_EQUATOR_KM = 40_075.017
_MERCATOR_LIMIT_DEG = 85.06
_TO_SCALE_WITHIN = 1.5


@dataclass(frozen=True)
class Mercator:
    """Where the drawing lies on the square of web maps, whose side is 1: point p is at (x, y) + p · size."""

    x: float
    y: float
    size: float


@dataclass(frozen=True)
class Layout:
    points: dict[str, Point]
    schematic: bool
    """The model has too few coordinates to draw from, so only the connections mean anything."""
    km_per_unit: float | None = None
    """None where the drawing is not to scale."""
    mercator: Mercator | None = None
    """None unless the model is in longitude and latitude."""


def lay_out(network: NetworkMap, geographic: bool) -> Layout:
    neighbours = _neighbours(network)
    given = {bus.name: (bus.x, -bus.y) for bus in network.buses if bus.x is not None and bus.y is not None}
    on_earth = geographic and all(abs(x) <= 180 and abs(y) < _MERCATOR_LIMIT_DEG for x, y in given.values())
    if on_earth:
        given = {bus: _web_mercator(x, -y) for bus, (x, y) in given.items()}
    schematic = len(set(given.values())) < max(2, _MIN_PLACED_SHARE * len(neighbours))
    points = {} if schematic else _fill_gaps(given, neighbours)
    roots = [bus for bus in (*network.sources, *neighbours) if bus not in points]
    if roots:
        points |= _below(points, _schematic(roots, neighbours))
    fitted = _fit(points)
    if schematic:
        return Layout(fitted, True)
    if not on_earth:
        return Layout(fitted, False, _km_per_unit(network, {bus: fitted[bus] for bus in given}))
    left, top, _, bottom = _bounds(points)
    size = _size(points) / EXTENT
    # The projection stretches lengths by 1 / cos(latitude), which is cosh(π · (1 − 2y)).
    stretch = math.cosh(math.pi * (1 - top - bottom))
    return Layout(fitted, False, size * _EQUATOR_KM / stretch, Mercator(left, top, size))


def _neighbours(network: NetworkMap) -> _Neighbours:
    joined: dict[str, set[str]] = {bus.name: set() for bus in network.buses}
    pairs = [(line.bus1, line.bus2) for line in network.lines]
    for first, second in pairs + [(link.bus1, link.bus2) for link in network.links]:
        if first != second:
            joined[first].add(second)
            joined[second].add(first)
    return {bus: sorted(others) for bus, others in joined.items()}


def _web_mercator(longitude: float, latitude: float) -> Point:
    """The projection of street tiles (EPSG:3857), from the north-west corner of the world."""
    return 0.5 + longitude / 360, 0.5 - math.asinh(math.tan(math.radians(latitude))) / math.tau


def _km_per_unit(network: NetworkMap, placed: dict[str, Point]) -> float | None:
    """A model does not give its coordinates' unit, so it is read from the lines' lengths, if most agree."""
    ratios = [
        line.length_km / drawn
        for line in network.lines
        if not line.switch and line.bus1 in placed and line.bus2 in placed
        if (drawn := math.dist(placed[line.bus1], placed[line.bus2])) > 0
    ]
    if not ratios:
        return None
    low, median, high = np.quantile(ratios, [0.1, 0.5, 0.9])
    return float(median) if 0 < high <= _TO_SCALE_WITHIN * low else None


def _spanning_trees(roots: Iterable[str], neighbours: _Neighbours) -> _Children:
    """Breadth first from all the roots at once. A parent's key comes before its children's."""
    children: _Children = {root: [] for root in roots}
    queue = list(children)
    for bus in queue:
        for other in neighbours[bus]:
            if other not in children:
                children[bus].append(other)
                children[other] = []
                queue.append(other)
    return children


def _fill_gaps(given: dict[str, Point], neighbours: _Neighbours) -> dict[str, Point]:
    """Place every bus that has a path to a given one."""
    reached = _spanning_trees(given, neighbours)
    between = _without_dead_ends(set(reached), set(given), neighbours)
    points = given | _interpolate(sorted(between - set(given)), given, neighbours)
    return points | _fan_out(points, neighbours)


def _without_dead_ends(buses: set[str], kept: set[str], neighbours: _Neighbours) -> set[str]:
    degree = {bus: len(neighbours[bus]) for bus in buses}
    ends = [bus for bus in buses - kept if degree[bus] == 1]
    for end in ends:
        for other in neighbours[end]:
            degree[other] -= 1
            if degree[other] == 1 and other not in kept:
                ends.append(other)
    return buses - set(ends)


def _interpolate(free: list[str], given: dict[str, Point], neighbours: _Neighbours) -> dict[str, Point]:
    """Put each free bus at the mean of its neighbours (Tutte): (D - A_ff) p_f = A_fg p_g, D the degrees."""
    if not free:
        return {}
    index = {bus: number for number, bus in enumerate([*free, *given])}
    rows, columns = np.array([(index[a], index[b]) for a in free for b in neighbours[a] if b in index]).T
    adjacency = csc_array((np.ones(len(rows)), (rows, columns)), shape=(len(free), len(index)))
    laplacian = diags_array(np.bincount(rows).astype(float)) - adjacency[:, : len(free)]
    solved = spsolve(laplacian.tocsc(), adjacency[:, len(free) :] @ np.array(list(given.values())))
    return {bus: (float(x), float(y)) for bus, (x, y) in zip(free, solved.reshape(-1, 2), strict=True)}


def _fan_out(placed: dict[str, Point], neighbours: _Neighbours) -> dict[str, Point]:
    """Draw each dead end, such as a transformer and its services, as short stubs clear of the lines."""
    spans = [math.dist(placed[a], placed[b]) for a in placed for b in neighbours[a] if b in placed]
    usual_span = float(np.median([span for span in spans if span > 0] or [_size(placed) / 20]))
    points = dict(placed)
    headings: dict[str, float] = {}
    for bus, children in _spanning_trees(placed, neighbours).items():
        x, y = points[bus]
        if children and bus in placed:
            headings[bus] = _clearest_heading((x, y), [placed[b] for b in neighbours[bus] if b in placed])
        for number, child in enumerate(children):
            turn = min(_FAN_RAD, math.pi / len(children)) * (number - (len(children) - 1) / 2)
            heading = headings[child] = headings[bus] + turn
            step = _STUB_SHARE * usual_span
            points[child] = (x + step * math.cos(heading), y + step * math.sin(heading))
    return points


def _clearest_heading(origin: Point, others: list[Point]) -> float:
    """The middle of the widest angle between the lines that leave `origin`."""
    taken = sorted(math.atan2(y - origin[1], x - origin[0]) for x, y in others) or [0.0]
    gap, start = max((b - a, a) for a, b in zip(taken, [*taken[1:], taken[0] + math.tau], strict=True))
    return start + gap / 2


def _schematic(roots: list[str], neighbours: _Neighbours) -> dict[str, Point]:
    """One tree under another, each growing to the right from its root."""
    cells: dict[str, tuple[int, int]] = {}
    for root in roots:
        if root not in cells:
            tree = _tree_cells(root, _spanning_trees([root], neighbours))
            shift = max((row for _, row in cells.values()), default=0) + 1 - min(r for _, r in tree.values())
            cells |= {bus: (column, row + shift) for bus, (column, row) in tree.items()}
    columns, rows = (max(axis) - min(axis) + 1 for axis in zip(*cells.values(), strict=True))
    row_height = min(1.5, columns / rows / _SCHEMATIC_ASPECT)
    return {bus: (float(column), row * row_height) for bus, (column, row) in cells.items()}


def _tree_cells(root: str, children: _Children) -> dict[str, tuple[int, int]]:
    """Columns are depths. The largest branch runs straight on, and the others pack in beside it.

    As in Reingold and Tilford's tidy trees, a subtree is known by its outline, the top and bottom row at
    each of its depths (held deepest first), and two subtrees move as close as their outlines allow.
    """
    size: dict[str, int] = {}
    outlines: dict[str, list[tuple[int, int]]] = {}
    offset: dict[str, int] = {}
    for bus in reversed(children):
        branches = sorted(children[bus], key=size.__getitem__, reverse=True)
        size[bus] = 1 + sum(size[branch] for branch in branches)
        outline: list[tuple[int, int]] = []
        for branch in branches:
            offset[branch] = _pack(outline, outlines.pop(branch))
        outlines[bus] = [*outline, (0, 0)]
    cells = {root: (0, 0)}
    for bus, branches in children.items():
        column, row = cells[bus]
        cells |= {branch: (column + 1, row + offset[branch]) for branch in branches}
    return cells


def _pack(outline: list[tuple[int, int]], branch: list[tuple[int, int]]) -> int:
    """Add a branch to `outline` on whichever side is nearer, and give the rows that it moved by."""
    shared = list(zip(reversed(outline), reversed(branch), strict=False))
    down = max((bottom - top + 1 for (_, bottom), (top, _) in shared), default=0)
    up = min((top - bottom - 1 for (top, _), (_, bottom) in shared), default=0)
    shift = down if down <= -up else up
    for depth, ((top, bottom), (new_top, new_bottom)) in enumerate(shared, start=1):
        outline[-depth] = (min(top, new_top + shift), max(bottom, new_bottom + shift))
    outline[:0] = [(top + shift, bottom + shift) for top, bottom in branch[: len(branch) - len(shared)]]
    return shift


def _bounds(points: dict[str, Point]) -> tuple[float, float, float, float]:
    xs, ys = zip(*points.values(), strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _size(points: dict[str, Point]) -> float:
    left, top, right, bottom = _bounds(points)
    return max(right - left, bottom - top) or 1.0


def _moved(points: dict[str, Point], corner: Point, scale: float) -> dict[str, Point]:
    left, top, _, _ = _bounds(points)
    return {
        bus: (corner[0] + (x - left) * scale, corner[1] + (y - top) * scale) for bus, (x, y) in points.items()
    }


def _below(drawn: dict[str, Point], extra: dict[str, Point]) -> dict[str, Point]:
    """Move an island that has no coordinates under what is drawn, with an area to suit its buses."""
    if not drawn:
        return extra
    left, _, _, bottom = _bounds(drawn)
    size = _size(drawn)
    scale = size * min(1.0, math.sqrt(len(extra) / len(drawn)) / 2) / _size(extra)
    return _moved(extra, (left, bottom + size / 20), scale)


def _fit(points: dict[str, Point]) -> dict[str, Point]:
    return _moved(points, (0.0, 0.0), EXTENT / _size(points)) if points else {}
