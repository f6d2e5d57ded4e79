"""Moves a site's scenarios to what the latest measurements lead one to expect."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.scenarios.beyond import repeating
from dr_compiler.scenarios.day_types import DayTypes
from dr_compiler.scenarios.history import Records
from dr_compiler.scenarios.knowledge import between, day_ahead_series, foreseen_until
from dr_compiler.scenarios.persistence import Persistence
from dr_compiler.scenarios.site import Site
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.scenarios.trace import LONGEST_FILLED, Trace
from dr_compiler.spec.units import Dimension
from dr_compiler.spec.values import SeriesRef

_FITTED_DAYS = 56
_ORDINARY = 0.95
"""The share of spreads that are no spikes."""
_MEMORY_HOURS = {Dimension.ENERGY_PRICE: 0.5, Dimension.TEMPERATURE: 6.0}
_USUAL_MEMORY_HOURS = 2.0
"""The time in which a departure fades to 1/e, where history is too short to tell."""


class Predictor:
    """For the series of a site that come from history. It learns from what is known at `start`."""

    def __init__(self, site: Site, records: Records, start: int) -> None:
        self._site, self._records, self._start = site, records, start
        names = [name for factor in site.provenance.factors for name in factor.series]
        self._day_ahead = day_ahead_series(site.spec)
        self._series: dict[str, _Series] = {}
        self._latest: dict[str, tuple[int, Array]] = {}
        if not names:
            return
        self._calendar = _Calendar(site)
        # The real-time price leans on the day-ahead price, so that comes first.
        for name in sorted(names, key=lambda name: name != self._day_ahead):
            if isinstance(record := records[name], Measurements):
                self._series[name] = self._learn(name, record)

    def measured(self, now: int) -> dict[str, Array]:
        """Each series in the horizon's steps that have ended by `now`. NaN where none is known."""
        steps = int(np.searchsorted(self._site.timeline.edges, now, "right")) - 1
        return {
            name: self._known(name, now)[self._calendar.first :][:steps] for name in self._series
        }

    def at(
        self,
        now: int,
        cleared: int,
        latest: Mapping[str, float] | None = None,
        *,
        no_spread: bool = False,
    ) -> dict[str, Array]:
        """The site's series as they look at `now`, when day-ahead prices are out up to `cleared`.

        `latest` has values for the last step that are fresher than their files. With
        `no_spread`, real-time prices are expected to equal day-ahead prices.
        """
        series, whole = dict(self._site.series), dict[str, Array]()
        for name, model in self._series.items():
            known = self._known(name, cleared if name == self._day_ahead else now)
            if latest and name in latest and name != self._day_ahead:
                known[np.searchsorted(self._calendar.edges, now, "right") - 2] = latest[name]
            anchor, leans = model.anchor, self._leans_on_day_ahead(name)
            if leans:
                anchor = self._as_real_time(self._day_ahead_prices(whole))
            whole[name], doubt = model.expected(known, anchor)
            if leans and no_spread:
                whole[name] = anchor
            horizon = slice(self._calendar.first, None)
            moved = whole[name][horizon] + self._deviations(name, series, doubt[horizon], leans)
            series[name] = np.where(np.isnan(moved), series[name], model.possible(moved))
        return series

    def _day_ahead_prices(self, expected: Mapping[str, Array]) -> Array:
        if (name := str(self._day_ahead)) in expected:
            return expected[name]
        past = self._laid(name, None)[: self._calendar.first]
        return np.concatenate([past, self._site.probability @ self._site.series[name]])

    def _deviations(
        self, name: str, series: Mapping[str, Array], doubt: Array, leans: bool
    ) -> Array:
        """Each scenario's from their mean. A real-time price also follows its day-ahead price."""
        own, followed = self._site.series[name], np.zeros(self._site.shape)
        if leans:
            day_ahead = str(self._day_ahead)
            own = own - self._as_real_time(self._site.series[day_ahead])
            # Around a mean that holds a spike, all other scenarios would lie far below zero.
            own = own.clip(*np.quantile(own, [1 - _ORDINARY, _ORDINARY]))
            followed = self._as_real_time(series[day_ahead])
        values = followed + doubt * own
        return values - self._site.probability @ values

    def _learn(self, name: str, record: Measurements) -> "_Series":
        until = int(self._site.timeline.edges[0]) if name == self._day_ahead else self._start
        past, forecast = self._laid(name, until), self._site.spec.forecasts.get(name)
        anchor = np.zeros_like(past)
        if leans := self._leans_on_day_ahead(name):
            anchor = self._as_real_time(self._laid(str(self._day_ahead), None))
        elif forecast is not None:
            anchor = self._calendar.filled(
                self._laid(forecast, foreseen_until(self._site.timeline, self._start))
            )
        return _Series(record.dimension, past, anchor, self._calendar, spiky=leans)

    def _leans_on_day_ahead(self, name: str) -> bool:
        market = self._site.spec.market
        price = market.real_time.price if market else None
        is_real_time = isinstance(price, SeriesRef) and price.series == name and bool(price.scale)
        return is_real_time and name != self._day_ahead and self._day_ahead in self._records

    def _as_real_time(self, day_ahead: Array) -> Array:
        """The values of the real-time series that would give the same price."""
        market = self._site.spec.market
        assert market is not None
        given, wanted = market.day_ahead.price, market.real_time.price
        assert isinstance(given, SeriesRef) and isinstance(wanted, SeriesRef)
        return (given.scale * day_ahead + given.offset - wanted.offset) / wanted.scale

    def _laid(self, name: str, until: int | None, since: int = 0) -> Array:
        """On the calendar's steps from number `since` on, and NaN where it is not known."""
        record, edges = self._records[name], self._calendar.edges[since:]
        assert isinstance(record, Measurements)
        recent = between(record, edges[0] - 2 * LONGEST_FILLED, edges[-1] + 24 * HOUR)
        return Trace.of(recent, until).means(edges[:-1], edges[1:])

    def _known(self, name: str, until: int) -> Array:
        past, first = self._series[name].past, self._calendar.first
        if until <= self._start:
            return past.copy()
        if self._latest.get(name, (None,))[0] != until:
            self._latest[name] = until, self._laid(name, until, first)
        return np.concatenate([past[:first], self._latest[name][1]])


