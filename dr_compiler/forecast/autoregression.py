"""Forecasts a series' residual r, which is its value less its typical profile.

    r(t + h) = w1(h) x1 + ... + w6(h) x6,    0 <= w <= 1

x1 is r(t), and x2 the mean of r over the last 24 h. The others are taken at the time of day of
t + h: x3 on the last day, x4 as the mean of the last 7 days, x5 as the minmod of the last two days
of its day type, and x6 as the minmod of its weekday in the last two weeks. x5 and x6 tell a lasting
change from one odd day. The weights are fitted for each lead h by non-negative least squares.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array, Flags

WEEK, _TERMS = 7, 6
_RECALLED_DAYS = 2 * WEEK + 1
_OUTLIER = 5.0
"""A residual counts as at most this many times the size that was to be expected of it."""
_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class Autoregression:
    day: int
    """The steps in a day."""
    leads: NDArray[np.int64]
    weights: Array
    """By lead and term."""
    uncertainty: Array
    """By lead, the mean absolute forecast error as a share of the mean absolute residual."""
    weekend: Flags | None = None
    """For each step, known or not. Without it, all days are alike."""

    @classmethod
    def assumed(cls, day: int, memory_hours: float) -> Self:
        """The latest residual fades to 1/e in that time."""
        leads = np.arange(1, 3 * day + 1)
        weights = np.zeros((len(leads), _TERMS))
        weights[:, 0] = np.exp(-leads * 24 / day / memory_hours)
        return cls(day, leads, weights, 1 - weights[:, 0])

    @classmethod
    def fitted(cls, day: int, residuals: Array, weekend: Flags | None = None) -> Self | None:
        """None if less than a week of residuals is known, or if there never were any."""
        known = np.isfinite(residuals)
        if known.sum() < WEEK * day or not (typical := np.abs(residuals[known]).mean()):
            return None
        regressors = _Regressors(residuals, day, weekend)
        leads = np.unique(np.geomspace(1, 2 * day, 12).round().astype(np.int64))
        fits = []
        for lead in leads:
            origins = np.flatnonzero(known[:-lead] & known[lead:])
            fits.append(_fit(regressors.terms(origins, lead), residuals[origins + lead], typical))
        weights, uncertainty = map(np.array, zip(*fits, strict=True))
        return cls(day, leads, weights, uncertainty, weekend)

    def ahead(self, residuals: Array, steps: int, reading: int = 1) -> tuple[Array, Array]:
        """The residual and its uncertainty in each of the steps that follow these.

        A series with one `reading` for several steps only seems to stay as it is within them.
        """
        first, leads = max(len(residuals) - _RECALLED_DAYS * self.day, 0), np.arange(1, steps + 1)
        recent, weekend = residuals[first:], None if self.weekend is None else self.weekend[first:]
        terms = _Regressors(recent, self.day, weekend).terms(np.full(steps, len(recent) - 1), leads)
        weights = self._by_lead.take(leads, axis=0, mode="clip")
        uncertainty = np.interp(reading * np.ceil(leads / reading), self.leads, self.uncertainty)
        return (weights * terms).sum(axis=1), uncertainty

    @cached_property
    def _by_lead(self) -> Array:
        leads = np.arange(self.leads[-1] + 1)
        return np.stack([np.interp(leads, self.leads, each) for each in self.weights.T], axis=1)


class _Regressors:
    """Residuals, with zero for those that are unknown or before the first."""

    def __init__(self, residuals: Array, day: int, weekend: Flags | None) -> None:
        self._day, self._padding = day, _RECALLED_DAYS * day
        known, days = slice(self._padding, self._padding + len(residuals)), len(residuals) // day
        self._values = np.zeros(self._padding + (days + 1) * day)
        self._values[known] = np.where(np.isnan(residuals), 0, residuals)
        self._total, shares = self._values.cumsum(), self._values / WEEK
        self._weekly = shares.copy()
        for lag in range(day, WEEK * day, day):
            self._weekly[lag:] += shares[:-lag]
        later = np.zeros(0, bool) if weekend is None else weekend
        self._weekend = np.concatenate([np.zeros(self._padding, bool), later])
        kinds = self._weekend.take(np.arange(len(self._values)), mode="clip")
        self._agreed = _agreed(self._values, np.array([~kinds, kinds]), day)

    def terms(self, origins: NDArray[np.int64], leads: NDArray[np.int64] | int) -> Array:
        at = origins + self._padding
        same_time = at - (-leads % self._day)
        day_mean = (self._total[at] - self._total[at - self._day]) / self._day
        agreed = self._agreed[self._weekend.take(at + leads, mode="clip").astype(int), same_time]
        week = WEEK * self._day
        same_day = at - (-leads % week)
        same_weekday = _minmod(self._values[same_day], self._values[same_day - week])
        by_day = self._values[same_time], self._weekly[same_time], agreed, same_weekday
        return np.array([self._values[at], day_mean, *by_day]).T.copy()


def _agreed(values: Array, like: Flags, day: int) -> Array:
    """At each step's time of day, what the latest two `like` values agree on, for each row."""
    by_day = (np.arange(len(values)) * like).reshape(len(like), -1, day)
    latest = np.maximum.accumulate(by_day, axis=1).reshape(like.shape)
    before = latest[np.arange(len(like))[:, None], np.maximum(latest - day, 0)]
    return _minmod(values[latest], values[before])


def _minmod(one: Array, other: Array) -> Array:
    """The nearer to zero, and zero where their signs differ."""
    return np.minimum(np.maximum(one, np.minimum(other, 0)), np.maximum(other, 0))


def _fit(terms: Array, outcomes: Array, typical: float) -> tuple[Array, float]:
    """Each sample is weighed against its own size, so that one spike does not decide all."""
    from scipy.optimize import nnls  # Slow to import, and few specs need it.

    size = typical + np.abs(terms).mean(axis=1) + np.abs(terms[:, 0])
    x, y = terms / size[:, None], (outcomes / size).clip(-_OUTLIER, _OUTLIER)
    if not (np.any(x) and np.any(y)):
        return np.zeros(terms.shape[1]), 1.0
    gram = x.T @ x
    root = np.linalg.cholesky(gram + _RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram)))
    weights = nnls(root.T, np.linalg.solve(root, x.T @ y))[0].clip(max=1)
    return weights, min(np.abs(outcomes - terms @ weights).sum() / np.abs(outcomes).sum(), 1.0)
