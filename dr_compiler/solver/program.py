"""A model as matrices, which the solver slices without knowing what they mean."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array, csr_array, eye_array, hstack, vstack

from dr_compiler.arrays import Array, Flags

Indices = NDArray[np.intp]

FIRST_STAGE = -1
STEP_BITS = 20
"""The lowest of a key, which count its step."""
_NO_DUAL, _AT_BOUND = 1e-7, 1e-7

COLUMN = np.dtype(
    [
        ("lower", "f8"),
        ("upper", "f8"),
        ("cost", "f8"),
        ("scenario", "i4"),
        ("asset", "i4"),  # from 1 within its type, and 0 for a column of the whole site
        ("step", "i4"),  # from 1, and 0 for a column of no one step
        ("family", "i2"),  # the linopy variable that it belongs to
        ("integer", "?"),
        ("staging", "?"),  # an integer that counts the machines that run
        ("rank", "i1"),  # for a breach: its rank, how far it can open, and its weight
        ("most", "f8"),
        ("weight", "f8"),
        ("implied_bound", "f8"),  # how far from zero an optimum needs it to go, whatever its bounds
        ("key", "i8"),  # for a warm start: the same for its like in the next program
    ],
    align=True,
)
ROW = np.dtype([("lower", "f8"), ("upper", "f8"), ("key", "i8")])


def blank_columns(count: int) -> np.ndarray:
    columns = np.zeros(count, COLUMN)
    columns["implied_bound"] = np.inf
    return columns


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost` times x, with x and `matrix` times x within their bounds."""

    matrix: csr_array
    columns: np.ndarray
    rows: np.ndarray

    @property
    def cost(self) -> Array:
        return self.columns["cost"]

    def part(self, rows: Indices, columns: Indices) -> "Program":
        matrix = self.matrix[rows][:, columns]
        return Program(matrix, self.columns.take(columns), self.rows.take(rows))

    def around(self, x: Array, columns: Indices) -> "Program":
        """Over these columns, with the others fixed at x.

        Its bounds take in x, which a solver leaves only within its tolerance of them.
        """
        rows = np.flatnonzero(self.touching(np.bincount(columns, minlength=len(x)) > 0))
        part, whole = self.part(rows, columns), self.matrix[rows] @ x
        own = part.matrix @ x[columns]
        for side, widest in (("lower", np.minimum), ("upper", np.maximum)):
            part.rows[side] = widest(part.rows[side], whole) - whole + own
            part.columns[side] = widest(part.columns[side], x[columns])
        return part

    def with_columns(self, **fields: np.ndarray) -> "Program":
        # As plain bytes, since NumPy copies records field by field.
        columns = self.columns.view(f"V{COLUMN.itemsize}").copy().view(COLUMN)
        for name, values in fields.items():
            columns[name] = values
        return replace(self, columns=columns)

    def with_column(self, cost: float) -> "Program":
        """With one more column, which is at least zero and in no row."""
        column = blank_columns(1)
        column["upper"], column["cost"] = np.inf, cost
        matrix = hstack([self.matrix, csr_array((len(self.rows), 1))], format="csr")
        return Program(matrix, np.concatenate([self.columns, column], dtype=COLUMN), self.rows)

    def with_limit(self, weights: Array, most: float) -> "Program":
        """With one more row, which keeps `weights` times x at or below `most`."""
        row = np.array([(-np.inf, most, 0)], dtype=ROW)
        matrix = vstack([self.matrix, csr_array(weights[None])], format="csr")
        return Program(matrix, self.columns, np.concatenate([self.rows, row]))

    def with_counts(self, groups: list[Indices]) -> "Program":
        """With one more integer column for each group, which is the sum of its members."""
        sizes, count = [len(group) for group in groups], len(groups)
        columns = blank_columns(count)
        columns["upper"], columns["integer"] = sizes, True
        entries = np.ones(sum(sizes)), np.concatenate(groups), np.cumsum([0, *sizes])
        sums = csr_array(entries, (count, len(self.columns)))
        return Program(
            block_array([[self.matrix, None], [sums, -eye_array(count)]], format="csr"),
            np.concatenate([self.columns, columns], dtype=COLUMN),
            np.concatenate([self.rows, np.zeros(count, ROW)]),
        )

    def with_integers_at(self, x: Array) -> "Program":
        lower, upper = (
            np.where(self.columns["integer"], x.round(), self.columns[side])
            for side in ("lower", "upper")
        )
        return self.with_columns(lower=lower, upper=upper)

    def with_choices(self, choices: Array) -> "Program":
        """With columns fixed where they are not NaN. A row that has one column left bounds it."""
        chosen = ~np.isnan(choices)
        lower, upper = (np.where(chosen, choices, self.columns[x]) for x in ("lower", "upper"))
        left = self.matrix[:, ~chosen]
        rows = np.flatnonzero(self.touching(chosen) & (np.diff(left.indptr) == 1))
        given, entry = (self.matrix @ np.nan_to_num(choices))[rows], left.indptr[rows]
        ends = [(self.rows[side][rows] - given) / left.data[entry] for side in ("lower", "upper")]
        columns = np.flatnonzero(~chosen)[left.indices[entry]]
        np.maximum.at(lower, columns, np.minimum(*ends))
        np.minimum.at(upper, columns, np.maximum(*ends))
        return self.with_columns(lower=np.minimum(lower, upper), upper=upper)

    def with_breaches_open(self) -> "Program":
        breach = self.columns["rank"] > 0
        return self.with_columns(
            upper=np.where(breach, self.columns["most"], self.columns["upper"])
        )

    def held(self, x: Array, by_column: Array, by_row: Array) -> "Program":
        """With each row and each scenario's column at the bound at x that its dual presses on."""
        columns, rows = self.with_columns().columns, self.rows.copy()
        _hold(columns, x, np.where(columns["scenario"] == FIRST_STAGE, 0, by_column))
        _hold(rows, self.matrix @ x, by_row)
        return Program(self.matrix, columns, rows)

    def touching(self, columns: Flags) -> Flags:
        """The rows that hold any of these columns."""
        held = np.flatnonzero(columns.take(self.matrix.indices))
        rows = np.zeros(len(self.rows), bool)
        rows[np.searchsorted(self.matrix.indptr, held, side="right") - 1] = True
        return rows

    def entries(self, rows: Flags) -> tuple[Indices, Indices, Array]:
        """Each one's row, counted among these rows, its column and its coefficient."""
        lengths = np.diff(self.matrix.indptr)
        held, own = rows.repeat(lengths), lengths[rows]
        columns = self.matrix.indices[held].astype(np.intp)
        return np.arange(len(own)).repeat(own), columns, self.matrix.data[held]

    def highest_by_row(self, field: str, if_empty: int) -> Indices:
        """Of a field of each row's columns."""
        highest, filled = np.full(len(self.rows), if_empty), np.diff(self.matrix.indptr) > 0
        by_entry = self.columns[field][self.matrix.indices]
        highest[filled] = np.maximum.reduceat(by_entry, self.matrix.indptr[:-1][filled])
        return highest

    @property
    def commitments(self) -> Flags:
        """The integers that a relaxation cannot do without: those with a cost, and staging."""
        return np.asarray(self.columns["integer"] & (self.cost != 0) | self.columns["staging"])

    def needed(self, *, lean: bool) -> tuple[Indices, Indices]:
        """The rows and columns of a relaxation. A `lean` one has no switches, nor their rows."""
        left_out = self.columns["integer"] & ~self.commitments & lean
        closed = (self.columns["rank"] > 0) & (self.columns["upper"] == 0)
        return np.flatnonzero(~self.touching(left_out)), np.flatnonzero(~closed & ~left_out)


def _hold(bounds: np.ndarray, values: Array, duals: Array) -> None:
    for side, other, sign in (("lower", "upper", 1), ("upper", "lower", -1)):
        pressed = (sign * duals > _NO_DUAL) & (np.abs(values - bounds[side]) < _AT_BOUND)
        bounds[other][pressed] = bounds[side][pressed]
