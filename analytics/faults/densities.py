"""The density tables of Andrade (2011): random faults, counted by what each meter sees of them.

Only the cell rule reads them. They are counted in batches, whose sums are the same on any number of workers.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Flags
from analytics.compiled import kernel
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.batches import Faults, Odds, Solved, solve_faults
from analytics.faults.response import Response
from analytics.faults.strata import Strata, draw_faults

CELL_WIDTH_PU = 0.05
MAGNITUDE_CELLS = 20
DURATION_EDGES_S = np.array([0.02, 0.2, 0.5, 0.8, 1.2, 1.5, 10.0])
"""Upper edges. The last cell also takes what is longer."""
UNTIMED = len(DURATION_EDGES_S)
"""One more duration cell, for faults that no listed device clears."""

DEFAULT_SAMPLES = 600_000
_BATCH_VALUES = 2**21  # faults times outputs: a batch's voltages take 8 MB


class Densities(NamedTuple):
    """Faults by each meter's lowest voltage and by their duration."""

    by_line: NDArray[np.int32]
    """(lines, meters, magnitude cells, duration cells + 1)"""
    by_kind: NDArray[np.int64]
    """(kinds, meters, magnitude cells, duration cells + 1)"""


class BatchCounts(NamedTuple):
    first_line: int
    densities: Densities
    """Of the lines from `first_line` on."""


@dataclass(frozen=True, slots=True)
class MonteCarlo:
    response: Response
    odds: Odds
    strata: Strata
    measured: Flags
    samples: int = DEFAULT_SAMPLES
    seed: int = 0

    def batches(self) -> list[range]:
        """Ranges of the faults' numbers. There are none where every line is dead."""
        size = max(1024, min(65_536, _BATCH_VALUES // max(1, self.response.outputs.unfaulted.shape[1])))
        samples = self.samples if self.strata.per_year.any() else 0
        return [range(first, min(first + size, samples)) for first in range(0, samples, size)]

    def count(self, batch: range) -> BatchCounts:
        _, faults = draw_faults(self.strata, self.samples, self.seed, batch.start, batch.stop)
        first_line = int(faults.line[0])
        densities = self._empty(int(faults.line[-1]) - first_line + 1)
        _count(faults, solve_faults(self.response, self.odds, faults), self.measured, first_line, densities)
        return BatchCounts(first_line, densities)

    def add_up(self, parts: Iterable[BatchCounts]) -> Densities:
        total = self._empty(len(self.response.ports.nodes))
        for first_line, (by_line, by_kind) in parts:
            total.by_line[first_line : first_line + len(by_line)] += by_line
            total.by_kind[:] += by_kind
        return total

    def _empty(self, lines: int) -> Densities:
        cells = (len(self.measured), MAGNITUDE_CELLS, UNTIMED + 1)
        return Densities(np.zeros((lines, *cells), np.int32), np.zeros((len(FAULT_KINDS), *cells), np.int64))


@kernel
def _count(faults: Faults, solved: Solved, measured: Flags, first_line: int, densities: Densities) -> None:
    for i in range(len(faults.line)):
        duration = UNTIMED if solved.opened[i] < 0 else 0
        while duration < UNTIMED - 1 and solved.duration_s[i] > DURATION_EDGES_S[duration]:
            duration += 1
        for meter in range(len(measured)):
            lowest_pu = np.float32(1.0)
            for phase in range(3):
                if measured[meter, phase]:
                    lowest_pu = min(lowest_pu, solved.outputs[i, 3 * meter + phase])
            cell = max(0, min(int(lowest_pu * (1 / CELL_WIDTH_PU)), MAGNITUDE_CELLS - 1))
            densities.by_line[faults.line[i] - first_line, meter, cell, duration] += 1
            densities.by_kind[faults.kind[i], meter, cell, duration] += 1
