"""The first stage's part in the interior point method."""

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.form import standard_form
from dr_compiler.solver.methods.interior.stage import Stage
from dr_compiler.solver.program import Indices, Program

_REGULAR = 1e-12
_FEASIBLE = 1e-4
"""In kW, for the bid's own rows. The audit allows 1e-3."""


class FirstStage(Stage):
    """The scenarios act on it through its `coupled` columns alone."""

    def __init__(self, program: Program, coupled: Indices, mu: float) -> None:
        super().__init__(standard_form(program), program, mu)
        self._coupled, self._back = coupled, self.form.back[coupled]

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
        matrix = self.form.matrix
        own = diags_array(self.point.curvature()) + self._back.T @ csr_array(curvature) @ self._back
        rows = -_REGULAR * eye_array(matrix.shape[0])
        self._system = splu(block_array([[own, matrix.T], [matrix, rows]], format="csc"))

    def lead(self, pull: Array) -> tuple[Array, Array]:
        """Tries the direction that it aims at. Returns the coupled columns' move, and the trial."""
        rhs = np.concatenate([pull @ self._back - self._gradient, self._primal_residual])
        dx, minus_dy = np.split(self._system.solve(rhs), [len(self._gradient)])
        return self._back @ dx, self._try(dx, -minus_dy)
