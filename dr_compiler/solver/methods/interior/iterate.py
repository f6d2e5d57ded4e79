"""A point inside the bounds with its multipliers, and Newton's steps from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.form import Form
from dr_compiler.solver.methods.interior.side import Side

PROXIMAL, PROXIMAL_IF_FREE = 1e-8, 1e-5
"""Curvature added to each column. With less, rounding errors keep the rows from being met."""
UNBOUNDED_START = 100.0
_WIDE = 1e3
"""A column with a wider range, such as a plant's kW, must be free to move further in a step."""
_DUAL_FEASIBLE = 1e-7
"""The error in a reduced cost that HiGHS, too, allows the bounds that it proves."""


@dataclass(frozen=True, eq=False)
class NewtonDirection:
    x: Array
    y: Array
    changes: list[Array]
    """In each side's `slack * z`, to first order."""


class Iterate:
    def __init__(self, form: Form, mu: float) -> None:
        """Starts where each column alone would be on the central path."""
        self.form, self._bounded, self._boxed = form, form.bounded, len(form.upper)
        pull = form.cost[: self._boxed] * form.upper / mu
        self.x = np.zeros(len(form.cost))
        self.x[: self._bounded] = mu / np.maximum(form.cost[: self._bounded], mu / UNBOUNDED_START)
        nearer = form.upper * 2 / (2 + abs(pull) + np.hypot(pull, 2))
        self.x[: self._boxed] = np.where(pull > 0, nearer, form.upper - nearer)
        slacks = self.x[: self._bounded].copy(), form.upper - self.x[: self._boxed]
        self.sides = [Side(sign, s, mu / s) for sign, s in zip((1.0, -1.0), slacks, strict=True)]
        self.y = np.zeros(len(form.rhs))

    def curvature(self) -> Array:
        """The barrier's second derivative for each column."""
        curvature = np.full(len(self.x), PROXIMAL)
        curvature[: self._boxed] *= _WIDE / np.maximum(self.form.upper, _WIDE)
        curvature[self._bounded :] = PROXIMAL_IF_FREE
        for side in self.sides:
            curvature[: len(side.z)] += side.z / side.slack
        return curvature

    def dual_residual(self, reduced_cost: Array) -> Array:
        residual = reduced_cost.copy()
        for side in self.sides:
            residual[: len(side.z)] -= side.sign * side.z
        return residual

    def along(self, direction: NewtonDirection) -> Iterator[tuple[Side, Array]]:
        return zip(self.sides, direction.changes, strict=True)

    def trial(self, direction: NewtonDirection) -> Array:
        """The primal and the dual step, up to 1e3, at which the first bound is met.

        Then what each step and both add to the sum of `slack * z`.
        """
        table = np.array([side.trial(direction.x, own) for side, own in self.along(direction)])
        return np.append(1 / table[:, :2].max(axis=0, initial=1e-3), table[:, 2:].sum(axis=0))

    def advance(self, direction: NewtonDirection, steps: Array) -> None:
        self.x += steps[0] * direction.x
        self.y += steps[1] * direction.y
        for side, change in self.along(direction):
            side.advance(direction.x, change, steps)

    def bound(self, reduced_cost: Array, limit: Array) -> float:
        """The Lagrangian's least value with each column within its `limit`, for any `y`.

        Where a column would gain without end there is none, unless that is a rounding error.
        """
        gain = np.minimum(reduced_cost, 0)
        gain[self._bounded :] = -abs(reduced_cost[self._bounded :])
        endless = np.isinf(limit)
        if gain[endless].min(initial=0) < -_DUAL_FEASIBLE:
            return -np.inf
        least = gain @ np.where(endless, abs(self.x), limit)
        return self.form.constant + float(self.form.rhs @ self.y + least)

    def solution(self) -> Array:
        return self.form.origin + self.form.back @ self.x
