"""A program in the form that the interior point method wants: equations, and scaled columns."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array, hstack

from dr_compiler.arrays import Array
from dr_compiler.solver.program import Indices, Program

_FIXED = 1e-9


@dataclass(frozen=True, eq=False)
class Form:
    """Minimise `cost @ x + constant` with `matrix @ x + link @ first_stage == rhs`.

    The first `boxed` columns lie between zero and `upper`, the rest of the first `bounded` are at
    least zero, and the others are free.
    """

    matrix: csc_array
    link: csr_array
    rhs: Array
    cost: Array
    constant: float
    upper: Array
    bounded: int
    row_scale: Array
    origin: Array
    """With `back`, gives the program's own columns: `origin + back @ x`."""
    back: csr_array

    def headroom(self, x: Array) -> tuple[Array, Array]:
        """How far each column can fall, and how far it can rise."""
        below, above = np.full((2, len(x)), np.inf)
        below[: self.bounded] = x[: self.bounded]
        above[: len(self.upper)] = self.upper - x[: len(self.upper)]
        return below, above

    def with_rows(self, order: Indices) -> "Form":
        by_row = ("matrix", "link", "rhs", "row_scale")
        return Form(**{**vars(self), **{name: getattr(self, name)[order] for name in by_row}})


def standard_form(program: Program, linked: int = 0) -> Form:
    """The first `linked` columns belong to the first stage, and stay as they are."""
    rows, own = program.rows, program.columns[linked:]
    ranged = np.flatnonzero(rows["lower"] < rows["upper"])
    slacks = -eye_array(len(rows), format="csc")[:, ranged]
    matrix = csr_array(hstack([program.matrix[:, linked:], slacks]))
    lower, upper = (np.concatenate([own[side], rows[side][ranged]]) for side in ("lower", "upper"))
    cost = np.concatenate([own["cost"], np.zeros(len(ranged))])

    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    origin = np.where(has_lower, lower, np.where(has_upper, upper, 0.0))
    kept = np.flatnonzero(upper - lower > _FIXED)
    kept = kept[np.argsort(-(has_lower[kept].astype(int) + has_upper[kept]), kind="stable")]
    boxed, bounded = (
        int(has[kept].sum()) for has in (has_lower & has_upper, has_lower | has_upper)
    )
    scale = np.where(has_upper & ~has_lower, -1.0, 1.0)[kept]
    at = kept.astype(np.int32), np.arange(len(kept), dtype=np.int32)
    back = csr_array((scale, at), (len(lower), len(kept)))

    rhs = np.where(rows["lower"] < rows["upper"], 0.0, rows["lower"]) - matrix @ origin
    matrix = matrix @ back
    largest = abs(matrix).max(axis=1).toarray() if matrix.nnz else np.zeros(len(rows))
    row_scale = 1 / np.where(largest > 0, largest, 1)
    return Form(
        matrix=csc_array(diags_array(row_scale) @ matrix),
        link=csr_array(diags_array(row_scale) @ program.matrix[:, :linked]),
        rhs=row_scale * rhs,
        cost=cost @ back,
        constant=float(cost @ origin),
        upper=(upper - lower)[kept[:boxed]],
        bounded=bounded,
        row_scale=row_scale,
        origin=origin[: len(own)],
        back=back[: len(own)],
    )