class _Calendar:
    """The horizon's steps, and before them those of the days that a predictor learns from."""

    def __init__(self, site: Site) -> None:
        timeline, scenarios = site.timeline, site.spec.scenarios
        assert scenarios is not None and scenarios.history is not None
        history, self.day = scenarios.history, round(24 / timeline.step)
        self._like_days = history.days
        self.first = self.day * max(_FITTED_DAYS + history.days, 4 * history.days)
        steps = np.arange(-self.first, len(timeline) + 1)
        self.edges = timeline.edges[0] + round(HOUR * timeline.step) * steps
        starts = pd.to_datetime(self.edges[:-1], unit="s", utc=True).tz_convert(timeline.clock.zone)
        whole, types = Timeline(starts, timeline.step, len(starts)), DayTypes.of_history(site.spec)
        self._days, self.slots = whole.day, whole.minutes * self.day // (24 * 60)
        self._kinds = np.array(
            [history.match != "any" and types.is_weekend(d) for d in whole.dates]
        )

    def usual(self, values: Array, *, median: bool) -> Array:
        """For each step, the mean at its time of day over the latest like days that have one."""
        by_day = np.full((len(self._kinds), self.day), np.nan)
        by_day[self._days, self.slots] = values
        begun, usual = np.isfinite(by_day).any(axis=1), np.full_like(by_day, np.nan)
        for day in range(max(self._days[self.first] - _FITTED_DAYS, 0), len(by_day)):
            like = np.flatnonzero(begun[:day] & (self._kinds[:day] == self._kinds[day]))
            like = like if len(like) else np.flatnonzero(begun[:day])
            if len(like):
                usual[day] = _middle(by_day[like[-self._like_days :]], median)
        return usual[self._days, self.slots]

    def filled(self, values: Array) -> Array:
        """Where the horizon has no value, that of a day earlier."""
        repeating(values[None, self.first :], self.day)
        return values


