"""The power system's load by day and time of day, and what may be expected of it.

Loads are logarithms, so that their differences are shares. NaN is a load that is not known.
"""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Instants, Measurements
from dr_compiler.data.splicing import picked, touching
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.trace import Trace

PAST_DAYS = 28
"""So many days tell how a forecast errs."""
_USUAL_DAYS = 7
_LAG_HOURS = 3
_WILD = 0.4
"""A reading that is so far from its forecast is a fault, and must not pass for the month's peak."""


class Errors(NamedTuple):
    """Those of a forecast. The defaults are for one that has no record yet."""

    bias: float = 0.0
    spread: float = 0.03
    persistence: float = 0.9
    """The share of an error that is left an hour later."""
    roughness: float = 0.005
    """How far two errors differ within an hour, which blurs the time of a day's peak."""

    @classmethod
    def of(cls, errors: Array, step: float) -> Self:
        """From the past's errors, step after step."""
        known = errors[np.isfinite(errors)]
        if step * len(known) < 48 or (spread := float(known.std())) < 1e-6:
            return cls()
        (_, rough), (hours, apart) = (_changes(errors, step, lag) for lag in (1, _LAG_HOURS))
        persistence = np.clip(1 - apart / spread**2, 0, 0.99) ** (1 / hours)
        return cls(float(known.mean()), spread, float(persistence), max(rough**0.5, 1e-4))


class Expected(NamedTuple):
    """By day and time of day."""

    load: Array
    spread: Array
    """The standard deviation of its error, which is zero where it was measured."""
    shape: Array
    """The load again, as it best tells the time of each day's peak."""
    roughness: float


@dataclass(frozen=True, eq=False)
class SystemLoad:
    """Its arrays are by day and time of day, and hold the future too: `expected` hides that."""

    first: dt.date
    step: float
    measured: Array
    measured_at: Instants
    """When each reading is there."""
    forecast: Array

    @classmethod
    def of(
        cls,
        measured: Measurements | None,
        forecast: Measurements | None,
        clock: Clock,
        days: tuple[dt.date, dt.date],
        step: float,
    ) -> Self:
        """From the first of these `days` to the last."""
        walls = pd.date_range(days[0], days[1] + DAY, freq=f"{round(60 * step)}min")[:-1]
        summer = np.ones(len(walls), bool)
        local = walls.tz_localize(clock.zone, ambiguous=summer, nonexistent="shift_forward")
        starts = np.asarray(local.as_unit("s").asi8).reshape(-1, round(24 / step))
        ends = there = starts + round(HOUR * step)
        if measured is not None and len(measured.ends):
            last = measured.ends.searchsorted(ends).clip(max=len(measured.ends) - 1)
            there = np.maximum(ends, measured.ends[last])
        return cls(
            days[0], step, _laid(measured, starts, ends), there, _laid(forecast, starts, ends)
        )

    def expected(self, now: int, reach: dt.date) -> Expected:
        """From the readings up to `now`, and the forecast up to the day `reach`."""
        forecast = self.forecast.copy()
        forecast[(reach - self.first).days + 1 :] = np.nan
        measured = np.where(self.measured_at <= now, self.measured, np.nan)
        off = measured - np.where(np.isnan(forecast), _usual_day(measured), forecast)
        if len(known := off[np.isfinite(off)]):
            measured[np.abs(off - np.median(known)) > _WILD] = np.nan
        own, spread, rough = self._updated(forecast, measured)
        usual = np.tile(_usual_day(measured), (len(measured), 1))
        other, other_spread, other_rough = self._updated(usual, measured)
        lacking = np.isnan(own)
        load, share = np.where(lacking, other, own), rough**2 / (rough**2 + other_rough**2)
        shape = load + share * np.nan_to_num(_anchored(usual, measured) - load)
        blur = other_rough if np.isnan(forecast).all() else rough * (1 - share) ** 0.5
        return Expected(load, np.where(lacking, other_spread, spread), shape, blur)

    def _updated(self, forecast: Array, measured: Array) -> tuple[Array, Array, float]:
        """The readings, and then the forecast with as much of its latest error as will last."""
        errors, is_measured = (measured - forecast).ravel(), np.isfinite(measured)
        stats, kept, latest = Errors(), np.zeros(errors.size), 0.0
        if len(known := np.flatnonzero(np.isfinite(errors))):
            last = known[-1]
            stats = Errors.of(errors[: last + 1][-PAST_DAYS * measured.shape[1] :], self.step)
            kept[last:] = stats.persistence ** (self.step * np.arange(errors.size - last))
            latest = errors[last] - stats.bias
        left = kept.reshape(measured.shape)
        load = np.where(is_measured, measured, forecast + stats.bias + left * latest)
        return load, stats.spread * np.sqrt(1 - left**2) * ~is_measured, stats.roughness


def _laid(record: Measurements | None, starts: Instants, ends: Instants) -> Array:
    if record is None:
        return np.full(starts.shape, np.nan)
    near = picked(record, touching(record, starts.min(), ends.max()))
    means = Trace.of(picked(near, near.values > 0)).means(starts.ravel(), ends.ravel())
    return np.log(means).reshape(starts.shape)


def _usual_day(measured: Array) -> Array:
    """The mean of the latest whole days."""
    days = measured[np.isfinite(measured).all(axis=1)][-_USUAL_DAYS:]
    return days.mean(axis=0) if len(days) else np.full(measured.shape[1], np.nan)


def _anchored(usual: Array, measured: Array) -> Array:
    """The readings, and then the usual course from the latest. A hot day peaks no earlier."""
    above = (measured - usual)[np.isfinite(measured)]
    return np.where(np.isnan(measured), usual + above[-1:].sum(), measured)


def _changes(errors: Array, step: float, hours: float) -> tuple[float, float]:
    """The nearest lag that the steps allow, and half the mean square of the change over it."""
    lag = max(round(hours / step), 1)
    changes = errors[lag:] - errors[:-lag]
    known = changes[np.isfinite(changes)]
    return lag * step, float(known @ known) / 2 / max(len(known), 1)
