"""A point inside the bounds with its multipliers, and Newton's steps from it."""

from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.form import Form

PROXIMAL, PROXIMAL_IF_FREE = 1e-8, 1e-5
"""Curvature added to each column. With less, rounding errors keep the rows from being met."""
UNBOUNDED_START = 100.0
_DUAL_FEASIBLE = 1e-7
"""The error in a reduced cost that HiGHS, too, allows the bounds that it proves."""


@dataclass(frozen=True, eq=False)
class Direction:
    x: Array
    y: Array
    slack: Array
    z: Array
    change: Array
    """In `slack * z`, to first order."""


class Iterate:
    """`slack` is the distance to each lower and then each upper bound, and `z` its multiplier."""

    def __init__(self, form: Form, mu: float) -> None:
        """Starts where each column alone would be on the central path."""
        self.form, self._bounded, self._boxed = form, form.bounded, len(form.upper)
        pull = form.cost[: self._boxed] * form.upper / mu
        self.x = np.zeros(len(form.cost))
        self.x[: self._bounded] = mu / np.maximum(form.cost[: self._bounded], mu / UNBOUNDED_START)
        nearer = form.upper * 2 / (2 + abs(pull) + np.hypot(pull, 2))
        self.x[: self._boxed] = np.where(pull > 0, nearer, form.upper - nearer)
        self.slack = np.concatenate([self.x[: self._bounded], form.upper - self.x[: self._boxed]])
        self.z = mu / self.slack
        self.y = np.zeros(len(form.rhs))

    def curvature(self) -> Array:
        """The barrier's second derivative for each column."""
        curvature = self._by_column(self.z / self.slack, 1) + PROXIMAL
        curvature[self._bounded :] = PROXIMAL_IF_FREE
        return curvature

    def dual_residual(self, reduced_cost: Array) -> Array:
        return reduced_cost - self._by_column(self.z, -1)

    def gradient(self, dual_residual: Array, change: Array) -> Array:
        """The columns' right-hand side for a step that changes `slack * z` by `change`."""
        return dual_residual - self._by_column(change / self.slack, -1)

    def direction(self, dx: Array, dy: Array, change: Array) -> Direction:
        slack = np.concatenate([dx[: self._bounded], -dx[: self._boxed]])
        return Direction(dx, dy, slack, (change - self.z * slack) / self.slack, change)

    def room(self, direction: Direction) -> Array:
        """The primal and the dual step, up to 1e3, at which the first bound is met."""
        ratios = (direction.slack / self.slack, direction.z / self.z)
        return np.array([-1 / ratio.min(initial=-1e-3) for ratio in ratios])

    def products(self, direction: Direction, steps: Array) -> Array:
        """`slack * z` after the primal and the dual step."""
        return (self.slack + steps[0] * direction.slack) * (self.z + steps[1] * direction.z)

    def advance(self, direction: Direction, steps: Array) -> None:
        self.x += steps[0] * direction.x
        self.slack += steps[0] * direction.slack
        self.y += steps[1] * direction.y
        self.z += steps[1] * direction.z

    def bound(self, reduced_cost: Array, reach: Array) -> float:
        """The Lagrangian's least value with each column within its `reach`, for any `y`.

        Where a column would gain without end there is none, unless that is a rounding error.
        """
        gain = np.minimum(reduced_cost, 0)
        gain[self._bounded :] = -abs(reduced_cost[self._bounded :])
        endless = np.isinf(reach)
        if gain[endless].min(initial=0) < -_DUAL_FEASIBLE:
            return -np.inf
        least = gain @ np.where(endless, abs(self.x), reach)
        return self.form.constant + float(self.form.rhs @ self.y + least)

    def solution(self) -> Array:
        return self.form.origin + self.form.back @ self.x

    def _by_column(self, by_bound: Array, upper_sign: int) -> Array:
        total = np.zeros(len(self.x))
        total[: self._bounded] = by_bound[: self._bounded]
        total[: self._boxed] += upper_sign * by_bound[self._bounded :]
        return total
