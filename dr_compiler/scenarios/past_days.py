"""The days before a horizon, step by step, and what was usual on them."""

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR
from dr_compiler.scenarios.beyond import repeating
from dr_compiler.scenarios.day_types import DayTypes
from dr_compiler.scenarios.site import Site
from dr_compiler.scenarios.timeline import Timeline

_FITTED_DAYS = 56
_LEVEL_HALF_LIFE, _WEEKEND_HALF_LIFE = 7, 28
"""In days."""


class PastDays:
    """The horizon's steps, and before them those of the days that a predictor learns from."""

    def __init__(self, site: Site) -> None:
        timeline, scenarios = site.timeline, site.spec.scenarios
        assert scenarios is not None and scenarios.history is not None
        history, self.day = scenarios.history, round(24 / timeline.step)
        self._like_days = history.days
        # As many days as it takes to hold that many of either type.
        self._span = history.days * (1 if history.match == "any" else 7 / 2)
        self.first = self.day * max(_FITTED_DAYS + history.days, 4 * history.days)
        steps = np.arange(-self.first, len(timeline) + 1)
        self.edges = timeline.edges[0] + round(HOUR * timeline.step) * steps
        starts = pd.to_datetime(self.edges[:-1], unit="s", utc=True).tz_convert(timeline.clock.zone)
        whole, types = Timeline(starts, timeline.step, len(starts)), DayTypes.of_history(site.spec)
        self._days, self.slots = whole.day, whole.minutes * self.day // (24 * 60)
        self._kinds = np.array(
            [history.match != "any" and types.is_weekend(d) for d in whole.dates]
        )
        self._ages = np.subtract.outer(*[np.arange(len(whole.dates))] * 2)

    def usual(self, values: Array, *, weekly: bool) -> Array:
        """For each step, the mean at its time of day over earlier days, the latest counting most.

        If the values are `weekly`, weekends differ by what they have differed by. So a Saturday
        follows the season from Friday, and not from the weekends of two months ago.
        """
        by_day, age = self._by_day(values), self._ages
        weekends = self._kinds[:, None] * self._weekend_effect(by_day) if weekly else 0.0
        begun = _begun(by_day)
        before = begun.cumsum() - begun
        counts = (age > 0) & (np.subtract.outer(before, before) <= self._span)
        level = _weighted(by_day - weekends, counts * 0.5 ** (np.abs(age) / _LEVEL_HALF_LIFE))
        return np.asarray((level + weekends)[self._days, self.slots])

    def median(self, values: Array) -> Array:
        """For each step, that at its time of day over the latest like days that have one."""
        by_day = self._by_day(values)
        begun, usual = _begun(by_day), np.full_like(by_day, np.nan)
        for day in range(max(self._days[self.first] - _FITTED_DAYS, 0), len(by_day)):
            like = np.flatnonzero(begun[:day] & (self._kinds[:day] == self._kinds[day]))
            like = like if len(like) else np.flatnonzero(begun[:day])
            if len(like):
                usual[day] = _median(by_day[like[-self._like_days :]])
        return usual[self._days, self.slots]

    def filled(self, values: Array) -> Array:
        """Where the horizon has no value, that of a day earlier."""
        repeating(values[None, self.first :], self.day)
        return values

    def _by_day(self, values: Array) -> Array:
        by_day = np.full((len(self._kinds), self.day), np.nan)
        by_day[self._days, self.slots] = values
        return by_day

    def _weekend_effect(self, by_day: Array) -> Array:
        """By time of day, what weekend days have added to the weekdays around them."""
        around = _weighted(by_day, 1.0 * ((np.abs(self._ages) <= 3) & ~self._kinds))
        recent = self._kinds * 0.5 ** (self._ages[-1] / _WEEKEND_HALF_LIFE)
        return np.nan_to_num(_weighted(by_day - around, recent))


def _begun(by_day: Array) -> np.ndarray:
    return np.asarray(np.isfinite(by_day).any(axis=1))


def _weighted(by_day: Array, weights: Array) -> Array:
    """Means over the days that have a value, and NaN where none has."""
    total = weights @ np.isfinite(by_day)
    return np.asarray(weights @ np.nan_to_num(by_day) / np.where(total > 0, total, np.nan))


def _median(days: Array) -> Array:
    """Over the days that have a value."""
    count = np.isfinite(days).sum(axis=0)
    ordered, slots = np.sort(days, axis=0), np.arange(days.shape[1])
    return (ordered[(count - 1) // 2, slots] + ordered[count // 2 % len(days), slots]) / 2
