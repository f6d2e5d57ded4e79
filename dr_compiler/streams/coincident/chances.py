"""The chance that a step will be one of the power system's peaks.

It is the chance that its day is among the highest, times the chance that the day peaks in it.
"""

import datetime as dt
from functools import cache

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.forecast.clock import DAY
from dr_compiler.streams.coincident.spec import CoincidentCharge
from dr_compiler.streams.coincident.system_load import PAST_DAYS, Expected

_DRAWS = 256
_LEVEL_DAYS, _FEWEST_DAYS = 14, 7
_SPREAD = 0.05
"""Of the daily peaks, until there are enough of them."""
_WEATHER_LASTS = 0.7
"""The share of a hot or a cool spell that is left a day later."""
_TREND_LASTS, _TREND_DAYS = 0.5, 30
"""This share of the latest weeks' trend goes on, for so many days."""
_TREND_ERROR = 0.005
"""By about this share a day, the season may move the peaks either way from that trend."""
_WITHIN_A_DAY = 0.5
"""The part of the `load_error` that differs between the steps around a day's peak."""
_LOGISTIC = np.pi / np.sqrt(3)
"""A logistic error has longer tails than a normal one, and a missed peak is dear."""


def contest_of(charge: CoincidentCharge, day: dt.date) -> tuple[dt.date, dt.date] | None:
    """The first and last of the days that this one competes with. None if it cannot be a peak."""
    months = set(charge.months or range(1, 13))
    if day.month not in months:
        return None
    first, last = _month_of(day)
    if charge.per == "season" and len(months) == 12:
        return day.replace(month=1, day=1), day.replace(month=12, day=31)
    while charge.per == "season" and (first - DAY).month in months:
        first = _month_of(first - DAY)[0]
    while charge.per == "season" and (last + DAY).month in months:
        last = _month_of(last + DAY)[1]
    return first, last


def chances(charge: CoincidentCharge, expected: Expected, first: dt.date, days: range) -> Array:
    """By time of day on these `days`, which count from the `first` that is expected."""
    known = np.isfinite(expected.load)
    peaks = np.where(known, expected.load, -np.inf).max(axis=1)
    blur = np.hypot(_WITHIN_A_DAY * charge.load_error, expected.roughness)
    shape = np.where(known, expected.shape, -1e3)
    timing = np.exp((shape - shape.max(axis=1, keepdims=True)) / blur)
    timing /= timing.sum(axis=1, keepdims=True)
    spreads = np.sqrt(charge.load_error**2 + (timing * expected.spread**2).sum(axis=1))
    # Half a day's readings may have missed its peak.
    peaks[known.mean(axis=1) < 0.75] = np.nan
    found, drawn = np.zeros((len(days), known.shape[1])), {}
    for row, day in enumerate(days):
        if np.isfinite(peaks[day]) and (contest := contest_of(charge, first + day * DAY)):
            start, end = ((each - first).days for each in contest)
            if contest not in drawn:
                drawn[contest] = _possible_peaks(peaks, spreads, np.arange(start, end + 1))
            rivals = np.delete(drawn[contest], day - start, axis=1)
            to_pass = np.sort(rivals, axis=1)[:, -charge.peaks]
            lead = _LOGISTIC * (peaks[day] - to_pass) / spreads[day]
            found[row] = timing[day] * np.mean(1 + np.tanh(lead / 2)) / 2
    return found


def _possible_peaks(peaks: Array, spreads: Array, days: np.ndarray) -> Array:
    """By draw and day. Days with no reading and no forecast vary as the latest ones did."""
    known = np.flatnonzero(np.isfinite(peaks))
    last, (level, trend, spread) = known[-1], _season(known, peaks[known])
    noise, spells, drift = _draws(len(days))
    ahead = (days - last).clip(min=0)
    left = _WEATHER_LASTS**ahead * (ahead > 0)
    spell_then = spells[:, [np.clip(last - days[0], 0, len(days) - 1)]]
    unseen = level + left * (peaks[last] - level) + spread * (spells - left * spell_then)
    unseen += ahead.clip(max=_TREND_DAYS) * (trend + _TREND_ERROR * drift) + spreads.min() * noise
    seen = days.clip(0, last)
    return np.where(np.isin(days, known), peaks[seen] + spreads[seen] * noise, unseen)


def _season(days: np.ndarray, peaks: Array) -> tuple[float, float, float]:
    """The usual peak on the last of these days, its change a day, and the spread around it."""
    if len(days) < _FEWEST_DAYS:
        return float(peaks.mean()), 0.0, _SPREAD
    ago, peaks = (days - days[-1])[-PAST_DAYS:], peaks[-PAST_DAYS:]
    slope = float((ago - ago.mean()) @ peaks / ago.var() / len(ago))
    level = (peaks - _TREND_LASTS * slope * ago)[-_LEVEL_DAYS:].mean()
    return float(level), _TREND_LASTS * slope, float((peaks - slope * ago).std())


@cache
def _draws(days: int) -> tuple[Array, Array, Array]:
    """Standard normal: one for each day, one that lasts from day to day, and one for all days."""
    noise, spells, drift = np.random.default_rng(0).standard_normal((3, _DRAWS // 2, days))
    for day in range(1, days):
        fresh = np.sqrt(1 - _WEATHER_LASTS**2) * spells[:, day]
        spells[:, day] = _WEATHER_LASTS * spells[:, day - 1] + fresh
    return np.r_[noise, -noise], np.r_[spells, -spells], np.r_[drift, -drift][:, :1]


def _month_of(day: dt.date) -> tuple[dt.date, dt.date]:
    first = day.replace(day=1)
    return first, (first + 31 * DAY).replace(day=1) - DAY
