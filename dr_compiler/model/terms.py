"""Sums of variables, collected in NumPy until they make a constraint.

Each operation on a `linopy.LinearExpression` aligns xarray's indexes, at a fixed cost that adds
up to seconds for any model, however small. Here everything lies on the same three axes (scenario,
time, asset), so plain broadcasting does, and linopy is handed each constraint once.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array

SCENARIO, TIME, ASSET = range(3)
ABSENT = -1
"""linopy's label for a term that has no variable."""

Values = NDArray[Any] | float
Labels = NDArray[np.integer]
Shape = tuple[int, ...]
_ONE = np.ones((1, 1, 1, 1))


class Terms:
    """A constant plus coefficients times variables. A fourth axis runs over the terms."""

    __array_ufunc__ = None

    def __init__(
        self,
        constant: Values,
        products: Iterable[tuple[Array, Labels]] = (),
        shape: Shape = (1, 1, 1),
    ) -> None:
        """Nothing is broadcast before it must be, so `shape` must take in that of the products."""
        self._constant, self._products = np.asarray(constant, dtype=float), tuple(products)
        self.shape = _broadcast(shape, self._constant.shape) if self._constant.ndim else shape

    @property
    def constant(self) -> Array:
        return np.full(self.shape, self._constant)

    @classmethod
    def of(cls, labels: Labels) -> "Terms":
        return cls(0.0, [(_ONE, labels[..., None])], labels.shape)

    def __add__(self, other: "Terms | Values") -> "Terms":
        if not isinstance(other, Terms):
            return Terms(self._constant + other, self._products, self.shape)
        shape = _broadcast(self.shape, other.shape)
        return Terms(self._constant + other._constant, self._products + other._products, shape)

    def __mul__(self, factor: Values) -> "Terms":
        per_term = np.asarray(factor, dtype=float)[..., None]
        products = [(c * per_term, v) for c, v in self._products]
        return Terms(self._constant * factor, products, self.shape)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Terms":
        return Terms(-self._constant, [(-c, v) for c, v in self._products], self.shape)

    def __sub__(self, other: "Terms | Values") -> "Terms":
        return self + (-other if isinstance(other, Terms) else other * -1.0)

    def __rsub__(self, other: Values) -> "Terms":
        return -self + other

    def __truediv__(self, divisor: Values) -> "Terms":
        return self * (1 / divisor)

    def __le__(self, other: "Terms | Values") -> "Relation":  # type: ignore[misc]
        return Relation(self - other, "<=")

    def __ge__(self, other: "Terms | Values") -> "Relation":  # type: ignore[misc]
        return Relation(self - other, ">=")

    def __eq__(self, other: "Terms | Values") -> "Relation":  # type: ignore[override]
        return Relation(self - other, "=")

    __hash__ = None  # type: ignore[assignment]

    def take(self, positions: Labels | list[int], axis: int) -> "Terms":
        def pick(values: NDArray[Any]) -> NDArray[Any]:
            return values if values.shape[axis] == 1 else values.take(positions, axis)

        products = ((pick(c), pick(v)) for c, v in self._products)
        return Terms(self.constant.take(positions, axis), products)

    def sum(self, axis: int) -> "Terms":
        if self.shape[axis] == 1:
            return self
        before = (slice(None),) * axis
        c, v = (_into_terms(values[*before, None], axis) for values in self.arrays())
        return Terms(self.constant.sum(axis, keepdims=True), [(c, v)])

    def combine(self, weights: NDArray[Any], axis: int) -> "Terms":
        """Weighted sums along an axis: one for each row of `weights`."""
        unused = weights == 0
        width = max(weights.shape[1] - int(unused.sum(axis=1).min()), 1)
        members = unused.argsort(axis=1, kind="stable")[:, :width]
        return self._gather(members, weights[np.arange(len(weights))[:, None], members], axis)

    def sum_by(self, group: Labels) -> "Terms":
        """Sums over time: one for each group, counted from 0. A step of group -1 is in none."""
        steps = np.flatnonzero(group >= 0)
        sizes = np.bincount(group[steps])
        used = np.arange(sizes.max()) < sizes[:, None]
        members = np.zeros(used.shape, np.intp)
        members[used] = steps[group[steps].argsort(kind="stable")]
        return self._gather(members, used.astype(float), TIME)

    def _gather(self, members: Labels, factor: Array, axis: int) -> "Terms":
        factor = factor.reshape(*factor.shape, *[1] * (3 - axis))
        c, v = (values.take(members, axis) for values in self.arrays())
        constant = (self.constant.take(members, axis) * factor[..., 0]).sum(axis + 1)
        return Terms(constant, [(_into_terms(c * factor, axis), _into_terms(v, axis))])

    def arrays(self, shape: tuple[int, ...] | None = None) -> tuple[Array, Labels]:
        """All coefficients and labels side by side, as linopy holds them."""
        shape = self.shape if shape is None else shape
        count = sum([v.shape[3] for _, v in self._products]) or 1
        coefficients, labels = np.zeros((*shape, count)), np.empty((*shape, count), np.int32)
        first = 0
        for c, v in self._products:
            terms, first = slice(first, first + v.shape[3]), first + v.shape[3]
            coefficients[..., terms], labels[..., terms] = c, v
        labels[coefficients == 0] = ABSENT
        return coefficients, labels

    def lowering(self) -> "Terms":
        """The terms whose coefficients are below zero."""
        return Terms(0.0, ((c.clip(max=0), v) for c, v in self._products), self.shape)

    def value(self, by_label: Array) -> Array:
        """`by_label` has each variable's value, and ends with a zero for `ABSENT`."""
        return sum(((c * by_label[v]).sum(-1) for c, v in self._products), self.constant)

    def extremes(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The least and the most that it can be, by its variables' bounds, given as for `value`."""
        c, v = self.arrays()
        ends, constant = (c * lower[v], c * upper[v]), self.constant
        return constant + np.minimum(*ends).sum(-1), constant + np.maximum(*ends).sum(-1)

    def gradient(self, count: int) -> Array:
        """The coefficient of each of `count` labels in the sum over all axes."""
        coefficients, labels = self.arrays()
        return np.bincount(labels.ravel() + 1, coefficients.ravel(), count + 1)[1:].astype(float)


@dataclass(frozen=True, eq=False)
class Relation:
    """`terms` compared with zero."""

    terms: Terms
    sign: Literal["<=", ">=", "="]


@lru_cache(maxsize=1024)
def _broadcast(one: Shape, other: Shape) -> Shape:
    return np.broadcast_shapes(one, other)


def _into_terms(values: NDArray[Any], axis: int) -> NDArray[Any]:
    """Of five axes, merges the one after `axis` into the last."""
    moved = values.transpose(*range(axis + 1), *range(axis + 2, 5), axis + 1)
    return moved.reshape(*moved.shape[:3], -1)


def previous(state: Terms, start: Terms | Values) -> Terms:
    """The state one step earlier, and `start` in the first step."""
    step = np.arange(state.shape[TIME])
    return state.take(step - 1, TIME) * (step > 0)[:, None] + start * (step == 0)[:, None]


def last(state: Terms) -> Terms:
    """The state at the horizon's end."""
    return state.take([-1], TIME)
