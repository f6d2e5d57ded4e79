"""One scenario's normal equations, `A diag(d) Aᵀ y = r`, at a cost in proportion to its assets."""

from contextlib import suppress
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError
from scipy.sparse import csc_array, csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.border import Border, Curvature
from dr_compiler.solver.methods.interior.elimination import Band, pairs_within
from dr_compiler.solver.methods.interior.kernel import places
from dr_compiler.solver.methods.interior.ordering import Ordering
from dr_compiler.solver.program import Indices

_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)
_JOINTS_AT_ONCE = 150


class NormalEquations:
    """For a matrix whose rows are in the ordering's order, and its `link` to the first stage."""

    def __init__(self, matrix: csr_array, link: csr_array, ordering: Ordering) -> None:
        self._inner = ordering.pieces + ordering.joints

        def border(row: Indices, column: Indices) -> Border:
            self._border = Border(row, column, ordering.periods, link[self._inner :])
            return self._border

        by_column, diagonal = csc_array(matrix), np.arange(matrix.shape[0])
        by_column.sort_indices()
        counts = np.diff(by_column.indptr)
        pairs = pairs_within(counts)
        row, column = (np.append(by_column.indices[side], diagonal) for side in pairs)
        joints = partial(Band, inner=ordering.joints, panel_rows=_JOINTS_AT_ONCE, rest=border)
        self._pieces = Band(row, column, ordering.pieces, 1, joints)
        at, diagonal = np.split(self._pieces.locate(row, column), [len(pairs[0])])
        self._diagonal = places(diagonal)
        products = by_column.data[pairs[0]] * by_column.data[pairs[1]]
        starts = np.append(0, (counts * (counts + 1) // 2).cumsum())
        entries = products, at.astype(np.int32), starts.astype(np.int32)
        self._weights = csc_array(entries, (self._pieces.size, len(counts)))

    def factorise(self, d: Array) -> None:
        """Near the optimum rounding can make the matrix indefinite. A larger diagonal mends it."""
        for shift in _SHIFTS:
            values = self._weights @ d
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
