"""Which part of a network is fed through which bus. In a mesh, by the way with the fewest branches."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from analytics.arrays import Flags, Indices


class SupplyTree:
    """Buses are numbered depth first, so those fed through bus n are numbered from n up to `last[n]`."""

    def __init__(
        self, sources: Iterable[str], lines: Sequence[tuple[str, str, bool]], links: Sequence[tuple[str, str]]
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
        self.number: dict[str, int] = {}
        self.parent = [0]  # number 0 stands above all sources
        while pending:
            bus, parent = pending.pop()
            self.number[bus] = len(self.parent)
            self.parent.append(parent)
            pending += ((child, self.number[bus]) for child in fed[bus])
        last = list(range(len(self.parent)))
        for number in reversed(range(1, len(self.parent))):
            last[self.parent[number]] = max(last[self.parent[number]], last[number])
        self.last: Indices = np.array(last)
        ends = [self.number.get(bus, -1) if closed else -1 for a, b, closed in lines for bus in (a, b)]
        self._line_ends = np.array(ends, dtype=np.int64).reshape(-1, 2)
        self._link_ends = [(self.number[a], self.number[b]) for a, b in links if a in self.number]
        self.fed_by_line: Indices = self._line_ends.max(axis=1)
        """(lines,) the number of each line's far bus, or -1 for a line that is open or dead."""

    @cached_property
    def in_loop(self) -> Flags:
        """(lines,) those whose far bus has another way to a source."""
        looped = np.zeros(len(self.parent) + 1, dtype=np.bool_)
        branches = [(one, other) for one, other in self._line_ends.tolist() if one >= 0]
        # Lines side by side may be one for each phase, but then no device of ours opens them all either.
        seen: set[int] = set()
        for index, (one, other) in enumerate([*branches, *set(self._link_ends)]):
            near, far = sorted((one, other))
            if self.parent[far] == near and (far not in seen or index >= len(branches)):
                seen.add(far)
                continue
            while near != far:
                looped[far] = True
                near, far = sorted((near, self.parent[far]))
        return looped[self.fed_by_line]

    @cached_property
    def line_into(self) -> dict[int, int]:
        """The line that feeds each bus, by its number. A source, or a bus behind a transformer, has none."""
        ends = enumerate(np.sort(self._line_ends).tolist())
        return {far: line for line, (near, far) in ends if near >= 0 and self.parent[far] == near}

    def smallest_branch(self, numbers: Sequence[int]) -> int:
        """The last bus that feeds all of these."""
        root, highest = min(numbers), max(numbers)
        while self.last[root] < highest:
            root = self.parent[root]
        return root

    def lines_behind_an_outage(self, dark: Iterable[str], lit: Iterable[str]) -> Flags:
        """(lines,) those of the largest branch that holds all the dark buses and no more of the lit ones."""
        dark_numbers, lit_numbers = ([self.number[bus] for bus in buses] for buses in (dark, lit))

        def holds(root: int, numbers: list[int]) -> int:
            return sum(root <= number <= self.last[root] for number in numbers)

        root = self.smallest_branch(dark_numbers)
        while root and holds(self.parent[root], lit_numbers) == holds(root, lit_numbers):
            root = self.parent[root]
        within = (self._line_ends >= root) & (self._line_ends <= self.last[root])
        return np.asarray(within.any(axis=1))
