"""The interior point method on a whole program with a long horizon."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.form import standard_form
from dr_compiler.solver.methods.interior.in_time import SystemInTime
from dr_compiler.solver.methods.interior.method import Convergence, choose_steps
from dr_compiler.solver.methods.interior.stage import Stage
from dr_compiler.solver.program import Program

_PROJECTIONS = 12
_AMPLE = 100.0
_DRIFT = 1e-4
"""The rows' errors, all added up: a store's replay adds those of a year. The audit allows 1e-3."""


class Whole(Stage):
    def __init__(self, program: Program, mu: float) -> None:
        form = standard_form(program)
        super().__init__(form, program, mu)
        step, own = np.zeros(len(form.cost), np.intp), form.back.tocoo()
        step[own.col] = program.columns["step"][own.row]
        self._system = SystemInTime(form.matrix, step)

    def iterations(self) -> Iterator[Convergence]:
        """Tells where the method stands, then takes a step, for as long as the caller asks."""
        while True:
            value, bound, products, count, residual = self._measure(0.0, 0.0)
            yield Convergence(value, bound, products / count, residual)
            self._system.factorise(1 / self.point.curvature())
            self.advance(*choose_steps(self._attempt, products, count))

    def _attempt(self, target: float | None, steps: Array | None) -> tuple[Array, Array]:
        self.aim(target, steps)
        trial = self._try(*self._system.solve(self._primal_residual, self._gradient))
        return trial[:2], trial[2:]

    def nearby_solution(self, pinned: Array) -> Array | None:
        """A point near this one that meets the rows, with each column at `pinned` unless NaN."""
        form, x = self.form, self.point.x
        held = form.back.T @ ~np.isnan(pinned) != 0
        x = np.where(held, form.back.T @ (pinned - form.origin), x)
        for _ in range(_PROJECTIONS):
            missed = form.rhs - form.matrix @ x
            if np.abs(missed / form.row_scale).sum() < _DRIFT:
                return form.origin + form.back @ x
            below, above = form.headroom(x)
            spread = np.where(held, 0, np.minimum(below, above).clip(0, _AMPLE))
            self._system.factorise(spread)
            x += self._system.solve(missed, np.zeros(len(x)))[0].clip(-0.99 * below, 0.99 * above)
        return None
