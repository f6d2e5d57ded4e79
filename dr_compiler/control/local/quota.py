"""Keeps an asset to the energy that it must use in each period, within its window."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.site.member import Member
from dr_compiler.site.quotas import QuotaPeriod
from dr_compiler.site.site import Fleet, Site


class Quota:
    def __init__(
        self,
        fleet: Fleet[Any],
        periods: Callable[[Site, Member[Any]], list[QuotaPeriod]],
        least: Array | float = 0.0,
    ) -> None:
        site = fleet.site
        self.open = fleet.each(lambda x: site.timeline.inside(x.window))
        self.given = fleet.each(lambda x: x.energy is not None)
        self.lowest, self._most = self.open * least, self.open * fleet.each(lambda x: x.max_power)
        self.goes_on = np.zeros(self.open.shape, bool)
        """Whether the next step counts towards the same energy, by time and asset."""
        self._due, self._first = np.zeros(fleet.shape), np.indices(self.open.shape)[0]
        self._later = np.zeros((2, *self.open.shape))
        for a, member in enumerate(fleet):
            for period in periods(site, member):
                steps = period.steps
                self._due[:, steps, a] = period.left[:, None] / site.timeline.step
                self._first[steps, a] = steps.start
                self.goes_on[steps.start : steps.stop - 1, a] = True
                so_far = np.cumsum([self.lowest[steps, a], self._most[steps, a]], axis=1)
                self._later[:, steps, a] = so_far[:, -1:] - so_far

    def left(self, t: int, power: Array) -> Array:
        """The power that would complete the period's energy in this step."""
        since = self._first[t].min()
        counted = np.arange(since, t)[:, None] >= self._first[t]
        return self._due[:, t] - (power[:, since:t] * counted).sum(axis=1)

    def bounds(self, t: int, power: Array) -> tuple[Array, Array]:
        """The least and the most power that still let the period's energy come out right."""
        left, rating = self.left(t, power), (self.lowest[t], self._most[t])
        least = np.where(self.given, left - self._later[1, t], 0).clip(*rating)
        most = np.where(self.given, left - self._later[0, t], np.inf).clip(*rating)
        return least, most
