"""Which devices stand between a line and its sources."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from analytics.network_map import NetworkMap
from analytics.protection.devices import Device

MAX_PATHS_PER_END = 4
MAX_DEVICES_PER_PATH = 6


def protection_paths(
    network: NetworkMap, devices: Sequence[Device]
) -> dict[str, tuple[tuple[Device, ...], ...]]:
    """For each line, its ways to a source, each as the devices on it, nearest first.

    A radial line has one path. A fault is cleared when a device on every path has opened.
    """
    zones = Zones(network, devices)
    return {
        line.name: tuple(tuple(devices[d] for d in path) for path in zones.paths(line.name))
        for line in network.lines
    }


@dataclass(frozen=True, slots=True)
class _Boundary:
    """The devices at one end of one line, and the zone beyond them."""

    devices: tuple[int, ...]
    beyond: int


class Zones:
    """The network cut at every device. Devices are named by their index.

    Most zones are radial: one boundary feeds them. Only the others, in loops, need a search.
    """

    def __init__(self, network: NetworkMap, devices: Sequence[Device]) -> None:
        at_end: dict[tuple[str, str], list[int]] = defaultdict(list)
        for index, device in enumerate(devices):
            at_end[device.line, device.end].append(index)
        joints = [(f"bus {link.bus1}", f"bus {link.bus2}") for link in network.links]
        cuts = []
        for line in network.live_lines:
            for end, bus in (("first", line.bus1), ("second", line.bus2)):
                pair = (f"line {line.name}", f"bus {bus}")
                if (line.name, end) in at_end:
                    cuts.append((*pair, tuple(at_end[line.name, end])))
                else:
                    joints.append(pair)
        names = [f"bus {bus.name}" for bus in network.buses] + [f"line {n.name}" for n in network.lines]
        self._zone = _components(names, joints)
        self._sources = {self._zone[f"bus {bus}"] for bus in network.sources}
        self._boundaries: dict[int, list[_Boundary]] = defaultdict(list)
        for one, other, there in cuts:
            self._boundaries[self._zone[one]].append(_Boundary(there, self._zone[other]))
            self._boundaries[self._zone[other]].append(_Boundary(there, self._zone[one]))
        self._feeding = self._take_out_radial_zones()
        in_loops = (each for boundaries in self._boundaries.values() for each in boundaries)
        self._devices_in_loops = frozenset(device for each in in_loops for device in each.devices)
        self._paths: dict[int, tuple[tuple[int, ...], ...]] = {}
        self._fed: dict[frozenset[int], set[int]] = {}

    def paths(self, line: str) -> tuple[tuple[int, ...], ...]:
        """Empty where no device stands between the line and a source, and where the line is dead."""
        zone, radial = self._zone[f"line {line}"], []
        while zone not in self._paths and zone in self._feeding:
            radial.append(zone)
            zone = self._feeding[zone].beyond
        if zone not in self._paths:
            self._paths[zone] = () if zone in self._sources else self._search(zone)
        for fed in reversed(radial):
            onward = [()] if zone in self._sources else sorted(self._paths[zone], key=len)
            paths = ((self._feeding[fed].devices + path)[:MAX_DEVICES_PER_PATH] for path in onward)
            self._paths[fed], zone = tuple(dict.fromkeys(paths))[:MAX_PATHS_PER_END], fed
        return self._paths[zone]

    def is_fed(self, bus: str, opened: frozenset[int]) -> bool:
        zone = self._zone[f"bus {bus}"]
        while zone in self._feeding:
            if not opened.isdisjoint(self._feeding[zone].devices):
                return False
            zone = self._feeding[zone].beyond
        opened &= self._devices_in_loops
        if opened not in self._fed:
            fed, frontier = set(self._sources), list(self._sources)
            while frontier:
                for boundary in self._boundaries[frontier.pop()]:
                    if boundary.beyond not in fed and opened.isdisjoint(boundary.devices):
                        fed.add(boundary.beyond)
                        frontier.append(boundary.beyond)
            self._fed[opened] = fed
        return zone in self._fed[opened]

    def _take_out_radial_zones(self) -> dict[int, _Boundary]:
        """Take out the radial zones, from the feeders' ends inwards, so that only those in loops are left.

        Returns the boundary that feeds each radial zone.
        """
        feeding: dict[int, _Boundary] = {}
        left = {zone: len(boundaries) for zone, boundaries in self._boundaries.items()}
        ends = list(left)
        for zone in ends:
            if left[zone] == 1 and zone not in self._sources:
                (feeding[zone],) = (each for each in self._boundaries[zone] if each.beyond not in feeding)
                left[zone] = 0
                left[feeding[zone].beyond] -= 1
                ends.append(feeding[zone].beyond)
        for zone, boundaries in self._boundaries.items():
            boundaries[:] = (
                each for each in boundaries if zone not in feeding and each.beyond not in feeding
            )
        return feeding

    def _search(self, start: int) -> tuple[tuple[int, ...], ...]:
        """Every boundary that can feed the zone has a path, however many the others have."""
        found = (
            path for boundary in self._boundaries[start] for path in self._paths_through(start, boundary)
        )
        return tuple(dict.fromkeys(found))

    def _paths_through(self, start: int, first: _Boundary) -> list[tuple[int, ...]]:
        """Breadth first, so that the shortest paths are kept where a mesh has too many."""
        found: list[tuple[int, ...]] = []
        walks: list[tuple[tuple[int, ...], ...]] = (
            [((start, first.beyond), first.devices)] if first.beyond != start else []
        )
        visits: Counter[int] = Counter()
        for zones, devices in walks:
            visits[zones[-1]] += 1
            if zones[-1] in self._sources:
                found.append(devices[:MAX_DEVICES_PER_PATH])
            elif visits[zones[-1]] <= MAX_PATHS_PER_END:
                onward = (each for each in self._boundaries[zones[-1]] if each.beyond not in zones)
                walks += (((*zones, each.beyond), devices + each.devices) for each in onward)
        return found[:MAX_PATHS_PER_END]


def _components(names: list[str], joints: list[tuple[str, str]]) -> dict[str, int]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    index = {name: i for i, name in enumerate(names)}
    ends = ([index[a] for a, _ in joints], [index[b] for _, b in joints])
    graph = coo_array(([1] * len(joints), ends), shape=(len(names), len(names)))
    return dict(zip(names, connected_components(graph, directed=False)[1].tolist(), strict=True))
