"""The dense rows that are left when a scenario's bands are eliminated.

They come in periods of about a day, which only the breaks between them join. So the work grows
with the horizon, and not with its cube.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.kernel import Number, Places, Table, kernel, places
from dr_compiler.solver.program import Indices


class _Period:
    """Its values are a square over its rows, then a table of them by the `breaks` it touches."""

    def __init__(self, rows: slice, breaks: Indices, link: csr_array) -> None:
        self.rows, self.breaks, self.count = rows, breaks, rows.stop - rows.start
        self.size = self.count * (self.count + len(breaks))
        self.coupled = np.unique(link[rows].indices)
        self._first = int(np.searchsorted(link[rows].indptr, 0, "right")) - 1
        self.linking = slice(rows.start + self._first, rows.stop)
        self._link = link[self.linking][:, self.coupled].tocsc()

    def factorise(self, values: Array) -> None:
        table = values.reshape(self.count + len(self.breaks), self.count).T
        self.factor = _cholesky(table[:, : self.count])
        self.edge = _divide(self.factor, table[:, self.count :])
        last = self.factor[self._first :, self._first :]
        self.link = _divide(last, self._link.toarray(order="F"))

    def link_to_breaks(self) -> Array:
        return self.edge[self._first :].T @ self.link


class Border:
    """`sizes` are those of the periods, and the breaks follow them.

    `link` has the first stage's columns. A period is quickest with the rows that hold them last.
    """

    def __init__(self, row: Indices, column: Indices, sizes: Indices, link: csr_array) -> None:
        self._bounds = np.append(0, sizes.cumsum())
        self._first_break = int(self._bounds[-1])
        self._link, self._breaks = link[self._first_break :], link.shape[0] - self._first_break
        self._period_of = np.repeat(np.arange(len(sizes) + 1), [*sizes, self._breaks])
        self._touches = np.zeros((len(sizes) + 1, link.shape[0]), bool)
        self._touches[self._period_of[column], row] = True
        self._periods = [
            _Period(slice(first, end), np.flatnonzero(touches[self._first_break :]), link)
            for (first, end), touches in zip(pairwise(self._bounds), self._touches, strict=False)
        ]
        self._starts = np.cumsum([0, *(period.size for period in self._periods), self._breaks**2])
        self.size = int(self._starts[-1]) + 1

    def locate(self, row: Indices, column: Indices) -> Indices:
        """A place that would join two periods holds only zeros. It is given the last value."""
        period = self._period_of[column]
        first, count = self._bounds[period], np.append(np.diff(self._bounds), self._breaks)[period]
        own = self._period_of[row] == period
        among_breaks = self._touches[:, self._first_break :].cumsum(axis=1) - 1
        to_a_break = ~own & (row >= self._first_break)
        across, down = np.where(own, column - first, 0), np.where(own, row, column) - first
        across[to_a_break] = (
            count[to_a_break]
            + among_breaks[period[to_a_break], row[to_a_break] - self._first_break]
        )
        return np.where(
            own | to_a_break, self._starts[period] + across * count + down, self.size - 1
        )

    def factorise(self, values: Array) -> None:
        *by_period, corner, _ = np.split(values, self._starts[1:])
        corner, link = corner.reshape(self._breaks, self._breaks).T, self._link.toarray()
        for period, own in zip(self._periods, by_period, strict=True):
            period.factorise(own)
            if len(period.breaks):
                corner[np.ix_(period.breaks, period.breaks)] -= period.edge.T @ period.edge
                link[np.ix_(period.breaks, period.coupled)] -= period.link_to_breaks()
        self._factor = _cholesky(corner)
        self._divided_link = _divide(self._factor, link)

    def reduce(self, r: Array) -> None:
        """Divides by the Cholesky factor, in place."""
        breaks = r[self._first_break :]
        for period in self._periods:
            own = r[period.rows] = _divide(period.factor, r[period.rows])
            breaks[period.breaks] -= own @ period.edge
        breaks[:] = _divide(self._factor, breaks)

    def expand(self, r: Array) -> None:
        """Divides by its transpose."""
        breaks = r[self._first_break :]
        breaks[:] = _divide(self._factor, breaks, transposed=True)
        for period in self._periods:
            own = r[period.rows] - period.edge @ breaks[period.breaks]
            r[period.rows] = _divide(period.factor, own, transposed=True)

    def curvature(self) -> "Curvature":
        return Curvature(
            [(p.coupled, p.link.T @ p.link) for p in self._periods], self._divided_link
        )

    def pull(self, reduced: Array) -> Array:
        """The link's transpose, times the solution for a right-hand side that has been reduced."""
        pull = reduced[self._first_break :] @ self._divided_link
        for period in self._periods:
            pull[period.coupled] += reduced[period.linking] @ period.link
        return pull

    def shift(self, reduced: Array, move: Array) -> None:
        """Takes the link times `move` from a right-hand side that has been reduced."""
        reduced[self._first_break :] -= self._divided_link @ move
        for period in self._periods:
            reduced[period.linking] -= period.link @ move[period.coupled]


@dataclass(frozen=True, eq=False)
class Curvature:
    """`link.T @ inverse @ link`, as squares over some columns each, plus `root.T @ root`."""

    squares: list[tuple[Indices, Array]]
    root: Array


def expected_curvature(curvatures: list[Curvature], probability: Array) -> Array:
    total = np.zeros((curvatures[0].root.shape[1],) * 2)
    for curvature, chance in zip(curvatures, probability, strict=True):
        for columns, square in curvature.squares:
            _add(total, places(columns), square, chance)
        if curvature.root.size:
            total = dsyrk(chance, curvature.root, 1.0, total.T, trans=1, overwrite_c=1).T
    return np.tril(total) + np.tril(total, -1).T


@kernel
def _add(total: Table, columns: Places, square: Table, weight: Number) -> None:
    for j in range(len(columns)):
        for k in range(j + 1):
            total[columns[j], columns[k]] += weight * square[j, k]


def _cholesky(lower: Array) -> Array:
    factor, failed = dpotrf(lower, lower=1, overwrite_a=1, clean=0)
    if failed:
        raise LinAlgError("the border is not positive definite")
    return np.asarray(factor)


def _divide(factor: Array, r: Array, *, transposed: bool = False) -> Array:
    return dtrtrs(factor, r, lower=1, trans=int(transposed))[0] if r.size else r
