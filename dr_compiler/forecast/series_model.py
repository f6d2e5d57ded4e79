"""What to expect of one series, given its values so far."""

from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import Measurements
from dr_compiler.forecast.past_days import PastDays
from dr_compiler.forecast.persistence import Persistence
from dr_compiler.spec.quantities.units import Dimension

WEATHER = (Dimension.TEMPERATURE, Dimension.IRRADIANCE)
_MEMORY_HOURS = {Dimension.ENERGY_PRICE: 0.5, Dimension.TEMPERATURE: 6.0}
_USUAL_MEMORY_HOURS = 2.0
"""The time in which a departure fades to 1/e, where history is too short to tell."""
_MOST_SCALED = 2.0


class SeriesModel:
    """A series is its anchor, plus what it usually adds to that, plus a departure."""

    def __init__(
        self, record: Measurements, past: Array, anchor: Array, days: PastDays, *, spiky: bool
    ) -> None:
        self._dimension = dimension = record.dimension
        self.past, self.anchor = past, anchor
        self._reading = _steps_in_a_reading(record, days)
        known = np.abs(past[np.isfinite(past)])
        self._knee = float(np.median(known)) if spiky and len(known) else 0.0
        added = self._compressed(past) - self._compressed(anchor)
        weekends = dimension not in WEATHER
        # A price's spike would pass for the habit of its day of the week.
        weekdays = weekends and dimension is not Dimension.ENERGY_PRICE
        self._usual = (
            days.median(added) if spiky else days.usual(added, weekends=weekends, weekdays=weekdays)
        )
        departures = added - self._usual
        self._days, self._departures = days, departures
        # A departure at dawn or at night stands for a larger one at noon.
        self._size, self._per_size = np.ones((2, len(past)))
        if dimension is not Dimension.ENERGY_PRICE:
            self._size, self._per_size = _sizes(departures, days.slots)
        weekend = days.weekend if weekends else None
        fitted = Persistence.fitted(days.day, departures * self._per_size, weekend)
        memory = _MEMORY_HOURS.get(dimension, _USUAL_MEMORY_HOURS)
        self._persistence = fitted or Persistence.assumed(days.day, memory)
        if fitted is None:
            self._size, self._per_size = np.ones((2, len(past)))
        self._unbounded = spiky or dimension is Dimension.TEMPERATURE

    def expected(self, known: Array, anchor: Array) -> tuple[Array, Array]:
        """The known values, then those that are expected, and the doubt in each."""
        known, anchor = self._compressed(known), self._compressed(anchor)
        usual = anchor + self._usual
        count = int(np.flatnonzero(np.isfinite(known)).max(initial=0)) + 1
        departures = ((known - usual) * self._per_size)[:count]
        ahead, doubt = self._persistence.ahead(departures, len(known) - count, self._reading)
        if self._dimension is Dimension.IRRADIANCE:
            ahead, doubt = (each * (usual[count:] > 0) for each in (ahead, doubt))
        values = np.where(np.isnan(known), usual, known)
        values[count:] += ahead * self._size[count:]
        if self._knee:
            # No departure takes a price below both its usual one and the last day's lowest.
            lowest = np.nanmin(known[max(count - self._persistence.day, 0) : count], initial=np.inf)
            values[count:] = np.maximum(values[count:], np.minimum(usual[count:], lowest))
        values = self._knee * np.sinh(values / self._knee) if self._knee else values
        return values, np.concatenate([np.isnan(known[:count]), doubt])

    def departures_of(self, scenarios: Array, dates: Sequence[str]) -> Array:
        """For scenarios that begin on these days. Those of a price or a signal stay as they are.

        They are from what was usual then, so that a change of season or level is no part of them,
        and else from the scenarios' mean. And they are as large as departures have been of late.
        """
        if self._dimension not in (*WEATHER, Dimension.POWER):
            return scenarios
        then = self._days.on(self._departures, dates)
        then = np.where(np.isnan(then), scenarios - scenarios.mean(axis=0), then)
        size, lately = np.abs(then).mean(), self._days.recent_mean(np.abs(self._departures))
        if not size or np.isnan(lately):
            return then
        return then * float(np.clip(lately / size, 1 / _MOST_SCALED, _MOST_SCALED))

    def _compressed(self, values: Array) -> Array:
        """Far above its usual size a price departs by a factor, and not by an amount.

        A real-time price 400 below a spike says nothing of 400 below the next hour's 80.
        """
        return self._knee * np.arcsinh(values / self._knee) if self._knee else values

    def possible(self, values: Array, known: Array) -> Array:
        """Below zero only as far as the series has been."""
        return values if self._unbounded else values.clip(min=np.nanmin(known, initial=0))


def _steps_in_a_reading(record: Measurements, days: PastDays) -> int:
    """Going by the latest readings before the horizon."""
    end = int(np.searchsorted(record.starts, days.edges[days.first]))
    latest = slice(max(end - days.day, 0), end)
    seconds = np.median(record.ends[latest] - record.starts[latest]) if end else 0.0
    return max(round(seconds / (days.edges[1] - days.edges[0])), 1)


def _sizes(departures: Array, slots: np.ndarray) -> tuple[Array, Array]:
    """The usual size of a departure at each step's time of day, and its inverse, kept finite."""
    known = np.isfinite(departures)
    counts = np.bincount(slots, known).clip(min=1)
    size = np.bincount(slots, np.abs(np.nan_to_num(departures))) / counts
    return size[slots], (size / (size**2 + (0.2 * size.mean()) ** 2 + 1e-300))[slots]
