"""Sparse factors Y = L·D·U of an admittance matrix, and the parts of Z = Y⁻¹ that are cheap to get from them.

The nodes are eliminated in one order, which keeps the factors sparse and serves every matrix of the same
network. Admittance matrices need no pivoting. On a nearly radial network each task here costs time in
proportion to the nodes that it concerns.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from analytics.arrays import Complexes, Flags, Indices
from analytics.compiled import kernel, step

_LEAKAGE_S = 1e-10  # ties a floating node to ground, and is far below any real admittance


class Pattern(NamedTuple):
    """Where the factors have entries. Column k of L and row k of U have the same ones.

    Values are held in one array: the diagonal, then L by columns, then U by rows, then a zero for ground.
    """

    rank: Indices
    """(nodes + 1,) when each node is eliminated. Ground comes last."""
    first: Indices
    """(nodes + 1,) by rank, the first of its entries in `later`."""
    later: Indices
    """The ranks that each rank is joined to when it is eliminated, in rising order."""

    @classmethod
    def of(cls, matrix: csc_array) -> "Pattern":
        """For matrices with no entry beyond the stored ones of `matrix`, whose zeros count."""
        # SuperLU finds the order and the fill. It is given a matrix in which no entry can cancel.
        joined = csc_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
        dominant = csc_array(diags_array(joined.sum(axis=0) + 1e-6) - joined)
        factors = splu(dominant, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        lower, size = factors.L, matrix.shape[0]
        lower.sort_indices()
        later = np.delete(lower.indices, lower.indptr[:-1]).astype(np.int64)
        return cls(
            np.append(factors.perm_c, size).astype(np.int64), lower.indptr - np.arange(size + 1), later
        )

    def places(self, rows: Indices, columns: Indices) -> Indices:
        """Where the entries between these nodes are among the values. Ground is the node -1."""
        row, column = (self.rank[nodes] for nodes in np.broadcast_arrays(rows, columns))
        places = np.empty(row.size, dtype=np.int64)
        _find_places(self, row.ravel(), column.ravel(), places)
        return places.reshape(row.shape)

    def ranks_needed(self, nodes: Indices) -> Indices:
        """In rising order, all that a solution among `nodes` involves: they and their later neighbours."""
        needed = np.zeros(len(self.rank), dtype=np.bool_)
        _mark_ancestors(self, self.rank[nodes.ravel()], needed)
        return np.flatnonzero(needed[:-1])


class Factors:
    def __init__(self, pattern: Pattern, matrix: csc_array) -> None:
        self.pattern, size = pattern, matrix.shape[0]
        self._values = np.zeros(size + 2 * len(pattern.later) + 1, dtype=np.complex128)
        columns = np.repeat(np.arange(size), np.diff(matrix.indptr))
        self._values[pattern.places(matrix.indices.astype(np.int64), columns)] = matrix.data
        self._values[:size] += _LEAKAGE_S
        _factor(pattern, self._values)

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self._values).all())

    def solve(self, right: Complexes, *, transposed: bool = False) -> Complexes:
        """Z·right, or Zᵀ·right, for an array of (nodes + 1, k). The row of ground comes back as zero."""
        by_rank = np.empty(right.shape, dtype=np.complex128)
        by_rank[self.pattern.rank] = right
        self.solve_within(np.arange(len(right) - 1), by_rank, transposed=transposed)
        return by_rank[self.pattern.rank]

    def solve_within(self, ranks: Indices, by_rank: Complexes, *, transposed: bool) -> None:
        """The same in place, with rows by rank, where only the rows of `Pattern.ranks_needed` count."""
        size, entries = len(by_rank) - 1, len(self.pattern.later)
        lower, upper = self._values[size : size + entries], self._values[size + entries :]
        forward, backward = (upper, lower) if transposed else (lower, upper)
        _substitute(self.pattern, self._values, forward, backward, ranks, by_rank)
        by_rank[-1] = 0

    def selected_inverse(self) -> Complexes:
        """The entries of Z at the pattern's places, by the recurrence of Takahashi, Fagan and Chen (1973):

            Z[i, k] = −Σj Z[i, j]·L[j, k],    Z[k, i] = −Σj U[k, j]·Z[j, i],
            Z[k, k] = 1/D[k] − Σj U[k, j]·Z[j, k],

        where i and j are the later neighbours of k. Those are all joined to each other, so working back from
        the last node never needs an entry outside the pattern.
        """
        inverse = np.zeros_like(self._values)
        _invert(self.pattern, self._values, inverse)
        return inverse


@step
def _place(pattern: Pattern, row: int, column: int) -> int:
    size, entries = len(pattern.first) - 1, len(pattern.later)
    if row == size or column == size:
        return size + 2 * entries
    if row == column:
        return row
    earlier, wanted = min(row, column), max(row, column)
    low, high = pattern.first[earlier], pattern.first[earlier + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if pattern.later[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return int(size + low + (entries if row < column else 0))


@kernel
def _find_places(pattern: Pattern, rows: Indices, columns: Indices, places: Indices) -> None:
    for i in range(len(rows)):
        places[i] = _place(pattern, rows[i], columns[i])


@kernel
def _mark_ancestors(pattern: Pattern, ranks: Indices, marked: Flags) -> None:
    """A rank's first later neighbour is joined to all its others, so following the first finds them all."""
    size = len(pattern.first) - 1
    for rank in ranks:
        while rank < size and not marked[rank]:
            marked[rank] = True
            rank = (
                pattern.later[pattern.first[rank]] if pattern.first[rank] < pattern.first[rank + 1] else size
            )


