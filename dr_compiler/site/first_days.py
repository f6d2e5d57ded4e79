"""A running site's first days: what stands in for the values that its series do not have yet."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from dr_compiler.data import splicing
from dr_compiler.data.records import HOUR, Instants, Measurements
from dr_compiler.forecast import past_days
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.imputation import by_time_of_day, latest_mean
from dr_compiler.forecast.trace import Trace
from dr_compiler.problems import FallbackNotice, InputError
from dr_compiler.site.adapt import leaders_of
from dr_compiler.site.coverage import with_fallbacks
from dr_compiler.site.horizon import make_timeline
from dr_compiler.site.knowledge import bid_time, day_ahead_series, like_days
from dr_compiler.site.site import Site
from dr_compiler.site.uses import factors, on_horizon
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in

_MILD_DEGC = 20.0


class GoodFor(IntEnum):
    """What may be decided on imputed values."""

    NOTHING = 0
    """They only give the site its shape, so that readings can be taken."""
    THE_MOMENT = 1
    """Dispatch, while readings keep coming."""
    DISPATCH = 2
    BIDS = 3


@dataclass(frozen=True)
class Shortage(FallbackNotice):
    """A series has too few values yet."""

    series: str = ""
    good_for: GoodFor = GoodFor.BIDS


def shortages(site: Site) -> list[Shortage]:
    return [notice for notice in site.notices if isinstance(notice, Shortage)]


def on_what_there_is(
    spec: Spec, records: Records, build: Callable[..., Site], *, for_a_bid: bool = False
) -> tuple[Site, Records]:
    """Also gives the records that it is built on. Heed its `shortages` before acting on it."""
    try:
        return build(spec, records), records
    except InputError:
        records, notices = with_fallbacks(spec, records)
    imputer = _Imputer(spec, records, for_a_bid)
    lacking = [*dict.fromkeys([*imputer.fill_history(), *imputer.fill_horizon()])]
    if any(x.series == day_ahead_series(spec) and x.good_for is GoodFor.NOTHING for x in lacking):
        # Once they come, they stand in for real-time prices too.
        lacking = [x for x in lacking if x.series not in imputer.led]
    site = build(spec, imputer.records, falls_back=True)
    return replace(site, notices=(*site.notices, *notices, *lacking)), imputer.records


class _Imputer:
    def __init__(self, spec: Spec, records: Records, for_a_bid: bool) -> None:
        self._spec, self._timeline = spec, make_timeline(spec)
        self._now = bid_time(spec, self._timeline) if for_a_bid else int(self._timeline.edges[0])
        self._step = round(HOUR * spec.horizon.step)
        self._own = {n: x for n, x in records.items() if isinstance(x, Measurements)}
        self._drawn = [name for names in factors(spec).values() for name in names]
        if for_a_bid and spec.bidding:
            for name in self._own.keys() & set(self._drawn) - {day_ahead_series(spec)}:
                self._own[name] = splicing.between(self._own[name], last=self._now)
        self._twins = dict(_twins(spec, self._own))
        self.records, self.led = dict(records), set(leaders_of(spec, self._own))

    def fill_history(self) -> Iterator[Shortage]:
        """Until each factor has a past day."""
        for names in factors(self._spec).values():
            whole = (x for name in names for x in (name, self._spec.forecasts.get(name, name)))
            group = [name for name in dict.fromkeys(whole) if name in self._own]
            if group and not self._has_days(group, in_full=True):
                for name in group:
                    yield from self._begin_with_twin(name)
            if group and not self._has_days(group, in_full=False):
                for name in group:
                    yield from self._fill(name, self._last_past_days())

    def fill_horizon(self) -> Iterator[Shortage]:
        """For the series that are read on the planned day itself."""
        for name in on_horizon(self._spec):
            if name in self._own and name not in (*self._drawn, *self._spec.forecasts):
                yield from self._fill(name, self._timeline.edges)

    def _has_days(self, names: list[str], *, in_full: bool) -> bool:
        like = like_days(self._spec)
        assert like is not None
        like = like if in_full else replace(like, count=1, types=None)
        group = {name: self.records[name] for name in names}
        return len(past_days(group, self._timeline, self._now, like).days) == like.count

    def _last_past_days(self) -> Instants:
        clock, days = self._timeline.clock, len(self._timeline.dates)
        start, end = (clock.reaches(clock.date(self._now) - n * DAY) for n in (days, 0))
        return np.append(np.arange(start, end, self._step), end)

    def _begin_with_twin(self, name: str) -> Iterator[Shortage]:
        if name not in self._twins:
            return
        own, (other, twin) = self._own[name], self._twins[name]
        earlier = splicing.between(twin, last=own.starts.min(initial=self._now))
        if len(earlier.starts):
            self.records[name] = splicing.overlaid(self._measured(name), earlier)
            yield _by_twin(name, other)

    def _fill(self, name: str, edges: Instants) -> Iterator[Shortage]:
        record, starts, ends = self._measured(name), edges[:-1], edges[1:]
        if not (missing := ~Trace.of(record).covers(starts, ends)).any():
            return
        starts, ends, own = starts[missing], ends[missing], self._own[name]
        values = by_time_of_day(own, starts, ends)
        text = f"Series '{name}' lacks a day, which is imputed from its values at the same hours."
        shortage = Shortage(text, series=name)
        if np.isnan(values).any() and name in self._twins:
            other, twin = self._twins[name]
            values = np.where(np.isnan(values), by_time_of_day(twin, starts, ends), values)
            shortage = _by_twin(name, other)
        if np.isnan(values).any():
            value, shortage = self._last_resort(name)
            values = np.nan_to_num(values, nan=value)
        new = replace(record, starts=starts, ends=ends, values=values)
        self.records[name] = splicing.overlaid(record, new)
        yield shortage

    def _last_resort(self, name: str) -> tuple[float, Shortage]:
        """For the hours of the day at which the series has never had a value."""
        own = self._own[name]
        lack = "lacks some hours of the day" if len(own.starts) else "has no values yet"

        def said(consequence: str, good_for: GoodFor) -> Shortage:
            return Shortage(f"Series '{name}' {lack}{consequence}.", None, name, good_for)

        if _is_spare_weather(self._spec, name):
            mild = _MILD_DEGC * (own.dimension is Dimension.TEMPERATURE)
            return mild, said(", and no asset needs it", GoodFor.BIDS)
        if own.dimension is Dimension.IRRADIANCE or name in _sunshine(self._spec):
            return 0.0, said(", so no sun is counted on there", GoodFor.DISPATCH)
        if own.dimension is Dimension.ENERGY_PRICE or not len(own.starts):
            return 0.0, said("", GoodFor.NOTHING)
        held = said(", so its latest value is taken to hold", GoodFor.THE_MOMENT)
        return latest_mean(own, self._step), held

    def _measured(self, name: str) -> Measurements:
        record = self.records[name]
        assert isinstance(record, Measurements)
        return record


def _twins(
    spec: Spec, records: dict[str, Measurements]
) -> Iterator[tuple[str, tuple[str, Measurements]]]:
    """A series and its forecast stand in for each other, and day-ahead for real-time prices."""
    for pair in spec.forecasts.items():
        for name, other in (pair, pair[::-1]):
            if other in records and name in records:
                yield name, (other, records[other])
    for name, leader in leaders_of(spec, records).items():
        converted = replace(leader.record, values=leader.convert(leader.record.values))
        yield name, (leader.name, converted)


def _by_twin(name: str, other: str) -> Shortage:
    text = f"Series '{name}' has too few values yet, so '{other}' stands in for it."
    return Shortage(text, series=name)


def _sunshine(spec: Spec) -> set[str]:
    panels = (each.asset for each in spec.declared() if each.asset.is_solar)
    return {ref.series for asset in panels for _, ref in series_in(asset)}


def _is_spare_weather(spec: Spec, name: str) -> bool:
    """Whether it is only weather that no asset needs, or the forecast of such."""
    needed = {tuple(keys) for each in spec.declared() for keys in each.asset.needs()}
    uses = [k for k, x in series_in(spec) if name in (x.series, spec.forecasts.get(x.series))]
    return all(keys[0] == "weather" and tuple(keys) not in needed for keys in uses)
