"""A meter's energy signature: the part of its readings that follows the weather.

Each hour of the week has a level of its own, so that a working day is not taken for a warm one.
On top of it, cooling rises in a line above one balance temperature, and heating below another.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array, Flags

WEEK = 7 * 24

_BALANCES_TRIED = 40
_SUN_TRIED = (0.0, 4.0, 8.0, 16.0)
_HOURS_ALIKE = 6
"""A meter's errors last for hours, so this many readings count as one piece of evidence."""
_UNEXPLAINABLE = 0.01
"""The share of the variance that no further term is given credit for."""


@dataclass(frozen=True, eq=False)
class Conditions:
    """The hour of the week, the outdoor temperature and the irradiance, at a number of times."""

    hour: NDArray[np.int64]
    temperature: Array
    sun: Array

    def where(self, kept: Flags) -> Self:
        return type(self)(self.hour[kept], self.temperature[kept], self.sun[kept])


@dataclass(frozen=True)
class Ramp:
    """Power that rises by `slope` kW/K past `balance`: above it for a `sign` of 1, else below."""

    sign: int
    slope: float
    balance: float
    seen_idle: bool
    """If not, `balance` is only the mildest weather in the data, and the true one lies beyond."""

    def at(self, felt: Array) -> Array:
        return self.slope * np.maximum(self.sign * (felt - self.balance), 0)


@dataclass(frozen=True, eq=False)
class Regime:
    """Some hours of the week, in which the HVAC answers the weather in one way."""

    hours: Flags
    ramps: tuple[Ramp, ...]
    error: float
    """The sum of the squares that it leaves unexplained."""


@dataclass(frozen=True, eq=False)
class Signature:
    regimes: tuple[Regime, ...]
    sun: float
    """The kelvins that 1 kW/m² of sun adds to the temperature that the building feels."""
    explained: float
    """The share of the variance about the weekly pattern."""

    @property
    def ramps(self) -> list[Ramp]:
        return [ramp for regime in self.regimes for ramp in regime.ramps]

    def power(self, conditions: Conditions) -> Array:
        """NaN where the weather is."""
        felt = _felt(conditions, self.sun)
        power = 0 * felt
        for regime in self.regimes:
            for ramp in regime.ramps:
                power += regime.hours[conditions.hour] * ramp.at(felt)
        return power


def fit_signature(
    meter: Array, conditions: Conditions, signs: Sequence[int], open_hours: Flags
) -> Signature:
    """The simplest that the readings bear out. `signs` has 1 for cooling and -1 for heating."""
    hour = conditions.hour
    residuals = meter - weekly_means(meter, hour)[hour]
    variation = float(np.square(residuals).sum()) + 1e-12
    candidates = []
    for sun in _SUN_TRIED if conditions.sun.any() else (0.0,):
        felt = _felt(conditions, sun)
        for partition in _partitions(meter, hour, open_hours):
            regimes = tuple(_regime(hours, residuals, felt, hour, signs) for hours in partition)
            explained = 1 - sum(regime.error for regime in regimes) / variation
            candidates.append(Signature(regimes, sun, explained))

    def score(each: Signature) -> Array:
        terms = bool(each.sun) + len(each.regimes) + sum(1 + r.seen_idle for r in each.ramps)
        return _information(1 - each.explained, terms, len(meter))

    return min(candidates, key=lambda each: float(score(each)))


def weekly_means(values: Array, hour: NDArray[np.int64]) -> Array:
    """For each hour of the week, or the mean of all for an hour that has no value."""
    counts = np.bincount(hour, minlength=WEEK)
    means = np.bincount(hour, values, WEEK) / np.maximum(counts, 1)
    return np.where(counts > 0, means, values.mean())


def _felt(conditions: Conditions, sun: float) -> Array:
    return conditions.temperature + sun * conditions.sun if sun else conditions.temperature


def _partitions(meter: Array, hour: NDArray[np.int64], open_hours: Flags) -> Iterator[list[Flags]]:
    """The whole week, or its two parts by the spec's hours, or by those that the meter shows."""
    yield [np.ones(WEEK, dtype=bool)]
    levels = weekly_means(meter, hour)
    busy = levels > np.quantile(levels, [0.1, 0.9]).mean()
    for hours in (open_hours, busy)[: 1 + (busy != open_hours).any()]:
        if 0 < hours[hour].mean() < 1:
            yield [hours, ~hours]


