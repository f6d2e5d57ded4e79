"""One scenario's normal equations, `A diag(d) Aᵀ y = r`, at a cost in proportion to its assets."""

from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.sparse import csc_array, csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.elimination import Chains, Pieces, Triangle
from dr_compiler.solver.methods.interior.ordering import Ordering

_SHIFTS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)

Eliminated = tuple[Array, Array]
"""What the first half of a solve leaves of the pieces and the joints."""


class NormalEquations:
    """For a matrix whose rows are in the ordering's order."""

    def __init__(self, matrix: csr_array, ordering: Ordering) -> None:
        triangle, self._weights = _lower_triangle(matrix)
        self._diagonal = np.flatnonzero(triangle.row == triangle.column)
        self._pieces = Pieces(triangle, ordering.pieces)
        self._joints = Chains(self._pieces.rest, ordering.joints)

    def factorise(self, d: Array) -> None:
        """Near the optimum rounding can make the matrix indefinite. A larger diagonal mends it."""
        entries = self._weights @ d
        diagonal = entries[self._diagonal]
        for shift in _SHIFTS:
            entries[self._diagonal] = diagonal * (1 + shift) + shift
            with suppress(LinAlgError):
                corner = self._joints.eliminate(self._pieces.eliminate(entries))
                self._corner, failed = dpotrf(corner, lower=1, overwrite_a=1, clean=0)
                if not failed:
                    return
        raise LinAlgError("the normal equations are not positive definite")

    def reduce(self, r: Array) -> tuple[Eliminated, Array]:
        """The first half of a solve. The border's part is divided by its Cholesky factor."""
        pieces, rest = self._pieces.forward(r)
        joints, border = self._joints.forward(rest)
        return (pieces, joints), _divide(self._corner, border)

    def reduce_last(self, r: Array) -> Array:
        """The same for columns that are zero but in the last rows. Takes and gives just those."""
        first = len(self._corner) - len(r)
        return _divide(self._corner[first:, first:], r)

    def expand(self, eliminated: Eliminated, halved: Array) -> Array:
        """The second half of a solve."""
        pieces, joints = eliminated
        border = _divide(self._corner, halved, transposed=True)
        return self._pieces.backward(pieces, self._joints.backward(joints, border))


def _divide(factor: Array, r: Array, *, transposed: bool = False) -> Array:
    return dtrtrs(factor, r, lower=1, trans=int(transposed))[0] if r.size else r


def _lower_triangle(matrix: csr_array) -> tuple[Triangle, csr_array]:
    """Where the equations have entries, the whole diagonal included, and the map from d to them."""
    by_column, diagonal = csc_array(matrix), np.arange(matrix.shape[0])
    by_column.sort_indices()
    owner = np.repeat(np.arange(matrix.shape[1]), np.diff(by_column.indptr))
    partners = by_column.indptr[1:][owner] - np.arange(by_column.nnz)
    first = np.repeat(np.arange(by_column.nnz), partners)
    second = first + np.arange(len(first)) - np.repeat(partners.cumsum() - partners, partners)
    row, column = (np.append(by_column.indices[side], diagonal) for side in (second, first))
    triangle, entry = Triangle.of(row, column, len(diagonal))
    products = by_column.data[first] * by_column.data[second]
    shape = len(triangle.row), matrix.shape[1]
    return triangle, csr_array((products, (entry[: len(first)], owner[first])), shape)
