"""How long a series' departures from its usual course last, by its own past.

A departure some steps ahead is a weighted sum of four that are known: the latest one, the mean of
the latest day, and that at the same time of day on the latest day and over the latest week. The
weights are fitted for each lead by least squares.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from dr_compiler.arrays import Array

WEEK = 7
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

    @classmethod
    def assumed(cls, day: int, memory_hours: float) -> Self:
        """The latest departure fades to 1/e in that time."""
        leads = np.arange(1, 3 * day + 1)
        weights = np.zeros((len(leads), 4))
        weights[:, 0] = np.exp(-leads * 24 / day / memory_hours)
        return cls(day, leads, weights, 1 - weights[:, 0])

    @classmethod
    def fitted(cls, day: int, departures: Array) -> Self | None:
        """None if less than a week of departures is known, or if there never were any."""
        known = np.isfinite(departures)
        if known.sum() < WEEK * day or not (usual := np.abs(departures[known]).mean()):
            return None
        past = _Past(departures, day)
        leads = np.unique(np.geomspace(1, 2 * day, 12).round().astype(np.int64))
        fits = []
        for lead in leads:
            origins = np.flatnonzero(known[:-lead] & known[lead:])
            fits.append(_fit(past.terms(origins, lead), departures[origins + lead], usual))
        weights, doubt = map(np.array, zip(*fits, strict=True))
        return cls(day, leads, weights, doubt)

    def ahead(self, departures: Array, steps: int, reading: int = 1) -> tuple[Array, Array]:
        """The departure and its doubt in each of the steps that follow these.

        A series with one `reading` for several steps only seems to stay as it is within them.
        """
        recent, leads = departures[-(WEEK + 1) * self.day :], np.arange(1, steps + 1)
        terms = _Past(recent, self.day).terms(np.full(steps, len(recent) - 1), leads)
        weights = np.stack([np.interp(leads, self.leads, each) for each in self.weights.T], axis=1)
        doubt = np.interp(reading * np.ceil(leads / reading), self.leads, self.doubt)
        return (weights * terms).sum(axis=1), doubt


class _Past:
    """Departures, with zero for those that are unknown or before the first."""

    def __init__(self, departures: Array, day: int) -> None:
        self._day, self._padding = day, (WEEK + 1) * day
        self._values = np.concatenate([np.zeros(self._padding), np.nan_to_num(departures)])
        self._total = self._values.cumsum()
        self._weekly = self._values / WEEK
        for lag in range(day, WEEK * day, day):
            self._weekly[lag:] += self._values[:-lag] / WEEK

    def terms(self, origins: NDArray[np.int64], leads: NDArray[np.int64] | int) -> Array:
        at = origins + self._padding
        same_time = at - (-leads % self._day)
        day_mean = (self._total[at] - self._total[at - self._day]) / self._day
        columns = self._values[at], day_mean, self._values[same_time], self._weekly[same_time]
        return np.stack(columns, axis=1)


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
