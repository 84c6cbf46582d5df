"""The least and the greatest value that a group of similar faults gives at each meter.

A group is one kind of fault and one band of resistance, on one stretch of a long line or on several short
lines side by side. The locator matches an incident against the groups, and weighs only the strata of those
that come near.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from analytics.arrays import Complexes, Floats, Indices, Singles
from analytics.compiled import kernel
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.compensation import WORK, fault_currents, fault_outputs
from analytics.faults.response import HEAVY_LOAD, LIGHT_LOAD, LOAD_LEVELS, MIDDLE_LOAD, Outputs, Ports
from analytics.faults.strata import Strata
from analytics.network_map import NetworkMap

_GROUP_GROWTH = 0.15  # of the impedance to the fault, across the lines of one group


class Envelopes(NamedTuple):
    bounds: Singles
    """(groups, outputs, 2) the least and the greatest: voltages as a share of their pre-fault value, and
    currents in amperes."""
    first: Indices
    """(groups + 1,) where each group starts in `members`."""
    members: Indices
    """(strata,) group by group."""

    def strata_of(self, groups: Indices) -> tuple[Indices, Indices]:
        """The strata of these groups, in the order of the lines, and the group of each."""
        counts = self.first[groups + 1] - self.first[groups]
        at = np.arange(counts.sum()) + np.repeat(self.first[groups] - np.cumsum(counts) + counts, counts)
        return np.divmod(
            np.sort(self.members[at] * len(self.bounds) + np.repeat(groups, counts)), len(self.bounds)
        )


def envelopes_of(network: NetworkMap, ports: Ports, outputs: Outputs, strata: Strata) -> Envelopes:
    """From the corners of every stratum: both ends of its stretch, of its resistances and of the loads."""
    group = _groups(network, ports, strata)
    first = np.append(0, np.cumsum(np.bincount(group)))
    count = outputs.unfaulted.shape[1]
    prefault = np.abs(outputs.unfaulted[:LOAD_LEVELS])
    prefault[:, 3 * len(outputs.current_of_meter) :] = 1.0
    squares = np.empty((len(first) - 1, count, 2), dtype=np.float32)
    squares[..., 0], squares[..., 1] = math.inf, 0.0
    work = np.zeros(WORK, dtype=np.complex128), np.zeros(count, dtype=np.complex128), np.zeros((2, 2, count))
    _widen(ports, outputs, strata, group, np.maximum(prefault, 1e-6) ** -2.0, squares, *work)
    return Envelopes(np.sqrt(squares, out=squares), first, np.argsort(group, kind="stable"))


def _groups(network: NetworkMap, ports: Ports, strata: Strata) -> Indices:
    """(strata,) Strata come in runs that differ only in their band of resistance."""
    continues = (strata.log_ohm[1:, 0] == strata.log_ohm[:-1, 1]) & (strata.line[1:] == strata.line[:-1])
    starts = np.flatnonzero(np.append(True, ~continues))
    bands = np.diff(starts, append=len(strata.line))
    line, stretch = strata.line[starts], strata.fraction[starts]
    whole_line = (stretch[:, 1] - stretch[:, 0] == 1) & (line < len(network.lines))
    alone = len(ports.nodes) + np.arange(len(starts))
    place = np.where(whole_line, _neighbourhoods(network, ports)[line], alone)
    _, example, alike = np.unique(
        place * len(FAULT_KINDS) + strata.kind[starts], return_index=True, return_inverse=True
    )
    first_group = np.cumsum(bands[example]) - bands[example]
    return np.asarray(np.repeat(first_group[alike] - starts, bands) + np.arange(len(strata.line)))


def _neighbourhoods(network: NetworkMap, ports: Ports) -> Indices:
    """(lines + 1,) the same number for lines that touch and have about the same impedance to the source."""
    diagonal_ohm = ports.impedance_ohm[MIDDLE_LOAD, :-1].diagonal(axis1=2, axis2=3)
    middle_ohm = np.abs(diagonal_ohm.sum(axis=1)).max(axis=1) / 4
    level = np.floor(np.log(middle_ohm + 1e-6) / _GROUP_GROWTH).astype(np.int64).tolist()
    number: dict[tuple[str, int], int] = {}
    one, other = (
        [
            number.setdefault((getattr(line, end), at), len(number))
            for line, at in zip(network.lines, level, strict=True)
        ]
        for end in ("bus1", "bus2")
    )
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(number), len(number)))
    _, numbers = np.unique(connected_components(graph, directed=False)[1][one], return_inverse=True)
    return np.append(numbers, -1)


@kernel
def _widen(
    ports: Ports, outputs: Outputs, strata: Strata, group: Indices, scales: Floats, squares: Singles,
    currents: Complexes, phasors: Complexes, edges: Floats,
) -> None:  # fmt: skip
    """`edges` holds the least and the greatest squares at a band's lower and upper resistance."""
    for i in range(len(group)):
        line, kind = strata.line[i], strata.kind[i]
        continues = i > 0 and strata.log_ohm[i, 0] == strata.log_ohm[i - 1, 1] and line == strata.line[i - 1]
        for edge in range(1 if continues else 0, 2):
            for output in range(len(phasors)):
                edges[0, 0, output], edges[0, 1, output] = edges[1, 0, output], edges[1, 1, output]
                edges[1, 0, output], edges[1, 1, output] = math.inf, 0.0
            resistance_ohm = math.exp(strata.log_ohm[i, edge])
            for corner in range(4):
                level, x = HEAVY_LOAD if corner // 2 else LIGHT_LOAD, strata.fraction[i, corner % 2]
                fault_currents(ports, level, line, kind, x, resistance_ohm, currents)
                fault_outputs(ports, outputs, level, line, x, currents, phasors)
                for output in range(len(phasors)):
                    square = (phasors[output].real ** 2 + phasors[output].imag ** 2) * scales[level, output]
                    edges[1, 0, output] = min(edges[1, 0, output], square)
                    edges[1, 1, output] = max(edges[1, 1, output], square)
        row = group[i]
        for output in range(len(phasors)):
            squares[row, output, 0] = min(squares[row, output, 0], edges[0, 0, output], edges[1, 0, output])
            squares[row, output, 1] = max(squares[row, output, 1], edges[0, 1, output], edges[1, 1, output])
