"""Sums of variables, collected in NumPy until they make a constraint.

Each operation on a `linopy.LinearExpression` aligns xarray's indexes, at a fixed cost that adds
up to seconds for any model, however small. Here everything lies on the same three axes (scenario,
time, asset), so plain broadcasting does, and linopy is handed each constraint once.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array

SCENARIO, TIME, ASSET = range(3)
ABSENT = -1
"""linopy's label for a term that has no variable."""

Values = NDArray[Any] | float
Labels = NDArray[np.integer]


class Terms:
    """A constant plus coefficients times variables. A fourth axis runs over the terms."""

    __array_ufunc__ = None

    def __init__(self, constant: Values, products: Iterable[tuple[Array, Labels]] = ()) -> None:
        self._products = tuple(products)
        shapes = (part.shape[:3] for product in self._products for part in product)
        self.shape = np.broadcast_shapes((1, 1, 1), np.shape(constant), *shapes)
        self.constant = np.broadcast_to(np.asarray(constant, dtype=float), self.shape)

    @classmethod
    def of(cls, labels: Labels) -> "Terms":
        return cls(0.0, [(np.ones((1, 1, 1, 1)), labels[..., None])])

    def __add__(self, other: "Terms | Values") -> "Terms":
        if not isinstance(other, Terms):
            return Terms(self.constant + other, self._products)
        return Terms(self.constant + other.constant, self._products + other._products)

    def __mul__(self, factor: Values) -> "Terms":
        per_term = np.asarray(factor, dtype=float)[..., None]
        return Terms(self.constant * factor, ((c * per_term, v) for c, v in self._products))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Terms":
        return self * -1.0

    def __sub__(self, other: "Terms | Values") -> "Terms":
        return self + other * -1.0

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
            return np.take(values, positions, axis)

        return Terms(pick(self.constant), self._each(pick))

    def sum(self, axis: int) -> "Terms":
        def fold(values: NDArray[Any]) -> NDArray[Any]:
            return _into_terms(np.expand_dims(values, axis), axis)

        return Terms(self.constant.sum(axis, keepdims=True), self._each(fold))

    def combine(self, weights: NDArray[Any], axis: int) -> "Terms":
        """Weighted sums along an axis: one for each row of `weights`."""
        width = max(int(np.count_nonzero(weights, axis=1).max()), 1)
        members = np.argsort(weights == 0, axis=1, kind="stable")[:, :width]
        factor = np.take_along_axis(weights, members, axis=1)
        factor = factor.reshape(*factor.shape, *[1] * (3 - axis))
        products = self._each(lambda values: np.take(values, members, axis))
        constant = np.moveaxis(np.moveaxis(self.constant, axis, -1) @ weights.T, -1, axis)
        return Terms(
            constant, ((_into_terms(c * factor, axis), _into_terms(v, axis)) for c, v in products)
        )

    def arrays(self, shape: tuple[int, ...] | None = None) -> tuple[Array, Labels]:
        """All coefficients and labels side by side, as linopy holds them."""
        shape = self.shape if shape is None else shape
        nothing = np.zeros((*shape, 1)), np.full((*shape, 1), ABSENT, dtype=np.int32)
        products = self._each(lambda values: values, shape) or [nothing]
        coefficients, labels = (np.concatenate(side, -1) for side in zip(*products, strict=True))
        labels[coefficients == 0] = ABSENT
        return coefficients, labels

    def value(self, by_label: Array) -> Array:
        """`by_label` has each variable's value, and ends with a zero for `ABSENT`."""
        return sum(((c * by_label[v]).sum(-1) for c, v in self._products), self.constant + 0.0)

    def least(self, lower: Array, upper: Array) -> Array:
        """The least that it can be, by its variables' bounds alone, given as for `value`."""
        ends = (
            c * np.where(c > 0, lower[v], np.where(c < 0, upper[v], 0)) for c, v in self._products
        )
        return sum((end.sum(-1) for end in ends), self.constant + 0.0)

    def gradient(self, count: int) -> Array:
        """The coefficient of each of `count` labels in the sum over all axes."""
        products = self._each(np.ravel)
        sums = (np.bincount(v + 1, c, count + 1)[1:].astype(float) for c, v in products)
        return sum(sums, np.zeros(count))

    def _each(
        self, change: Callable[[NDArray[Any]], NDArray[Any]], shape: tuple[int, ...] | None = None
    ) -> list[tuple[Any, Any]]:
        def whole(part: NDArray[Any], terms: int) -> NDArray[Any]:
            return change(np.broadcast_to(part, (*(shape or self.shape), terms)))

        return [(whole(c, v.shape[3]), whole(v, v.shape[3])) for c, v in self._products]


@dataclass(frozen=True, eq=False)
class Relation:
    """`terms` compared with zero."""

    terms: Terms
    sign: Literal["<=", ">=", "="]


def _into_terms(values: NDArray[Any], axis: int) -> NDArray[Any]:
    """Of five axes, merges the one after `axis` into the last."""
    moved = np.moveaxis(values, axis + 1, -1)
    return moved.reshape(*moved.shape[:3], -1)


def previous(state: Terms, start: Values) -> Terms:
    """The state one step earlier, and `start` in the first step."""
    step = np.arange(state.shape[TIME])
    return state.take(step - 1, TIME) * (step > 0)[:, None] + start * (step == 0)[:, None]


def last(state: Terms) -> Terms:
    """The state at the horizon's end."""
    return state.take([-1], TIME)
