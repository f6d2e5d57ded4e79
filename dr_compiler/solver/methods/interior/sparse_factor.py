"""`L D Lᵀ` of a sparse symmetric matrix whose pivots have known signs, in the order given.

`L` is kept by columns, each of which begins with its pivot's reciprocal. The matrix's own values
are put in the same places, and the factor replaces them.
"""

import numpy as np
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.kernel import Places, Vector, kernel, places
from dr_compiler.solver.program import Indices

_LOST = 1e-14
"""A pivot below this share of what was taken from it is rounding error."""


class SparseFactor:
    """For the places of the entries on and below the diagonal, which may repeat."""

    def __init__(self, row: Indices, column: Indices, signs: Array) -> None:
        count, self._signs = len(signs), signs
        lower = csr_array((np.ones(len(row), bool), (row, column)), (count, count))
        pattern = places(lower.indptr), places(lower.indices)
        parent, lengths = _elimination_tree(*pattern)
        self._starts = places(np.append(0, lengths.cumsum()))
        self.size = int(self._starts[-1])
        self._rows, self._row_starts, self._columns = _fill(*pattern, parent, self._starts)

    def locate(self, row: Indices, column: Indices) -> Places:
        return _locate(self._starts, self._rows, places(row), places(column))

    def factorise(self, values: Array) -> None:
        self._values = values
        _factorise(values, self._starts, self._rows, self._row_starts, self._columns, self._signs)

    def solve(self, r: Array) -> None:
        """Turns a right-hand side into the solution."""
        _solve(self._values, self._starts, self._rows, r)


@kernel
def _elimination_tree(starts: Places, columns: Places) -> tuple[Places, Places]:
    """Each column's first row below the diagonal, and its length."""
    count = len(starts) - 1
    parent, seen = np.zeros(count, np.uint32), np.zeros(count, np.uint32)
    lengths = np.ones(count, np.uint32)
    for i in range(count):
        seen[i] = i
        for j in columns[starts[i] : starts[i + 1]]:
            while seen[j] != i:
                if parent[j] == 0:
                    parent[j] = i
                seen[j] = i
                lengths[j] += 1
                j = parent[j]
    return parent, lengths


@kernel
def _fill(
    given_starts: Places, given: Places, parent: Places, starts: Places
) -> tuple[Places, Places, Places]:
    """The rows of each column of `L`. Then where each row starts, and its columns in order."""
    count = len(parent)
    rows, free = np.empty(starts[-1], np.uint32), starts[:-1].copy()
    seen, row_starts = np.zeros(count, np.uint32), np.zeros(count + 1, np.uint32)
    for i in range(count):
        seen[i] = rows[free[i]] = i
        free[i] += 1
        row_starts[i + 1] = row_starts[i]
        for j in given[given_starts[i] : given_starts[i + 1]]:
            while seen[j] != i:
                seen[j] = rows[free[j]] = i
                free[j] += 1
                row_starts[i + 1] += 1
                j = parent[j]
    columns, free = np.empty(row_starts[-1], np.uint32), row_starts[:-1].copy()
    for j in range(count):
        for i in rows[starts[j] + 1 : starts[j + 1]]:
            columns[free[i]] = j
            free[i] += 1
    return rows, row_starts, columns


@kernel
def _locate(starts: Places, rows: Places, row: Places, column: Places) -> Places:
    found = np.empty(len(row), np.uint32)
    for n in range(len(row)):
        at = np.int64(starts[column[n]])
        while rows[at] != row[n]:
            at += 1
        found[n] = at
    return found


@kernel
def _factorise(
    values: Vector, starts: Places, rows: Places, row_starts: Places, columns: Places, signs: Vector
) -> None:
    """Row by row, each by a triangular solve with the rows above it."""
    taken, done = np.zeros(len(signs)), starts[:-1].copy()
    for i in range(len(signs)):
        pivot = values[starts[i]]
        size = abs(pivot)
        for entry in range(row_starts[i], row_starts[i + 1]):
            j = columns[entry]
            done[j] += 1
            first, own = starts[j], done[j]
            value, taken[j] = values[own] - taken[j], 0.0
            for at in range(first + np.uint32(1), own):
                taken[rows[at]] += values[at] * value
            values[own] = value * values[first]
            pivot -= value * values[own]
            size += abs(value * values[own])
        values[starts[i]] = signs[i] / max(signs[i] * pivot, _LOST * size, -signs[i] * pivot)


@kernel
def _solve(values: Vector, starts: Places, rows: Places, x: Vector) -> None:
    for j in range(len(x)):
        value = x[j]
        for at in range(starts[j] + np.uint32(1), starts[j + 1]):
            x[rows[at]] -= values[at] * value
    for j in range(len(x) - 1, -1, -1):
        value = x[j] * values[starts[j]]
        for at in range(starts[j] + np.uint32(1), starts[j + 1]):
            value -= values[at] * x[rows[at]]
        x[j] = value
