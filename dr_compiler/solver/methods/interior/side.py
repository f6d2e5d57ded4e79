"""The columns' lower bounds, or their upper ones, with what Newton's steps do to them.

The loops are bound by memory. So a direction is kept only as `dx` and the `change` in `slack * z`
that it makes to first order, and each loop works out the moves of `slack` and `z` anew.
"""

from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.solver.methods.interior.kernel import Number, Vector, kernel

_LOW, _HIGH = 0.03, 30.0
"""The range, in multiples of the target, into which centring steers each `slack * z`."""


@dataclass(frozen=True, eq=False)
class Side:
    """The bounds of the first columns. `slack` is the distance to each, and `z` its multiplier."""

    sign: float
    """How `slack` changes with the column."""
    slack: Array
    z: Array

    def predicting(self, gradient: Array) -> Array:
        """Mehrotra's predictor. Each aim gives a `change`, and adds its part to the `gradient`."""
        gradient[: len(self.z)] += self.sign * self.z
        return -self.slack * self.z

    def correcting(self, dx: Array, change: Array, target: float, gradient: Array) -> Array:
        """His corrector, given the predictor's direction."""
        return _correct(self.sign, self.slack, self.z, dx, change, target, gradient)

    def centring(
        self, dx: Array, change: Array, target: float, steps: Array, gradient: Array
    ) -> Array:
        """Gondzio's, which centres the point that these steps along a direction would reach."""
        return _centre(self.sign, self.slack, self.z, dx, change, target, steps, gradient)

    def trial(self, dx: Array, change: Array) -> tuple[float, ...]:
        """The fastest relative fall of `slack` and of `z`. Then what each and both add."""
        return _try(self.sign, self.slack, self.z, dx, change)

    def advance(self, dx: Array, change: Array, steps: Array) -> None:
        _advance(self.sign, self.slack, self.z, dx, change, steps)


@kernel
def _moves(slack: Number, z: Number, by_slack: Number, change: Number) -> tuple[float, float]:
    return by_slack, (change - z * by_slack) / slack


@kernel
def _correct(
    sign: Number,
    slack: Vector,
    z: Vector,
    dx: Vector,
    change: Vector,
    target: Number,
    gradient: Vector,
) -> Array:
    aim = np.empty(len(z))
    for i in range(len(z)):
        ds, dz = _moves(slack[i], z[i], sign * dx[i], change[i])
        aim[i] = target - slack[i] * z[i] - ds * dz
        gradient[i] -= sign * aim[i] / slack[i]
    return aim


@kernel
def _centre(
    sign: Number,
    slack: Vector,
    z: Vector,
    dx: Vector,
    change: Vector,
    target: Number,
    steps: Vector,
    gradient: Vector,
) -> Array:
    aim, low, high, primal, dual = (
        np.empty(len(z)),
        _LOW * target,
        _HIGH * target,
        steps[0],
        steps[1],
    )
    for i in range(len(z)):
        ds, dz = _moves(slack[i], z[i], sign * dx[i], change[i])
        reached = (slack[i] + primal * ds) * (z[i] + dual * dz)
        aim[i] = change[i] + max(min(max(reached, low), high) - reached, -high)
        gradient[i] -= sign * aim[i] / slack[i]
    return aim


@kernel
def _try(sign: Number, slack: Vector, z: Vector, dx: Vector, change: Vector) -> tuple[float, ...]:
    slack_fall = z_fall = by_slack = by_z = by_both = 0.0
    for i in range(len(z)):
        ds, dz = _moves(slack[i], z[i], sign * dx[i], change[i])
        if -ds > slack_fall * slack[i]:
            slack_fall = -ds / slack[i]
        if -dz > z_fall * z[i]:
            z_fall = -dz / z[i]
        by_slack, by_z, by_both = by_slack + ds * z[i], by_z + slack[i] * dz, by_both + ds * dz
    return slack_fall, z_fall, by_slack, by_z, by_both


@kernel
def _advance(
    sign: Number, slack: Vector, z: Vector, dx: Vector, change: Vector, steps: Vector
) -> None:
    primal, dual = steps[0], steps[1]
    for i in range(len(z)):
        ds, dz = _moves(slack[i], z[i], sign * dx[i], change[i])
        slack[i] += primal * ds
        z[i] += dual * dz
