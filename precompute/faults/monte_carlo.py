"""Draw faults, solve them and tally them, in batches that give the same sums on any number of workers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from analytics.arrays import Flags, Indices, Singles
from analytics.compiled import kernel
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.batches import Faults, Odds, Solved, solve_faults
from analytics.faults.response import HEAVY_LOAD, LIGHT_LOAD, LOAD_LEVELS, Response
from analytics.faults.strata import Strata, draw_faults, faults_within
from analytics.faults.tables import CELL_WIDTH_PU, DURATION_EDGES_S, MAGNITUDE_CELLS, UNTIMED, Densities

_BATCH_VALUES = 2**21  # faults times outputs: a batch's voltages take 8 MB


class Tally(NamedTuple):
    """Sums over a run of strata and lines."""

    first_stratum: int
    envelopes: Singles
    first_line: int
    densities: Densities

    def add(self, part: "Tally") -> None:
        envelopes = self.envelopes[part.first_stratum :][: len(part.envelopes)]
        np.minimum(envelopes[..., 0], part.envelopes[..., 0], out=envelopes[..., 0])
        np.maximum(envelopes[..., 1], part.envelopes[..., 1], out=envelopes[..., 1])
        self.densities.by_line[part.first_line :][: len(part.densities.by_line)] += part.densities.by_line
        self.densities.by_kind[:] += part.densities.by_kind


class Batch(NamedTuple):
    first: int
    last: int
    corners: bool
    """Not drawn faults, but the corners of these strata: a rare stratum gets its envelope from them."""


@dataclass(frozen=True, slots=True)
class MonteCarlo:
    response: Response
    odds: Odds
    strata: Strata
    measured: Flags
    samples: int
    seed: int

    def batches(self) -> Iterator[Batch]:
        size = max(1024, min(65_536, _BATCH_VALUES // self.response.outputs.unfaulted.shape[1]))
        for count, step, corners in ((len(self.strata.line), size // 8, True), (self.samples, size, False)):
            yield from (Batch(first, min(first + step, count), corners) for first in range(0, count, step))

    def empty_tally(self, first_stratum: int, last_stratum: int) -> Tally:
        first_line, last_line = (int(self.strata.line[at]) for at in (first_stratum, last_stratum))
        outputs = self.response.outputs.unfaulted.shape[1]
        envelopes = np.empty((last_stratum - first_stratum + 1, outputs, 2), dtype=np.float32)
        envelopes[..., 0], envelopes[..., 1] = math.inf, -math.inf
        cells = (len(self.measured), MAGNITUDE_CELLS, UNTIMED + 1)
        by_line = np.zeros((last_line - first_line + 1, *cells), dtype=np.int32)
        by_kind = np.zeros((len(FAULT_KINDS), *cells), dtype=np.int64)
        return Tally(first_stratum, envelopes, first_line, Densities(by_line, by_kind))

    def run(self, batch: Batch) -> Tally:
        if batch.corners:
            stratum, faults = self._corners(batch)
        else:
            stratum, faults = draw_faults(self.strata, self.samples, self.seed, batch.first, batch.last)
        tally = self.empty_tally(int(stratum[0]), int(stratum[-1]))
        solved = solve_faults(self.response, self.odds, faults)
        _tally(stratum, faults, solved, self._scales(), self.measured, not batch.corners, tally)
        return tally

    def _corners(self, batch: Batch) -> tuple[Indices, Faults]:
        corners = np.array(list(product((0, 1), (0, 1), (LIGHT_LOAD, HEAVY_LOAD))))
        stratum = np.repeat(np.arange(batch.first, batch.last), len(corners))
        along, up, level = np.tile(corners.T, batch.last - batch.first)
        return stratum, faults_within(self.strata, stratum, 1.0 * along, 1.0 * up, level, np.zeros(len(up)))

    def _scales(self) -> Singles:
        """(levels, outputs): turns a voltage into a share of its pre-fault value, and leaves a current."""
        prefault = np.abs(self.response.outputs.unfaulted[:LOAD_LEVELS])
        prefault[:, self.measured.size :] = 1.0
        return (1 / np.maximum(prefault, 1e-6)).astype(np.float32)


@kernel
def _tally(
    stratum: Indices,
    faults: Faults,
    solved: Solved,
    scales: Singles,
    measured: Flags,
    count: bool,
    tally: Tally,
) -> None:
    for i in range(len(stratum)):
        row, level = stratum[i] - tally.first_stratum, faults.level[i]
        for output in range(scales.shape[1]):
            value = solved.outputs[i, output] * scales[level, output]
            tally.envelopes[row, output, 0] = min(tally.envelopes[row, output, 0], value)
            tally.envelopes[row, output, 1] = max(tally.envelopes[row, output, 1], value)
        if not count:
            continue
        duration = UNTIMED if solved.post[i] < 0 else 0
        while duration < UNTIMED - 1 and solved.duration_s[i] > DURATION_EDGES_S[duration]:
            duration += 1
        for meter in range(len(measured)):
            lowest_pu = np.float32(1.0)
            for phase in range(3):
                if measured[meter, phase]:
                    lowest_pu = min(lowest_pu, solved.outputs[i, 3 * meter + phase])
            cell = max(0, min(int(lowest_pu * (1 / CELL_WIDTH_PU)), MAGNITUDE_CELLS - 1))
            tally.densities.by_line[faults.line[i] - tally.first_line, meter, cell, duration] += 1
            tally.densities.by_kind[faults.kind[i], meter, cell, duration] += 1
