"""How long a series' departures from its usual course last, by its own past.

A departure some steps ahead is a weighted sum of six that are known: the latest one, the mean of
the latest day, and that at the same time of day on the latest day, over the latest week, as far as
the latest two like days agree, and as far as the same day of the latest two weeks does. Those last
two tell a new level or habit from an odd day. Each lead has its own weights, by least squares.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from dr_compiler.arrays import Array, Flags

WEEK, _TERMS = 7, 6
_RECALLED_DAYS = 2 * WEEK + 1
_OUTLIER = 5.0
"""A departure counts as at most this many times the size that was to be expected of it."""
_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class Persistence:
    day: int
    """The steps in a day."""
    leads: NDArray[np.int64]
    weights: Array
    """By lead and term."""
    doubt: Array
    """By lead, the share of the departures' usual size that stays unforeseen."""
    weekend: Flags | None = None
    """For each step, known or not. Without it, all days are alike."""

    @classmethod
    def assumed(cls, day: int, memory_hours: float) -> Self:
        """The latest departure fades to 1/e in that time."""
        leads = np.arange(1, 3 * day + 1)
        weights = np.zeros((len(leads), _TERMS))
        weights[:, 0] = np.exp(-leads * 24 / day / memory_hours)
        return cls(day, leads, weights, 1 - weights[:, 0])

    @classmethod
    def fitted(cls, day: int, departures: Array, weekend: Flags | None = None) -> Self | None:
        """None if less than a week of departures is known, or if there never were any."""
        known = np.isfinite(departures)
        if known.sum() < WEEK * day or not (usual := np.abs(departures[known]).mean()):
            return None
        past = _Past(departures, day, weekend)
        leads = np.unique(np.geomspace(1, 2 * day, 12).round().astype(np.int64))
        fits = []
        for lead in leads:
            origins = np.flatnonzero(known[:-lead] & known[lead:])
            fits.append(_fit(past.terms(origins, lead), departures[origins + lead], usual))
        weights, doubt = map(np.array, zip(*fits, strict=True))
        return cls(day, leads, weights, doubt, weekend)

    def ahead(self, departures: Array, steps: int, reading: int = 1) -> tuple[Array, Array]:
        """The departure and its doubt in each of the steps that follow these.

        A series with one `reading` for several steps only seems to stay as it is within them.
        """
        first, leads = max(len(departures) - _RECALLED_DAYS * self.day, 0), np.arange(1, steps + 1)
        recent, weekend = departures[first:], None if self.weekend is None else self.weekend[first:]
        terms = _Past(recent, self.day, weekend).terms(np.full(steps, len(recent) - 1), leads)
        weights = np.stack([np.interp(leads, self.leads, each) for each in self.weights.T], axis=1)
        doubt = np.interp(reading * np.ceil(leads / reading), self.leads, self.doubt)
        return (weights * terms).sum(axis=1), doubt


class _Past:
    """Departures, with zero for those that are unknown or before the first."""

    def __init__(self, departures: Array, day: int, weekend: Flags | None) -> None:
        self._day, self._padding = day, _RECALLED_DAYS * day
        self._values = np.concatenate([np.zeros(self._padding), np.nan_to_num(departures)])
        self._total = self._values.cumsum()
        self._weekly = self._values / WEEK
        for lag in range(day, WEEK * day, day):
            self._weekly[lag:] += self._values[:-lag] / WEEK
        self._weekend = (
            np.zeros(1, bool) if weekend is None else np.pad(weekend, (self._padding, 0))
        )
        kinds = self._weekend.take(np.arange(len(self._values)), mode="clip")
        self._agreed = np.stack([_agreed(self._values, like, day) for like in (~kinds, kinds)])

    def terms(self, origins: NDArray[np.int64], leads: NDArray[np.int64] | int) -> Array:
        at = origins + self._padding
        same_time = at - (-leads % self._day)
        day_mean = (self._total[at] - self._total[at - self._day]) / self._day
        agreed = self._agreed[self._weekend.take(at + leads, mode="clip").astype(int), same_time]
        week = WEEK * self._day
        same_day = at - (-leads % week)
        habit = _lesser(self._values[same_day], self._values[same_day - week])
        by_day = self._values[same_time], self._weekly[same_time], agreed, habit
        return np.stack([self._values[at], day_mean, *by_day], axis=1)


def _agreed(values: Array, like: Flags, day: int) -> Array:
    """At each step's time of day, what the latest two `like` values agree on."""
    steps = np.pad(np.arange(len(values)) * like, (0, -len(values) % day))
    latest = np.maximum.accumulate(steps.reshape(-1, day)).ravel()[: len(values)]
    return _lesser(values[latest], values[latest[(latest - day).clip(min=0)]])


def _lesser(one: Array, other: Array) -> Array:
    """The nearer to zero, and zero where their signs differ."""
    return np.asarray(one.clip(other.clip(max=0), other.clip(min=0)))


def _fit(terms: Array, outcomes: Array, usual: float) -> tuple[Array, float]:
    """Each sample is weighed against its own size, so that one spike does not decide all."""
    size = usual + np.abs(terms).mean(axis=1) + np.abs(terms[:, 0])
    x, y = terms / size[:, None], (outcomes / size).clip(-_OUTLIER, _OUTLIER)
    if not (np.any(x) and np.any(y)):
        return np.zeros(terms.shape[1]), 1.0
    gram = x.T @ x
    root = np.linalg.cholesky(gram + _RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram)))
    weights = nnls(root.T, np.linalg.solve(root, x.T @ y))[0].clip(max=1)
    return weights, min(np.abs(outcomes - terms @ weights).sum() / np.abs(outcomes).sum(), 1.0)
