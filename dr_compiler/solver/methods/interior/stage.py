"""What a scenario and the first stage both do in an iteration."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.form import Form
from dr_compiler.solver.methods.interior.iterate import Direction, Iterate
from dr_compiler.solver.methods.interior.reach import reach
from dr_compiler.solver.program import Program

_CENTRAL = (0.03, 30.0)
"""The range, in multiples of the target, into which centring steers each `slack * z`."""


class Stage:
    """Holds the best direction so far, and a trial direction that may replace it."""

    def __init__(self, form: Form, program: Program, mu: float) -> None:
        self._reach = reach(form, program)
        self.form, self.point = form, Iterate(form, mu)
        self._transposed = form.matrix.T.tocsr()
        self._chosen: Direction
        self._trial: Direction

    def aim(self, target: float | None, steps: Array | None) -> None:
        """Sets the change in `slack * z` that the next direction aims at.

        With no `target` that is Mehrotra's predictor, and with one his corrector. With `steps`
        too it is Gondzio's, which centres the point that steps of those lengths would reach.
        """
        products = self.point.slack * self.point.z
        if target is None:
            self._change = -products
        elif steps is None:
            self._change = target - products - self._trial.slack * self._trial.z
        else:
            self._chosen = self._trial
            reached = self.point.products(self._chosen, steps)
            low, high = (target * multiple for multiple in _CENTRAL)
            self._change = self._chosen.change + np.maximum(
                reached.clip(low, high) - reached, -high
            )
        self._gradient = self.point.gradient(self._dual_residual, self._change)

    def advance(self, steps: Array, keep: bool) -> None:
        """Steps along the trial direction if it is to be kept, or else the one before it."""
        self.point.advance(self._trial if keep else self._chosen, steps)

    def _measure(self, price: Array | float, supply: Array | float) -> Array:
        """Takes the residuals, given the other stage's part in the columns' and rows' sums.

        Returns the objective, its bound, `slack @ z` and its length, and the largest residual.
        """
        form, point = self.form, self.point
        reduced_cost = form.cost - self._transposed @ point.y - price
        self._dual_residual = point.dual_residual(reduced_cost)
        self._primal_residual = form.rhs - form.matrix @ point.x - supply
        value = form.constant + form.cost @ point.x
        residual = np.abs(self._primal_residual).max(initial=0)
        bound = point.bound(reduced_cost, self._reach)
        return np.array([value, bound, point.slack @ point.z, len(point.z), residual])

    def _try(self, dx: Array, dy: Array) -> Array:
        """Returns the primal and dual room, then what each step and both add to `slack @ z`."""
        point = self.point
        trial = self._trial = point.direction(dx, dy, self._change)
        changes = trial.slack @ point.z, point.slack @ trial.z, trial.slack @ trial.z
        return np.concatenate([point.room(trial), changes])
