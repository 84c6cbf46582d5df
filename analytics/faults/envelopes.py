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
from analytics.compiled import kernel, step
from analytics.fault_statistics import FAULT_KINDS
from analytics.faults.compensation import FAULTED, WORK, fault_currents
from analytics.faults.response import HEAVY_LOAD, LIGHT_LOAD, LOAD_LEVELS, MIDDLE_LOAD, Outputs, Ports
from analytics.faults.strata import Strata
from analytics.network_map import NetworkMap

_GROUP_GROWTH = 0.15  # of the impedance to the fault, across the lines of one group


class Envelopes(NamedTuple):
    bounds: Singles
    """(groups, outputs, 2) the least and the greatest: voltages as a share of their pre-fault value, and
    currents in amperes. In Fortran order, since a match reads a few outputs of every group."""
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


class _Work(NamedTuple):
    """Real and imaginary parts are apart, so that the loops over outputs run in vector instructions."""

    currents: Complexes
    transfer: Floats
    """(3 phases, 2 parts, outputs) for a fault at one corner."""
    phasors: Floats
    """(2 parts, outputs)"""
    squares: Floats
    """(edges of the bands, 2, outputs) the least and the greatest squared magnitude at each resistance."""


def envelopes_of(network: NetworkMap, ports: Ports, outputs: Outputs, strata: Strata) -> Envelopes:
    """From the corners of every stratum: both ends of its stretch, of its resistances and of the loads."""
    # A run is the strata that differ only in their band of resistance.
    continues = (strata.log_ohm[1:, 0] == strata.log_ohm[:-1, 1]) & (strata.line[1:] == strata.line[:-1])
    runs = np.flatnonzero(np.concatenate([[True], ~continues, [True]]))
    group = _groups(network, ports, strata, runs)
    first, count = np.append(0, np.cumsum(np.bincount(group))), outputs.unfaulted.shape[1]
    prefault = np.abs(outputs.unfaulted[:LOAD_LEVELS])
    prefault[:, 3 * len(outputs.current_of_meter) :] = 1.0
    squares = np.empty((len(first) - 1, count, 2), dtype=np.float32, order="F")
    squares[..., 0], squares[..., 1] = math.inf, 0.0
    shapes = ((3, 2, count), (2, count), (np.diff(runs).max() + 1, 2, count))
    work = _Work(np.zeros(WORK, dtype=np.complex128), *map(np.zeros, shapes))
    _widen(ports, outputs, strata, runs, group, np.maximum(prefault, 1e-6) ** -2.0, work, squares)
    return Envelopes(np.sqrt(squares, out=squares), first, np.argsort(group, kind="stable"))


def _groups(network: NetworkMap, ports: Ports, strata: Strata, runs: Indices) -> Indices:
    """(strata,)"""
    starts, bands = runs[:-1], np.diff(runs)
    line, stretch = strata.line[starts], strata.fraction[starts]
    whole_line = (stretch[:, 1] - stretch[:, 0] == 1) & (line < len(network.lines))
    alone = len(ports.nodes) + np.arange(len(starts))
    place = np.where(whole_line, _neighbourhoods(network, ports)[line], alone)
    keys = place * len(FAULT_KINDS) + strata.kind[starts]
    _, example, alike = np.unique(keys, return_index=True, return_inverse=True)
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
    ports: Ports, outputs: Outputs, strata: Strata, runs: Indices, group: Indices, scales: Floats,
    work: _Work, bounds: Singles,
) -> None:  # fmt: skip
    """Widens the `bounds` of the squared magnitudes until they hold every corner of their strata."""
    count, squares = bounds.shape[1], work.squares
    for run in range(len(runs) - 1):
        start, bands = runs[run], runs[run + 1] - runs[run]
        for edge in range(bands + 1):
            for output in range(count):
                squares[edge, 0, output], squares[edge, 1, output] = math.inf, 0.0
        for corner in range(4):
            level, x = HEAVY_LOAD if corner // 2 else LIGHT_LOAD, strata.fraction[start, corner % 2]
            _solve_corner(ports, outputs, strata, start, bands, level, x, scales, work)
        for output in range(count):
            for band in range(bands):
                row = group[start] + band
                least = min(squares[band, 0, output], squares[band + 1, 0, output])
                greatest = max(squares[band, 1, output], squares[band + 1, 1, output])
                bounds[row, output, 0] = min(bounds[row, output, 0], least)
                bounds[row, output, 1] = max(bounds[row, output, 1], greatest)


@step
def _solve_corner(
    ports: Ports, outputs: Outputs, strata: Strata, start: int, bands: int, level: int, x: float,
    scales: Floats, work: _Work,
) -> None:  # fmt: skip
    """`fault_outputs` for every resistance of a run at one place and load, with the shared part done once."""
    currents, transfer, phasors, squares = work
    line, kind, count = strata.line[start], strata.kind[start], phasors.shape[1]
    for phase in range(3):
        first, second = ports.nodes[line, 0, phase], ports.nodes[line, 1, phase]
        for output in range(count if FAULTED[kind, phase] else 0):
            fall = (1 - x) * outputs.transfer[level, first, output] + x * outputs.transfer[
                level, second, output
            ]
            if output == outputs.current_of_line[line] + phase and outputs.current_of_line[line] >= 0:
                fall -= 1 - x
            transfer[phase, 0, output], transfer[phase, 1, output] = fall.real, fall.imag
    for edge in range(bands + 1):
        log_ohm = strata.log_ohm[start + edge - 1, 1] if edge else strata.log_ohm[start, 0]
        fault_currents(ports, level, line, kind, x, math.exp(log_ohm), currents)
        for output in range(count):
            phasors[0, output] = outputs.unfaulted[level, output].real
            phasors[1, output] = outputs.unfaulted[level, output].imag
        for phase in range(3):
            real, imag = currents[phase].real, currents[phase].imag
            for output in range(count if FAULTED[kind, phase] else 0):
                phasors[0, output] -= real * transfer[phase, 0, output] - imag * transfer[phase, 1, output]
                phasors[1, output] -= real * transfer[phase, 1, output] + imag * transfer[phase, 0, output]
        for output in range(count):
            square = (phasors[0, output] ** 2 + phasors[1, output] ** 2) * scales[level, output]
            squares[edge, 0, output] = min(squares[edge, 0, output], square)
            squares[edge, 1, output] = max(squares[edge, 1, output], square)
