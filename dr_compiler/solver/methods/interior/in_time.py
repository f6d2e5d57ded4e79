"""Newton's system over a long horizon, eliminated in the order of time.

A column that belongs to no one step, such as a size or a month's peak, would make the normal
equations dense. So it stays an unknown of its own, and is eliminated after the last row that
holds it. What is open at any time is then the assets' states and those few columns.
"""

import numpy as np
from scipy.sparse import csc_array

from dr_compiler.arrays import Array, Flags
from dr_compiler.solver.methods.interior.elimination import pairs_within
from dr_compiler.solver.methods.interior.kernel import Places, Vector, kernel, places
from dr_compiler.solver.methods.interior.normal import add_products
from dr_compiler.solver.methods.interior.sparse_factor import SparseFactor
from dr_compiler.solver.program import Indices

_SHIFT = 1e-14
_MANY_COLUMNS = 10
"""A row with more joins assets, as a balance does."""
_STATES_A_STEP = 3
"""A piece has one step for so many states, since each piece pays for their square."""


class SystemInTime:
    """`A dx = r` and `Aᵀ dy - dx / d = g`. `step` is each column's, from 1, or else 0."""

    def __init__(self, matrix: csc_array, step: Indices) -> None:
        lengths, count = np.diff(matrix.indptr), matrix.shape[0]
        is_wide = (step == 0) & (lengths > 1)
        self._wide, wide = np.flatnonzero(is_wide), matrix[:, is_wide].tocoo()
        kept = np.repeat(~is_wide, lengths)
        lengths = np.where(is_wide, 0, lengths)
        rows, entries = matrix.indices[kept], matrix.data[kept]
        later, earlier = pairs_within(lengths)
        nodes = np.arange(count + len(self._wide), dtype=np.int32)
        one = np.concatenate([rows[later], wide.row, nodes])
        other = np.concatenate([rows[earlier], count + wide.col, nodes])

        time = _times(rows, step.repeat(lengths), wide.row, wide.col, wide.shape)
        joining = np.bincount(rows, minlength=len(nodes)) > _MANY_COLUMNS
        order = _order(one, other, time, nodes >= count, joining)
        place = np.empty_like(nodes)
        place[order] = nodes
        one, other = place[one], place[other]
        below = np.maximum(one, other), np.minimum(one, other)
        self._factor = SparseFactor(*below, np.where(order < count, 1.0, -1.0))
        ends = [len(later), len(later) + wide.nnz, len(one) - len(self._wide)]
        self._products, self._edge, self._diagonal, self._own = np.split(
            self._factor.locate(*below), ends
        )
        self._edge_values, self._values = wide.data, np.empty(self._factor.size)
        self._narrow = entries, places(np.append(0, lengths.cumsum())), places(place[rows])
        self._row_places, self._wide_places = np.split(places(place), [count])

    def factorise(self, d: Array) -> None:
        self._d, values = d, self._values
        values.fill(0.0)
        add_products(*self._narrow[:2], d, self._products, values)
        _finish(values, self._diagonal, self._edge, self._edge_values)
        values[self._own] = -1 / d[self._wide].clip(min=1e-30)
        self._factor.factorise(values)

    def solve(self, r: Array, g: Array) -> tuple[Array, Array]:
        """`dx` and `dy`."""
        solved = np.empty(len(r) + len(self._wide))
        solved[self._wide_places] = g[self._wide]
        _right_hand_side(*self._narrow, self._d, g, r, self._row_places, solved)
        self._factor.solve(solved)
        dx, dy = _moves(*self._narrow, self._d, g, self._row_places, solved)
        dx[self._wide] = solved[self._wide_places]
        return dx, dy


def _times(
    rows: Indices, steps: Indices, wide_row: Indices, wide_column: Indices, shape: tuple[int, int]
) -> Indices:
    """The last step of each row, and then of each wide column.

    A row that holds only wide columns has no pivot until they are eliminated, so it comes last.
    """
    end = int(steps.max(initial=0)) + 1
    by_row, by_column = np.full(shape[0], -1), np.zeros(shape[1], np.intp)
    np.maximum.at(by_row, rows, steps)
    np.maximum.at(by_column, wide_column, by_row[wide_row])
    return np.append(np.where(by_row < 0, end + 1, by_row), np.where(by_column > 0, by_column, end))


def _order(one: Indices, other: Indices, time: Indices, wide: Flags, joining: Flags) -> Indices:
    """In pieces of some steps: the assets' rows, those that join assets, and the first states'."""
    neighbours = np.bincount(one, minlength=len(time)) + np.bincount(other, minlength=len(time))
    narrow = ~wide[other]
    one, other = one[narrow], other[narrow]

    def follows_another(piece: Indices) -> Flags:
        follows, ahead = np.zeros(len(time), bool), piece[one] - piece[other]
        follows[one[ahead > 0]] = follows[other[ahead < 0]] = True
        return follows

    states = follows_another(time).sum() / max(time.max(initial=0), 1)
    piece = -(-time // max(int(states / _STATES_A_STEP), 1))
    turn = np.select([wide, follows_another(piece), joining], [3, 2, 1])
    return np.lexsort((neighbours, time, 4 * piece + turn))


@kernel
def _finish(values: Vector, diagonal: Places, edge: Places, edge_values: Vector) -> None:
    for at in diagonal:
        values[at] += _SHIFT * (values[at] + 1)
    for n in range(len(edge)):
        values[edge[n]] = edge_values[n]


@kernel
def _right_hand_side(
    entries: Vector,
    starts: Places,
    rows: Places,
    d: Vector,
    g: Vector,
    r: Vector,
    row_places: Places,
    out: Vector,
) -> None:
    for i in range(len(r)):
        out[row_places[i]] = r[i]
    for j in range(len(d)):
        drift = d[j] * g[j]
        for at in range(starts[j], starts[j + 1]):
            out[rows[at]] += entries[at] * drift


@kernel
def _moves(
    entries: Vector,
    starts: Places,
    rows: Places,
    d: Vector,
    g: Vector,
    row_places: Places,
    solved: Vector,
) -> tuple[Array, Array]:
    dx, dy = np.empty(len(d)), np.empty(len(row_places))
    for j in range(len(d)):
        force = -g[j]
        for at in range(starts[j], starts[j + 1]):
            force += entries[at] * solved[rows[at]]
        dx[j] = d[j] * force
    for i in range(len(dy)):
        dy[i] = solved[row_places[i]]
    return dx, dy
