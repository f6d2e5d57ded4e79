"""Lets assets that were shed catch up on their commands."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.orders import Orders


class Backlog:
    """By scenario and asset, as the kW that would make up for it in one step."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._owed, self._commanded = np.zeros((2, *shape))
        self._set_points: object = None

    def added_to(self, commanded: Array, orders: Orders) -> Array:
        """A new plan starts from the state as it is, so new set points clear the backlog."""
        if orders.set_points is not self._set_points:
            self._set_points, self._owed = orders.set_points, np.zeros_like(self._owed)
        self._commanded = commanded
        return commanded + self._owed

    def settle(self, intended: Array, drawn: Array, *, lasts: np.ndarray) -> None:
        """It grows by what was `intended` and not drawn, and shrinks by what passed the command."""
        change = np.minimum(self._commanded, intended) - drawn
        self._owed = np.nan_to_num(self._owed + change).clip(min=0) * lasts
