"""What to expect of one series, given its values so far."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import Measurements
from dr_compiler.forecast.autoregression import Autoregression
from dr_compiler.forecast.profiles import TrainingWindow

_MOST_SCALED = 2.0


@dataclass(frozen=True, kw_only=True)
class Traits:
    """How a series behaves."""

    solar_time: bool = False
    """Its day follows the sun, so it ignores weekends and changes of the clocks."""
    by_weekday: bool = False
    """Each day of the week may have a profile of its own."""
    by_time_of_day: bool = True
    """The size of its residuals depends on the time of day."""
    seasonal: bool = False
    """Its level drifts, so a past day gives a scenario its residuals and not its values."""
    zero_at_night: bool = False
    signed: bool = False
    """It may fall further below zero than it has been."""
    spiky: bool = False
    """Far above its median it varies by a factor: 400 below a spike is not 400 below 80."""
    memory_hours: float = 2.0
    """The time in which a residual fades to 1/e, where history is too short to tell."""


class SeriesModel:
    """value = reference + typical profile + residual, in each step of the window."""

    def __init__(
        self,
        record: Measurements,
        traits: Traits,
        window: TrainingWindow,
        until: int,
        reference: Array,
    ) -> None:
        self.past, self.reference = window.resampled(record, until), reference
        self._traits, self._window = traits, window
        self._reading = _steps_in_a_reading(record, window)
        known = np.abs(self.past[np.isfinite(self.past)])
        self._knee = float(np.median(known)) if traits.spiky and len(known) else 0.0
        added = self._compressed(self.past) - self._compressed(reference)
        weekends = not traits.solar_time
        self._profile = (
            window.median_profile(added)
            if traits.spiky
            else window.mean_profile(added, weekends=weekends, weekdays=traits.by_weekday)
        )
        self._residuals = added - self._profile
        unscaled = np.ones(len(added)), np.ones(len(added))
        sizes = _sizes(self._residuals, window.slots) if traits.by_time_of_day else unscaled
        weekend = window.weekend if weekends else None
        fitted = Autoregression.fitted(window.day, self._residuals * sizes[1], weekend)
        self._regression = fitted or Autoregression.assumed(window.day, traits.memory_hours)
        self._size, self._per_size = sizes if fitted else unscaled

    def expected(self, known: Array, reference: Array) -> tuple[Array, Array]:
        """The known values, then those that are expected, and the uncertainty of each."""
        known = self._compressed(known)
        typical = self._compressed(reference) + self._profile
        count = int(np.flatnonzero(np.isfinite(known)).max(initial=0)) + 1
        residuals = ((known - typical) * self._per_size)[:count]
        bias, uncertainty = self._regression.ahead(residuals, len(known) - count, self._reading)
        if self._traits.zero_at_night:
            bias, uncertainty = (each * (typical[count:] > 0) for each in (bias, uncertainty))
        values = np.where(np.isnan(known), typical, known)
        values[count:] += bias * self._size[count:]
        if self._knee:
            # No bias update takes it below both its typical value and the last day's lowest.
            lowest = np.nanmin(known[max(count - self._window.day, 0) : count], initial=np.inf)
            values[count:] = np.maximum(values[count:], np.minimum(typical[count:], lowest))
            values = self._knee * np.sinh(values / self._knee)
        return values, np.concatenate([np.isnan(known[:count]), uncertainty])

    def residuals_of(self, scenarios: Array, dates: Sequence[str]) -> Array:
        """Of scenarios that begin on these days, scaled to the size of the latest residuals.

        A day before the window gives its difference from the scenarios' mean.
        """
        if not self._traits.seasonal:
            return scenarios
        then = self.residuals_on(dates)
        then = np.where(np.isnan(then), scenarios - scenarios.mean(axis=0), then)
        size, lately = np.abs(then).mean(), self._window.recent_mean(np.abs(self._residuals))
        if not size or np.isnan(lately):
            return then
        return then * float(np.clip(lately / size, 1 / _MOST_SCALED, _MOST_SCALED))

    def residuals_on(self, dates: Sequence[str]) -> Array:
        return self._window.on(self._residuals, dates)

    @property
    def typical(self) -> Array:
        """In the horizon's steps."""
        return (self.reference + self._profile)[self._window.first :]

    def in_season(self, dates: Sequence[str]) -> Array:
        """The values from these days on, moved by the change of the season since then.

        Sunshine is not moved, since an overcast day is dark in any season.
        """
        values = self.past if self._traits.zero_at_night else self._window.detrended(self.past)
        return self.bounded(self._window.on(values, dates), self.past)

    def bounded(self, values: Array, known: Array) -> Array:
        return values if self._traits.signed else values.clip(min=np.nanmin(known, initial=0))

    def _compressed(self, values: Array) -> Array:
        return self._knee * np.arcsinh(values / self._knee) if self._knee else values


def _steps_in_a_reading(record: Measurements, window: TrainingWindow) -> int:
    """Going by the latest readings before the horizon."""
    end = int(np.searchsorted(record.starts, window.edges[window.first]))
    latest = slice(max(end - window.day, 0), end)
    seconds = np.median(record.ends[latest] - record.starts[latest]) if end else 0.0
    return max(round(seconds / (window.edges[1] - window.edges[0])), 1)


def _sizes(residuals: Array, slots: np.ndarray) -> tuple[Array, Array]:
    """The mean size of a residual at each step's time of day, and its inverse, kept finite."""
    known = np.isfinite(residuals)
    counts = np.bincount(slots, known).clip(min=1)
    size = np.bincount(slots, np.abs(np.nan_to_num(residuals))) / counts
    return size[slots], (size / (size**2 + (0.2 * size.mean()) ** 2 + 1e-300))[slots]
