"""What a scenario and the first stage both do in an iteration."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.form import Form
from dr_compiler.solver.methods.interior.implied_bounds import implied_bounds
from dr_compiler.solver.methods.interior.iterate import Iterate, NewtonDirection
from dr_compiler.solver.program import Program


class Stage:
    """Holds the best direction so far, and a trial direction that may replace it."""

    def __init__(self, form: Form, program: Program, mu: float) -> None:
        self._bounds = implied_bounds(form, program)
        self.form, self.point = form, Iterate(form, mu)
        self._transposed = form.matrix.T
        self._chosen: NewtonDirection
        self._trial: NewtonDirection

    def aim(self, target: float | None, steps: Array | None) -> None:
        """Sets the change in `slack * z` that the next direction aims at.

        With no `target` that is Mehrotra's predictor, and with one his corrector. With `steps`
        too it is Gondzio's, which centres the point that steps of those lengths would reach.
        """
        point, gradient = self.point, self._dual_residual.copy()
        if target is None:
            self._changes = [side.predicting(gradient) for side in point.sides]
        elif steps is None:
            dx, last = self._trial.x, point.along(self._trial)
            self._changes = [side.correcting(dx, own, target, gradient) for side, own in last]
        else:
            self._chosen, dx, last = self._trial, self._trial.x, point.along(self._trial)
            self._changes = [side.centring(dx, own, target, steps, gradient) for side, own in last]
        self._gradient = gradient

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
        bound = point.bound(reduced_cost, self._bounds)
        products = sum(side.slack @ side.z for side in point.sides)
        return np.array([value, bound, products, form.bounded + len(form.upper), residual])

    def _try(self, dx: Array, dy: Array) -> Array:
        self._trial = NewtonDirection(dx, dy, self._changes)
        return self.point.trial(self._trial)
