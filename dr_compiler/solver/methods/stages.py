"""Cuts a two-stage program into its first stage and one program for each scenario."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.program import FIRST_STAGE, Indices, Program


@dataclass(frozen=True, eq=False)
class Outline:
    """All that joins the scenarios: the first stage, and each stage's place in a solution."""

    probability: Array
    first: Program
    coupled: Indices
    """Which of the first-stage columns appear in the scenarios' rows."""
    first_columns: Indices
    columns: Sequence[Indices | slice]

    def join(self, point: Array, solutions: list[Array]) -> Array:
        x = np.empty(len(point) + sum(map(len, solutions)))
        x[self.first_columns] = point
        for columns, solution in zip(self.columns, solutions, strict=True):
            x[columns] = solution
        return x


@dataclass(frozen=True, eq=False)
class Stages:
    program: Program
    probability: Array
    first_rows: Indices
    first_columns: Indices
    rows: list[Indices]
    columns: list[Indices]

    def outline(self) -> Outline:
        own = np.ones(len(self.program.rows))
        own[self.first_rows] = 0
        coupled = np.flatnonzero(own @ abs(self.program.matrix[:, self.first_columns]))
        first = self.program.part(self.first_rows, self.first_columns)
        return Outline(self.probability, first, coupled, self.first_columns, self.columns)

    def scenario(self, s: int) -> Program:
        """The scenario's own program, with the first-stage columns first."""
        columns = np.concatenate([self.first_columns, self.columns[s]])
        position = np.empty(len(self.program.columns), np.int32)
        position[columns] = np.arange(len(columns))
        rows = self.program.matrix[self.rows[s]]
        matrix = csr_array(
            (rows.data, position[rows.indices], rows.indptr), (len(self.rows[s]), len(columns))
        )
        own = self.program.columns.take(columns)
        # Without its probability, small costs stay above the solver's tolerance.
        own["cost"] /= self.probability[s]
        own["cost"][: len(self.first_columns)] = 0
        return Program(matrix, own, self.program.rows.take(self.rows[s]))


def split(program: Program, probability: Array) -> Stages | None:
    """None if a row spans scenarios, the first stage has integers, or a probability is zero."""
    owner, matrix = program.columns["scenario"], program.matrix
    lengths, held_by = np.diff(matrix.indptr), owner[matrix.indices]
    row_owner = program.highest_by_row("scenario", FIRST_STAGE)
    foreign = (held_by != FIRST_STAGE) & (held_by != np.repeat(row_owner, lengths))
    if foreign.any() or program.columns["integer"][owner == FIRST_STAGE].any():
        return None
    if not probability.all():
        return None
    first_rows, *rows = _groups(row_owner, len(probability))
    first_columns, *columns = _groups(owner, len(probability))
    return Stages(program, probability, first_rows, first_columns, rows, columns)


def _groups(owner: np.ndarray, count: int) -> list[Indices]:
    sizes = np.bincount(owner + 1, minlength=count + 1)
    return np.split(np.argsort(owner, kind="stable"), np.cumsum(sizes)[:-1])
