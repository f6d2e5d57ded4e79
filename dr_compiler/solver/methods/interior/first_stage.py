"""The first stage's part in the interior point method."""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.form import standard_form
from dr_compiler.solver.methods.interior.stage import Stage
from dr_compiler.solver.program import Indices, Program

_REGULAR = 1e-12
_FEASIBLE = 1e-4
"""In kW, for the bid's own rows. The audit allows 1e-3."""


class FirstStage(Stage):
    """The scenarios act on it through its `coupled` columns alone.

    Newton's system is dense over those. It leaves out the other columns that stand in one row
    alone, and the `simple` rows that join such columns to at most one more.
    """

    def __init__(self, program: Program, coupled: Indices, mu: float) -> None:
        super().__init__(standard_form(program), program, mu)
        self._coupled, self._back = coupled, self.form.back[coupled]
        matrix, (self._moving, moved) = self.form.matrix.tocsr(), self._back.tocoo().coords
        self._core = np.bincount(matrix.indices, minlength=matrix.shape[1]) > 1
        self._core[moved] = True
        self._moved = (self._core.cumsum() - 1)[moved]
        self._lone, core = matrix[:, ~self._core], matrix[:, self._core]
        self._simple = (np.diff(self._lone.indptr) > 0) & (np.diff(core.indptr) <= 1)
        self._simple_rows, self._other_rows = core[self._simple], core[~self._simple].toarray()

    @property
    def feasible(self) -> bool:
        return bool(np.abs(self._primal_residual).max(initial=0) < _FEASIBLE)

    def coupled_values(self) -> Array:
        return self.point.solution()[self._coupled]

    def measure(self, slope: Array) -> Array:
        """`slope` is the scenarios' expected one."""
        standing = self._measure(-(slope @ self._back), 0.0)
        standing[1] += slope @ self.form.origin[self._coupled]
        return standing

    def factorise(self, curvature: Array) -> None:
        own, rows = self.point.curvature(), self._other_rows
        self._spread = 1 / own[~self._core]
        self._give = self._lone.power(2) @ self._spread + _REGULAR
        core = np.diag(own[self._core] + 1 / self._give[self._simple] @ self._simple_rows.power(2))
        signs = np.outer(self._back.data, self._back.data)
        core[np.ix_(self._moved, self._moved)] += signs * curvature[self._moving][:, self._moving]
        system = np.block([[core, rows.T], [rows, np.diag(-self._give[~self._simple])]])
        self._factors = dgetrf(system.T, overwrite_a=1)[:2] if system.size else ()

    def lead(self, pull: Array) -> tuple[Array, Array]:
        """Tries the direction that it aims at. Returns the coupled columns' move, and the trial."""
        core, simple, force = self._core, self._simple, pull @ self._back - self._gradient
        owed = self._primal_residual - self._lone @ (self._spread * force[~core])
        pressed = (owed / self._give)[simple] @ self._simple_rows
        solved = np.concatenate([force[core] + pressed, owed[~simple]])
        if self._factors:
            solved = dgetrs(*self._factors, solved)[0]
        dx, dy = np.empty(len(core)), np.empty(len(simple))
        dx[core], dy[~simple] = solved[: len(pressed)], -solved[len(pressed) :]
        dy[simple] = (owed[simple] - self._simple_rows @ dx[core]) / self._give[simple]
        dx[~core] = self._spread * (force[~core] + dy @ self._lone)
        return self._back @ dx, self._try(dx, dy)
