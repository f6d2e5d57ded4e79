"""Moves a site's scenarios to what the latest measurements lead one to expect."""

from collections.abc import Mapping

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.past_days import PastDays
from dr_compiler.forecast.series_model import WEATHER, SeriesModel
from dr_compiler.forecast.trace import LONGEST_FILLED, Trace
from dr_compiler.site.knowledge import between, day_ahead_series, foreseen_until
from dr_compiler.site.site import Site
from dr_compiler.spec.quantities.values import SeriesRef

_ORDINARY = 0.95
"""The share of spreads that are no spikes."""


class Predictor:
    """For the series of a site that come from history. It learns from what is known at `start`."""

    def __init__(self, site: Site, records: Records, start: int) -> None:
        self._site, self._records, self._start = site, records, start
        self._dates = {name: each.days for each in site.provenance.factors for name in each.series}
        self._day_ahead = day_ahead_series(site.spec)
        self._series: dict[str, SeriesModel] = {}
        self._latest: dict[str, tuple[int, Array]] = {}
        if not self._dates:
            return
        self._days, self._sun_days = PastDays(site), PastDays(site, by_the_sun=True)
        # The real-time price leans on the day-ahead price, so that comes first.
        for name in sorted(self._dates, key=lambda name: name != self._day_ahead):
            if isinstance(record := records[name], Measurements):
                self._series[name] = self._learn(name, record)

    def measured(self, now: int) -> dict[str, Array]:
        """Each series in the horizon's steps that have ended by `now`. NaN where none is known."""
        steps = int(np.searchsorted(self._site.timeline.edges, now, "right")) - 1
        return {name: self._known(name, now)[self._days.first :][:steps] for name in self._series}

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
                known[np.searchsorted(self._days.edges, now, "right") - 2] = latest[name]
            anchor, leans = model.anchor, self._leans_on_day_ahead(name)
            if leans:
                anchor = self._as_real_time(self._day_ahead_prices(whole))
            whole[name], doubt = model.expected(known, anchor)
            if leans and no_spread:
                whole[name] = anchor
            horizon = slice(self._days.first, None)
            moved = whole[name][horizon] + self._deviations(name, series, doubt[horizon], leans)
            series[name] = np.where(np.isnan(moved), series[name], model.possible(moved, known))
        return series

    def _day_ahead_prices(self, expected: Mapping[str, Array]) -> Array:
        if (name := str(self._day_ahead)) in expected:
            return expected[name]
        past = self._laid(name, None)[: self._days.first]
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
        else:
            own = self._series[name].departures_of(own, self._dates[name])
        values = followed + doubt * own
        return values - self._site.probability @ values

    def _learn(self, name: str, record: Measurements) -> SeriesModel:
        until = int(self._site.timeline.edges[0]) if name == self._day_ahead else self._start
        past, forecast = self._laid(name, until), self._site.spec.forecasts.get(name)
        anchor = np.zeros_like(past)
        if leans := self._leans_on_day_ahead(name):
            anchor = self._as_real_time(self._laid(str(self._day_ahead), None))
        elif forecast is not None:
            anchor = self._days.filled(
                self._laid(forecast, foreseen_until(self._site.timeline, self._start))
            )
        days = self._sun_days if record.dimension in WEATHER else self._days
        return SeriesModel(record, past, anchor, days, spiky=leans)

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
        """On the past days' steps from number `since` on, and NaN where it is not known."""
        record, edges = self._records[name], self._days.edges[since:]
        assert isinstance(record, Measurements)
        recent = between(record, edges[0] - 2 * LONGEST_FILLED, edges[-1] + 24 * HOUR)
        return Trace.of(recent, until).means(edges[:-1], edges[1:])

    def _known(self, name: str, until: int) -> Array:
        past, first = self._series[name].past, self._days.first
        if until <= self._start:
            return past.copy()
        if self._latest.get(name, (None,))[0] != until:
            self._latest[name] = until, self._laid(name, until, first)
        return np.concatenate([past[:first], self._latest[name][1]])
