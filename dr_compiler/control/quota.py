"""Keeps an asset to the energy that it must use each day, within its window."""

from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.scenarios.site import Fleet


class Quota:
    def __init__(self, fleet: Fleet[Any], least: Array | float = 0.0) -> None:
        site = fleet.site
        running = fleet.each(lambda x: site.timeline.inside(x.window))
        self.given = fleet.each(lambda x: x.energy is not None)
        self.lowest, self._most = running * least, running * fleet.each(lambda x: x.max_power)
        self._due = fleet.each(lambda x: site.daily_energy(x.energy or 0.0, x.window))
        self._due[:, 0] -= fleet.start("used")
        self._day, self._step = site.timeline.day, site.timeline.step

    def goes_on(self, t: int) -> np.ndarray:
        """Whether the next step still counts towards the same energy."""
        return np.asarray(t + 1 < len(self._day) and self._day[t + 1] == self._day[t])

    def bounds(self, t: int, power: Array) -> tuple[Array, Array]:
        """The least and the most power that still let the day's energy come out right."""
        today = np.flatnonzero(self._day == self._day[t])
        left = self._due[:, self._day[t]] / self._step - power[:, today[0] : t].sum(axis=1)
        later, rating = slice(t + 1, today[-1] + 1), (self.lowest[t], self._most[t])
        least = np.where(self.given, left - self._most[later].sum(axis=0), 0).clip(*rating)
        most = np.where(self.given, left - self.lowest[later].sum(axis=0), np.inf).clip(*rating)
        return least, most
