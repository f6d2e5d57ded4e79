"""A series' typical daily profile, from the weeks before the horizon."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.data.splicing import between
from dr_compiler.forecast.day_types import LikeDays
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import LONGEST_FILLED, Trace

_FITTED_DAYS = 56
_LEVEL_HALF_LIFE, _WEEKLY_HALF_LIFE = 7, 28
"""In days."""
_JUDGED_HOURS = 4
"""Whether a day of the week differs beyond chance is judged over this much of it at a time."""


class TrainingWindow:
    """The steps of the past weeks that a model is fitted on, and from `first` on the horizon's."""

    def __init__(self, timeline: Timeline, like: LikeDays, *, solar_time: bool) -> None:
        self.day, self._like_days = round(24 / timeline.step), like.count
        self._date = timeline.dates[0]
        # As many days as it takes to hold that many of either type.
        self._span = like.count * (7 / 2 if like.types else 1)
        self.first = self.day * max(_FITTED_DAYS + like.count, 4 * like.count)
        steps = np.arange(-self.first, len(timeline) + 1)
        self.edges = timeline.edges[0] + round(HOUR * timeline.step) * steps
        steady = dt.timezone(timeline.starts[0].utcoffset() or dt.timedelta())
        zone = steady if solar_time else timeline.clock.zone
        starts = pd.to_datetime(self.edges[:-1], unit="s", utc=True).tz_convert(zone)
        whole = Timeline(starts, timeline.step, len(starts))
        self._days, self.slots = whole.day, whole.minutes * self.day // (24 * 60)
        self.dates = [day.isoformat() for day in whole.dates if day < self._date]
        self._kinds = np.array([like.is_weekend(d) for d in whole.dates])
        self.weekend = self._kinds[self._days]
        weekdays = [
            d.weekday() if like.types and d not in like.types.holidays else -1 for d in whole.dates
        ]
        self._weekdays = np.array(weekdays) == np.arange(7)[:, None]
        self._ages = np.subtract.outer(*[np.arange(len(whole.dates))] * 2)
        self._same_week = np.where(np.abs(self._ages) <= 3, 1.0, 0.0)
        self._recent = 0.5 ** (self._ages[-1] / _WEEKLY_HALF_LIFE)

    def resampled(self, record: Measurements, until: int | None, since: int = 0) -> Array:
        """To the steps from number `since` on, with NaN for what is not known by `until`."""
        edges = self.edges[since:]
        recent = between(record, edges[0] - 2 * LONGEST_FILLED, edges[-1] + 24 * HOUR)
        return Trace.of(recent, until).means(edges[:-1], edges[1:])

    def mean_profile(self, values: Array, *, weekends: bool, weekdays: bool) -> Array:
        """For each step, the mean at its time of day over earlier days, the latest counting most.

        `weekends`, and then each of the `weekdays`, differ by what they have differed by. So a
        Saturday follows the season from Friday, and not from the weekends of two months ago.
        """
        by_day, age = self._by_day(values), self._ages
        effect = self._weekend_effect(by_day) if weekends else np.zeros_like(by_day)
        if weekdays:
            effect = effect + self._weekday_effect(by_day - effect)
        begun = _begun(by_day)
        before = begun.cumsum() - begun
        counts = (age > 0) & (np.subtract.outer(before, before) <= self._span)
        level = _weighted(by_day - effect, counts * 0.5 ** (np.abs(age) / _LEVEL_HALF_LIFE))
        return np.asarray((level + effect)[self._days, self.slots])

    def median_profile(self, values: Array) -> Array:
        """For each step, that at its time of day over the latest like days that have one."""
        by_day = self._by_day(values)
        begun, profile = _begun(by_day), np.full_like(by_day, np.nan)
        for day in range(max(self._days[self.first] - _FITTED_DAYS, 0), len(by_day)):
            like = np.flatnonzero(begun[:day] & (self._kinds[:day] == self._kinds[day]))
            like = like if len(like) else np.flatnonzero(begun[:day])
            if len(like):
                profile[day] = _median(by_day[like[-self._like_days :]])
        return profile[self._days, self.slots]

    def on(self, values: Array, dates: Sequence[str]) -> Array:
        """For each date, the values in the horizon's steps, had that begun then."""
        days = self._days[self.first :] - self._back(dates)[:, None]
        found = self._by_day(values)[days.clip(min=0), self.slots[self.first :]]
        return np.where(days >= 0, found, np.nan)

    def detrended(self, values: Array) -> Array:
        """Each day is moved from the level of the weeks around it to that of the latest."""
        by_day = self._by_day(values)
        level = _weighted(by_day, 0.5 ** (np.abs(self._ages) / _LEVEL_HALF_LIFE))
        return np.asarray((by_day - level + level[-1])[self._days, self.slots])

    def weights_of(self, dates: Sequence[str]) -> Array:
        weights = 0.5 ** (self._back(dates) / _WEEKLY_HALF_LIFE)
        return np.asarray(weights / weights.sum())

    def recent_mean(self, values: Array) -> float:
        """With the latest days counting most. NaN if there is no value."""
        weights = 0.5 ** (self._ages[-1] / _LEVEL_HALF_LIFE)[self._days]
        return float(_weighted(values, weights))

    def _back(self, dates: Sequence[str]) -> np.ndarray:
        return np.array([(self._date - dt.date.fromisoformat(date)).days for date in dates])

    def _by_day(self, values: Array) -> Array:
        by_day = np.full((len(self._kinds), self.day), np.nan)
        by_day[self._days, self.slots] = values
        return by_day

    def _weekend_effect(self, by_day: Array) -> Array:
        """What weekend days have added to the weekdays around them."""
        around = _weighted(by_day, self._same_week * ~self._kinds)
        added = _weighted(by_day - around, self._kinds * self._recent)
        return np.outer(self._kinds, np.nan_to_num(added))

    def _weekday_effect(self, by_day: Array) -> Array:
        """What each day of the week has added to its week, less the share that chance explains."""
        from scipy.ndimage import uniform_filter1d  # Slow to import, and few specs need it.

        added = by_day - _weighted(by_day, self._same_week)
        weights = self._weekdays * self._recent * _begun(by_day)
        mean = np.nan_to_num(_weighted(added, weights))
        variance = np.nan_to_num(_weighted(added**2, weights)) - mean**2
        samples = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1).clip(min=1e-12)
        width = max(self.day * _JUDGED_HOURS // 24, 1)
        chance = uniform_filter1d(variance, width) / (samples[:, None] - 1).clip(min=1e-12)
        share = 1 - chance / uniform_filter1d(mean**2, width).clip(min=1e-12)
        return np.asarray(self._weekdays.T @ (mean * share.clip(0, 1) * (samples[:, None] > 2)))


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
