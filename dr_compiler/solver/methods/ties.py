"""What a solution leaves open, and the tie-breaking program over a part of that."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, hstack, vstack

from dr_compiler.arrays import Array
from dr_compiler.model import Compiled
from dr_compiler.model.terms import TIME
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.matrices import Matrices
from dr_compiler.solver.methods.move_penalty import TieBreak
from dr_compiler.solver.program import (
    COLUMN,
    FIRST_STAGE,
    ROW,
    Flags,
    Indices,
    Program,
    blank_columns,
)

_RISE = 0.1
"""The move penalty of a set point that rises by a kW, beside that of a kW for a step."""
_AT_BOUND, _MOVED = 1e-3, 0.05
_NO_SET_POINT, _FROM_ZERO = -2, -1


@dataclass(frozen=True, eq=False)
class MovePenalty:
    """What tie-breaking knows of each column, beside the program."""

    weight: Array
    money: Array
    """Its part in the expected cost, which is held."""
    before: Indices
    """For a set point, the column of the same set point one step earlier."""

    @classmethod
    def of(cls, compiled: Compiled, matrices: Matrices) -> Self:
        share = len(compiled.site.scenarios) * compiled.site.probability[:, None, None]
        parts = (matrices.gradient(share * part) for part in compiled.move_penalties)
        weight = sum(parts, np.zeros(len(matrices.labels)))
        return cls(weight, matrices.money, _steps_before(compiled, matrices))

    @classmethod
    def without_set_points(cls, weight: Array, money: Array) -> Self:
        return cls(weight, money, np.full(len(weight), _NO_SET_POINT))


class Ties:
    """The columns that may change. It changes `x` in place; see `Incumbent` for the others."""

    def __init__(
        self,
        program: Program,
        penalty: MovePenalty,
        x: Array,
        centre: Array | None,
        tied: Flags | bool = True,
    ) -> None:
        self._program, self._centre, self.x, columns = program, centre, x, program.columns
        self._penalty, self._money, self._before = penalty.weight, penalty.money, penalty.before
        tied = tied if centre is None else self._inside(centre)
        self.free = (tied | self._inside(x) | columns["integer"]) & (columns["rank"] == 0)
        self.free &= columns["lower"] < columns["upper"]

    def of_a_scenario(self, columns: Indices) -> Indices:
        """An interior point is even over its ties. What left it, or is wasted, needs mending."""
        x, free = self.x[columns], self.free[columns]
        if self._centre is None:
            return columns[free]
        # To stage a plant anew would take as long as the search that staged it.
        free = free & ~self._program.columns["staging"][columns]
        set_points = free & (self._before[columns] != _NO_SET_POINT)
        moved = np.abs(x - self._centre[columns]) > _MOVED
        unused = x < self._program.columns["upper"][columns] - _MOVED
        moving = set_points & (moved | (unused & (self._penalty[columns] < 0)))
        follows = free & ~set_points & ~self._switches_elsewhere(columns, moving)
        return self._of_use(columns[moving | follows]) if moving.any() else columns[:0]

    def _of_use(self, columns: Indices) -> Indices:
        """Without the states that no penalty is joined to, such as those of a zone that is held.

        They can change nothing, and a basis among so many can make simplex crawl.
        """
        from scipy.sparse.csgraph import connected_components  # slow to load, and often not needed

        rows = np.flatnonzero(self._program.touching(_marked(len(self.x), columns)))
        links = self._program.matrix[rows][:, columns]
        graph = block_array([[None, links.T], [links, None]])
        group = connected_components(graph, directed=False)[1][: len(columns)]
        counts = (self._penalty[columns] != 0) | (self._before[columns] != _NO_SET_POINT)
        return columns[np.isin(group, group[counts])]

    def _switches_elsewhere(self, columns: Indices, moving: Flags) -> Flags:
        """The integers of assets and steps in which no set point may change."""
        own = self._program.columns[columns]
        place = own["asset"].astype(int) * (own["step"].max() + 1) + own["step"]
        return np.asarray(own["integer"] & ~np.isin(place, place[moving]))

    def of_the_bid(self) -> Indices:
        """The first stage where no scenario meets it, and what measures their distance from it."""
        program, distances = self._program, self._penalty > 0
        first = self.free & (program.columns["scenario"] == FIRST_STAGE)
        met = program.touching(distances) & ~program.touching(distances & (self.x > _MOVED))
        first[program.matrix[met & program.touching(first)].indices] = False
        linked = np.zeros(len(first), bool)
        linked[program.matrix[program.touching(first)].indices] = True
        return np.flatnonzero(first | (linked & distances))

    def resolve(self, columns: Indices, deadline: Deadline) -> None:
        if self._penalty[columns].any():
            self.x[columns] = TieBreak(*self.around(columns)).solve(deadline)

    def around(self, columns: Indices) -> tuple[Program, Array, int]:
        """The tie-breaking program over these columns, its present solution, and their count."""
        x, part = self.x[columns], self._program.around(self.x, columns)
        objective, money = part.cost, self._money[columns]
        part = part.with_limit(objective, float(objective @ x))
        if not np.array_equal(objective, money):
            part = part.with_limit(money, float(money @ x))
        part.rows["lower"][-1] = part.rows["upper"][-1]
        part = part.with_columns(cost=self._penalty[columns])
        return *_with_rises(part, x, *self._rises(columns)), len(columns)

    def _rises(self, columns: Indices) -> tuple[csr_array, Array]:
        """Each rise of a set point that they can change: its coefficients, and its present size."""
        position = np.full(len(self.x) + 2, -1)
        position[columns] = np.arange(len(columns))
        changing = (position[:-2] >= 0) | (position[self._before] >= 0)
        now = np.flatnonzero(changing & (self._before != _NO_SET_POINT))
        ends = position[np.concatenate([now, self._before[now]])]
        signs, rows = np.repeat([1.0, -1.0], len(now)), np.tile(np.arange(len(now)), 2)
        entries = signs[ends >= 0], (rows[ends >= 0], ends[ends >= 0])
        sizes = self.x[now] - np.append(self.x, 0)[self._before[now]]
        return csr_array(entries, (len(now), len(columns))), sizes

    def _inside(self, x: Array) -> Flags:
        columns = self._program.columns
        return np.minimum(x - columns["lower"], columns["upper"] - x) > _AT_BOUND


def _steps_before(compiled: Compiled, matrices: Matrices) -> Indices:
    """For the column of each set point, that of the same set point one step earlier."""
    before = np.full(len(matrices.labels), _NO_SET_POINT)
    for control in (each for named in compiled.controls.values() for each in named.values()):
        if len(columns := matrices.columns_of(control)) == np.prod(control.shape):
            columns = columns.reshape(control.shape)
            earlier = np.insert(columns[:, :-1], 0, _FROM_ZERO, axis=TIME)
            before[columns[columns >= 0]] = earlier[columns >= 0]
    return before


def _marked(count: int, columns: Indices) -> Flags:
    marked = np.zeros(count, bool)
    marked[columns] = True
    return marked


def _with_rises(part: Program, x: Array, rises: csr_array, sizes: Array) -> tuple[Program, Array]:
    """With a column that is at least each rise, and x with those columns."""
    columns, rows = blank_columns(len(sizes)), np.zeros(len(sizes), ROW)
    columns["upper"], columns["cost"] = np.inf, _RISE
    rows["lower"], rows["upper"] = -np.inf, rises @ x - sizes
    beside = hstack([part.matrix, csr_array((len(part.rows), len(sizes)))])
    below = hstack([rises, -eye_array(len(sizes))])
    whole = Program(
        vstack([beside, below], format="csr"),
        np.concatenate([part.columns, columns], dtype=COLUMN),
        np.concatenate([part.rows, rows]),
    )
    return whole, np.concatenate([x, sizes.clip(min=0)])
