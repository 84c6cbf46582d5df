"""Which part of a network is fed through which bus. In a mesh, by the way with the fewest branches."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from analytics.arrays import Flags


class SupplyTree:
    """Buses are numbered depth first, so those fed through bus n are numbered from n up to `_last[n]`."""

    def __init__(
        self, sources: Iterable[str], lines: Sequence[tuple[str, str, bool]], links: Iterable[tuple[str, str]]
    ) -> None:
        """Each line is its two buses and whether it is closed."""
        neighbours = defaultdict(list)
        for one, other in (*((one, other) for one, other, closed in lines if closed), *links):
            neighbours[one].append(other)
            neighbours[other].append(one)
        reached = list(dict.fromkeys(sources))
        fed: dict[str, list[str]] = {source: [] for source in reached}
        pending = [(source, 0) for source in reached]
        for bus in reached:
            for other in neighbours[bus]:
                if other not in fed:
                    fed[other] = []
                    fed[bus].append(other)
                    reached.append(other)
        self._number: dict[str, int] = {}
        self._parent = [0]  # number 0 stands above all sources
        while pending:
            bus, parent = pending.pop()
            self._number[bus] = len(self._parent)
            self._parent.append(parent)
            pending += ((child, self._number[bus]) for child in fed[bus])
        self._last = list(range(len(self._parent)))
        for number in reversed(range(1, len(self._parent))):
            self._last[self._parent[number]] = max(self._last[self._parent[number]], self._last[number])
        ends = [self._number.get(bus, -1) if closed else -1 for a, b, closed in lines for bus in (a, b)]
        self._line_ends = np.array(ends).reshape(-1, 2)

    def lines_behind_an_outage(self, dark: Iterable[str], lit: Iterable[str]) -> Flags:
        """(lines,) those of the largest branch that holds all the dark buses and no more of the lit ones."""
        dark_numbers, lit_numbers = ([self._number[bus] for bus in buses] for buses in (dark, lit))

        def holds(root: int, numbers: list[int]) -> int:
            return sum(root <= number <= self._last[root] for number in numbers)

        root = min(dark_numbers)
        while holds(root, dark_numbers) < len(dark_numbers):
            root = self._parent[root]
        while root and holds(self._parent[root], lit_numbers) == holds(root, lit_numbers):
            root = self._parent[root]
        within = (self._line_ends >= root) & (self._line_ends <= self._last[root])
        return np.asarray(within.any(axis=1))
