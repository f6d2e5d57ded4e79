"""Makes a linear program smaller, for a method that pays for each row in each of its steps."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from dr_compiler.arrays import Array
from dr_compiler.solver.program import Indices, Program

_ROUNDING = 1e-9
_SHORT = 3


class Presolved:
    """`program` has the original's columns that are `kept`, and the same optimum."""

    def __init__(self, original: Program) -> None:
        program = _without_idle_rows(original)
        rows, self._defined, weights = _definitions(program)
        self.kept = np.delete(np.arange(len(program.columns)), self._defined)
        self._offset = program.rows["lower"][rows] / weights
        self._terms = csr_array(diags_array(-1 / weights) @ program.matrix[rows][:, self.kept])
        others = np.delete(np.arange(len(program.rows)), rows)
        rest, uses = program.part(others, self.kept), program.matrix[:, self._defined][others]
        for side in ("lower", "upper"):
            rest.rows[side] -= uses @ self._offset
        self.program = Program(rest.matrix + uses @ self._terms, rest.columns, rest.rows)

    def restored(self, x: Array) -> Array:
        """The original's columns."""
        whole = np.empty(len(x) + len(self._defined))
        whole[self.kept], whole[self._defined] = x, self._offset + self._terms @ x
        return whole


def _without_idle_rows(program: Program) -> Program:
    """Without the rows that the columns' bounds keep, once those of one column are such bounds."""
    columns, rows = program.columns, program.rows
    fixed = np.where(columns["lower"] == columns["upper"], columns["lower"], np.nan)
    program = program.with_choices(fixed)
    least, most = _reach(program.matrix, program.columns)
    kept = (least < rows["lower"] - _ROUNDING) | (most > rows["upper"] + _ROUNDING)
    return Program(program.matrix[kept], program.columns, rows[kept])


def _reach(matrix: csr_array, columns: np.ndarray) -> tuple[Array, Array]:
    """The least and the most that each row can be."""
    lower, upper = columns["lower"], columns["upper"]
    rising, falling = matrix.maximum(0), matrix.minimum(0)
    return rising @ lower + falling @ upper, rising @ upper + falling @ lower


def _definitions(program: Program) -> tuple[Indices, Indices, Array]:
    """Short equations that only name a sum, as the meter's does the import, with the column that
    each defines and its coefficient. Such a column is free of cost, and of bounds that can bind."""
    matrix, columns, rows = program.matrix, program.columns, program.rows
    short = (rows["lower"] == rows["upper"]) & (np.diff(matrix.indptr) <= _SHORT)
    among = matrix[short]
    row, column, weight = program.entries(short)
    lower, upper = columns["lower"][column], columns["upper"][column]
    own = np.sort([weight * lower, weight * upper], axis=0)
    rest = np.array(_reach(among, columns))[:, row] - own
    least, most = np.sort((rows["lower"][short][row] - rest) / weight, axis=0)
    plain = (np.bincount(matrix.indices, minlength=len(columns)) == 2) & (program.cost == 0)
    plain &= (columns["step"] > 0) & ~columns["integer"]
    found = np.flatnonzero(plain[column] & (least >= lower) & (most <= upper) & (weight != 0))
    found = found[np.unique(column[found], return_index=True)[1]]
    # No definition may rest on another.
    defined = np.bincount(column[found], minlength=len(columns))
    found = found[np.bincount(row, defined[column])[row[found]] == 1]
    return np.flatnonzero(short)[row[found]], column[found], weight[found]
