"""One scenario's part in the interior point method."""

import numpy as np
from scipy.sparse import csr_array

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.border import Curvature
from dr_compiler.solver.methods.interior.form import standard_form
from dr_compiler.solver.methods.interior.normal import NormalEquations
from dr_compiler.solver.methods.interior.ordering import order_rows
from dr_compiler.solver.methods.interior.stage import Stage
from dr_compiler.solver.program import Indices, Program

FEASIBLE = 1e-7
"""The largest error in a row whose largest coefficient is 1."""
_PROJECTIONS = 8
_AMPLE = 100.0


class Block(Stage):
    """Its program has `linked` first-stage columns first. It is coupled to `coupled` of them."""

    def __init__(self, program: Program, linked: int, coupled: Indices, mu: float) -> None:
        form = standard_form(program, linked)
        linking, step = np.diff(form.link.indptr) > 0, program.highest_by_row("step", 0)
        of_assets = program.columns["asset"] > 0
        joining = program.touching(of_assets) & program.touching(~of_assets)
        ordering = order_rows(csr_array(form.matrix), linking, step, joining)
        self._order = ordering.rows
        super().__init__(form.with_rows(ordering.rows), program, mu)
        self._link = self.form.link[:, coupled]
        self._normal = NormalEquations(self.form.matrix, self._link, ordering)
        self._link_transposed = self._link.T.tocsr()

    @property
    def meets_rows(self) -> bool:
        """In their own units, and well within what the audit allows."""
        return bool(np.abs(self._primal_residual / self.form.row_scale).max(initial=0) < 1e-5)

    def slope(self) -> Array:
        """How the scenario's objective changes with the coupled columns."""
        return -(self._link_transposed @ self.point.y)

    def prices(self) -> Array:
        """The duals of its program's rows."""
        return (self.point.y * self.form.row_scale)[np.argsort(self._order)]

    def nearby_solution(self, first_stage: Array, pinned: Array) -> Array | None:
        """A point near this one that meets the rows, with each column at `pinned` unless NaN.

        Each column moves in proportion to its headroom, so that bounds are seldom in the way.
        """
        form, x = self.form, self.point.x.copy()
        target = form.back.T @ (pinned - form.origin)
        held, rhs = form.back.T @ ~np.isnan(pinned) != 0, form.rhs - self._link @ first_stage
        for _ in range(_PROJECTIONS):
            below, above = form.headroom(x)
            spread = np.where(held, 0, np.minimum(np.minimum(below, above), _AMPLE))
            move = np.where(held, target - x, 0)
            self._normal.factorise(spread)
            self._normal.begin(rhs - form.matrix @ (x + move))
            move += spread * (self._transposed @ self._normal.finish())
            x = np.where(held, target, x + move.clip(-0.99 * below, 0.99 * above))
            if np.abs(rhs - form.matrix @ x).max(initial=0) < FEASIBLE:
                return form.origin + form.back @ x
        return None

    def measure(self, first_stage: Array, steps: Array | None, keep: bool) -> tuple[Array, Array]:
        """Takes the steps, if any, and tells where it stands and its slope."""
        if steps is not None:
            self.advance(steps, keep)
        standing = self._measure(0.0, self._link @ first_stage)
        self.bound = float(standing[1])
        return standing, self.slope()

    def factorise(self) -> Curvature:
        """Returns the scenario's curvature in the coupled columns."""
        self._spread = 1 / self.point.curvature()
        self._normal.factorise(self._spread)
        return self._normal.curvature()

    def pull(self, target: float | None, steps: Array | None) -> Array:
        """Aims, and returns the scenario's part in the first stage's right-hand side."""
        self.aim(target, steps)
        drift = self.form.matrix @ (self._spread * self._gradient)
        return self._normal.begin(self._primal_residual + drift)

    def follow(self, move: Array) -> Array:
        """Tries the direction that goes with this move of the coupled columns."""
        dy = self._normal.finish(move)
        return self._try(self._spread * (self._transposed @ dy - self._gradient), dy)