@kernel
def _factor(pattern: Pattern, values: Complexes) -> None:
    """Leaves 1/D on the diagonal."""
    lower = len(pattern.first) - 1
    upper = lower + len(pattern.later)
    for k in range(lower):
        # In a dead section the leakage may be lost to rounding.
        values[k] = 1 / (values[k] if values[k] != 0 else complex(_LEAKAGE_S))
        for i in range(pattern.first[k], pattern.first[k + 1]):
            values[lower + i] *= values[k]
            for j in range(pattern.first[k], pattern.first[k + 1]):
                values[_place(pattern, pattern.later[i], pattern.later[j])] -= (
                    values[lower + i] * values[upper + j]
                )
        for j in range(pattern.first[k], pattern.first[k + 1]):
            values[upper + j] *= values[k]


@kernel
def _invert(pattern: Pattern, values: Complexes, inverse: Complexes) -> None:
    lower = len(pattern.first) - 1
    upper = lower + len(pattern.later)
    for k in range(lower - 1, -1, -1):
        for i in range(pattern.first[k], pattern.first[k + 1]):
            for j in range(pattern.first[k], pattern.first[k + 1]):
                known = inverse[_place(pattern, pattern.later[i], pattern.later[j])]
                inverse[lower + i] -= known * values[lower + j]
                inverse[upper + j] -= values[upper + i] * known
        inverse[k] = values[k]
        for j in range(pattern.first[k], pattern.first[k + 1]):
            inverse[k] -= values[upper + j] * inverse[lower + j]


@kernel
def _substitute(
    pattern: Pattern,
    diagonal: Complexes,
    forward: Complexes,
    backward: Complexes,
    ranks: Indices,
    x: Complexes,
) -> None:
    for k in ranks:
        for i in range(pattern.first[k], pattern.first[k + 1]):
            row, factor = pattern.later[i], forward[i]
            for column in range(x.shape[1]):
                x[row, column] -= factor * x[k, column]
    for at in range(len(ranks) - 1, -1, -1):
        k = ranks[at]
        for column in range(x.shape[1]):
            x[k, column] *= diagonal[k]
        for i in range(pattern.first[k], pattern.first[k + 1]):
            row, factor = pattern.later[i], backward[i]
            for column in range(x.shape[1]):
                x[k, column] -= factor * x[row, column]
