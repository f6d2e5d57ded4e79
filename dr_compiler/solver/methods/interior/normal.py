"""One scenario's normal equations, `A diag(d) Aᵀ y = r`, at a cost in proportion to its assets."""

from contextlib import suppress
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError
from scipy.sparse import csc_array, csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.border import Border, Curvature
from dr_compiler.solver.methods.interior.elimination import Band, pairs_within
from dr_compiler.solver.methods.interior.kernel import Places, Vector, kernel, places
from dr_compiler.solver.methods.interior.ordering import Ordering
from dr_compiler.solver.program import Indices

_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)
_JOINTS_AT_ONCE = 150


class NormalEquations:
    """For a matrix whose rows are in the ordering's order, and its `link` to the first stage."""

    def __init__(self, matrix: csc_array, link: csr_array, ordering: Ordering) -> None:
        self._inner = ordering.pieces + ordering.joints

        def border(row: Indices, column: Indices) -> Border:
            self._border = Border(row, column, ordering.periods, link[self._inner :])
            return self._border

        matrix.sort_indices()
        self._columns = matrix.data, places(matrix.indptr)
        pairs, diagonal = pairs_within(np.diff(matrix.indptr)), np.arange(matrix.shape[0])
        row, column = (np.append(matrix.indices[side], diagonal) for side in pairs)
        joints = partial(Band, inner=ordering.joints, panel_rows=_JOINTS_AT_ONCE, rest=border)
        self._pieces = Band(row, column, ordering.pieces, 1, joints)
        at = places(self._pieces.locate(row, column))
        self._targets, self._diagonal = np.split(at, [len(pairs[0])])

    def factorise(self, d: Array) -> None:
        """Near the optimum rounding can make the matrix indefinite. A larger diagonal mends it."""
        for shift in _SHIFTS:
            values = np.zeros(self._pieces.size)
            add_products(*self._columns, d, self._targets, values)
            values.put(self._diagonal, values.take(self._diagonal) * (1 + shift) + shift)
            with suppress(LinAlgError):
                return self._pieces.factorise(values)
        raise LinAlgError("the normal equations are not positive definite")

    def curvature(self) -> Curvature:
        return self._border.curvature()

    def begin(self, r: Array) -> Array:
        """Begins a solve, which takes over `r`. Gives the link's transpose times its solution."""
        self._pieces.reduce(r)
        self._begun = r
        return self._border.pull(r[self._inner :])

    def finish(self, move: Array | None = None) -> Array:
        """The solution, with the link times `move` taken from the right-hand side."""
        if move is not None:
            self._border.shift(self._begun[self._inner :], move)
        self._pieces.expand(self._begun)
        return self._begun


@kernel
def add_products(entries: Vector, starts: Places, d: Vector, targets: Places, out: Vector) -> None:
    """For each column, those of its entries' pairs, in the order of `pairs_within`."""
    target = 0
    for j in range(len(d)):
        for later in range(starts[j], starts[j + 1]):
            weight = d[j] * entries[later]
            for earlier in range(starts[j], later + 1):
                out[targets[np.uint64(target)]] += weight * entries[np.uint64(earlier)]
                target += 1