def _information(unexplained: Array | float, terms: Array | int, readings: int) -> Array:
    """Schwarz's criterion, which is lowest for the fit that is worth its terms."""
    evidence = max(readings / _HOURS_ALIKE, 2)
    return np.asarray(evidence * np.log(unexplained + _UNEXPLAINABLE) + terms * np.log(evidence))


def _regime(
    hours: Flags, residuals: Array, felt: Array, hour: NDArray[np.int64], signs: Sequence[int]
) -> Regime:
    """Tries every pair of a cooling and a heating balance. The first of each stands for none."""
    rows = hours[hour]
    residuals, felt, hour = residuals[rows], felt[rows], hour[rows]
    above, below = (_balances(sign, felt, sign in signs) for sign in (1, -1))
    cooling = _Sums.of(felt, above, residuals, hour)
    heating = _Sums.of(-felt, -below, residuals, hour)
    slopes, explained = _regress_pairs(cooling, heating)

    variation = float(np.square(residuals).sum()) + 1e-12
    terms = np.add.outer(*(np.arange(len(each)).clip(max=2) for each in (above, below)))
    score = _information((1 - explained / variation).clip(min=0), terms, len(felt))
    possible = (slopes >= 0).all(axis=0) & (above[:, None] >= below)
    best = np.unravel_index(np.where(possible, score, np.inf).argmin(), score.shape)
    ramps = tuple(
        Ramp(sign, float(slope[best]), float(balances[index]), seen_idle=bool(index > 1))
        for sign, slope, balances, index in zip((1, -1), slopes, (above, below), best, strict=True)
        if index
    )
    return Regime(hours, ramps, variation - float(explained[best]))


def _balances(sign: int, felt: Array, possible: bool) -> Array:
    """One that is never reached, then from the mildest weather on, short of the harshest hours."""
    mildest, harsh = np.quantile(sign * felt, [0, 0.95])
    tried = np.linspace(mildest, harsh, _BALANCES_TRIED * possible)
    return np.asarray(sign * np.append(np.inf, tried))


@dataclass(frozen=True, eq=False)
class _Sums:
    """What least squares needs of the ramps `max(x - balance, 0)`, each less its weekly pattern."""

    squares: Array
    with_target: Array
    weekly: Array
    """By hour of the week and ramp: its sum, over the root of that hour's number of readings."""

    @classmethod
    def of(cls, x: Array, balances: Array, target: Array, hour: NDArray[np.int64]) -> Self:
        """Running sums over the balances take one pass through the readings, and not one each."""
        rising, size = balances[1:], len(balances)
        cell = size * hour + np.searchsorted(rising, x)

        def beyond(values: Array) -> Array:
            between = np.bincount(cell, values, WEEK * size).reshape(WEEK, size)
            return np.cumsum(between[:, :0:-1], axis=1, dtype=float)[:, ::-1]

        count, first, second = beyond(np.ones_like(x)), beyond(x), beyond(x * x)
        weekly = (first - rising * count) / np.sqrt(np.bincount(hour, None, WEEK).clip(1))[:, None]
        squares = (second - 2 * rising * first + rising**2 * count - weekly**2).sum(axis=0)
        with_target = (beyond(x * target) - rising * beyond(target)).sum(axis=0)
        return cls(*(np.insert(each, 0, 0, -1) for each in (squares, with_target, weekly)))


def _regress_pairs(cooling: _Sums, heating: _Sums) -> tuple[Array, Array]:
    """For each pair of ramps that never run at once: their slopes, and the squares explained."""
    a, b = cooling.squares.clip(min=0)[:, None] + 1e-6, heating.squares.clip(min=0) + 1e-6
    p, q = cooling.with_target[:, None], heating.with_target
    cross = -np.einsum("hc,hw->cw", cooling.weekly, heating.weekly)
    slopes = np.stack([b * p - cross * q, a * q - cross * p]) / (a * b * (1 + 1e-9) - cross**2)
    return slopes, slopes[0] * p + slopes[1] * q