class _Series:
    """A series is its anchor, plus what it usually adds to that, plus a departure."""

    def __init__(
        self, dimension: Dimension, past: Array, anchor: Array, calendar: _Calendar, *, spiky: bool
    ) -> None:
        self.past, self.anchor, self._dimension = past, anchor, dimension
        known = np.abs(past[np.isfinite(past)])
        self._knee = float(np.median(known)) if spiky and len(known) else 0.0
        added = self._compressed(past) - self._compressed(anchor)
        self._usual = calendar.usual(added, median=spiky)
        departures = added - self._usual
        # A departure at dawn or at night stands for a larger one at noon.
        self._size, self._per_size = np.ones((2, len(past)))
        if dimension is not Dimension.ENERGY_PRICE:
            self._size, self._per_size = _sizes(departures, calendar.slots)
        fitted = Persistence.fitted(calendar.day, departures * self._per_size)
        memory = _MEMORY_HOURS.get(dimension, _USUAL_MEMORY_HOURS)
        self._persistence = fitted or Persistence.assumed(calendar.day, memory)
        if fitted is None:
            self._size, self._per_size = np.ones((2, len(past)))
        self._least = np.nanmin(past, initial=0)
        if spiky or dimension is Dimension.TEMPERATURE:
            self._least = -np.inf

    def expected(self, known: Array, anchor: Array) -> tuple[Array, Array]:
        """The known values, then those that are expected, and the doubt in each."""
        known, anchor = self._compressed(known), self._compressed(anchor)
        usual, count = (
            anchor + self._usual,
            int(np.flatnonzero(np.isfinite(known)).max(initial=0)) + 1,
        )
        departures = ((known - usual) * self._per_size)[:count]
        ahead, doubt = self._persistence.ahead(departures, len(known) - count)
        if self._dimension is Dimension.IRRADIANCE:
            ahead = ahead * (usual[count:] > 0)
        values = np.where(np.isnan(known), usual, known)
        values[count:] += ahead * self._size[count:]
        if self._knee:
            # No departure takes a price below both its usual one and the last day's lowest.
            lowest = np.nanmin(known[max(count - self._persistence.day, 0) : count], initial=np.inf)
            values[count:] = np.maximum(values[count:], np.minimum(usual[count:], lowest))
        values = self._knee * np.sinh(values / self._knee) if self._knee else values
        return values, np.concatenate([np.isnan(known[:count]), doubt])

    def _compressed(self, values: Array) -> Array:
        """Far above its usual size a price departs by a factor, and not by an amount.

        A real-time price 400 below a spike says nothing of 400 below the next hour's 80.
        """
        return self._knee * np.arcsinh(values / self._knee) if self._knee else values

    def possible(self, values: Array) -> Array:
        return values.clip(min=self._least)


def _middle(days: Array, median: bool) -> Array:
    """Over the days that have a value."""
    count = np.isfinite(days).sum(axis=0)
    if not median:
        return np.nansum(days, axis=0) / np.where(count, count, np.nan)
    ordered, slots = np.sort(days, axis=0), np.arange(days.shape[1])
    return (ordered[(count - 1) // 2, slots] + ordered[count // 2 % len(days), slots]) / 2


def _sizes(departures: Array, slots: np.ndarray) -> tuple[Array, Array]:
    """The usual size of a departure at each step's time of day, and its inverse, kept finite."""
    known = np.isfinite(departures)
    counts = np.bincount(slots, known).clip(min=1)
    size = np.bincount(slots, np.abs(np.nan_to_num(departures))) / counts
    return size[slots], (size / (size**2 + (0.2 * size.mean()) ** 2 + 1e-300))[slots]
