"""Brings one series up to date: which days to ask for, and which of the rows to keep."""

import datetime as dt
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dr_compiler.data import splicing
from dr_compiler.data.feeds import folder
from dr_compiler.data.feeds.any_url import AnyUrl
from dr_compiler.data.feeds.client import FeedClient, FeedError
from dr_compiler.data.feeds.entsoe import Entsoe
from dr_compiler.data.feeds.feed import Feed, joined
from dr_compiler.data.feeds.ledger import Ledger
from dr_compiler.data.feeds.open_meteo import OpenMeteo
from dr_compiler.data.feeds.series import FedSeries
from dr_compiler.data.records import Instants, Measurements
from dr_compiler.data.sources import Files
from dr_compiler.data.times.zones import show
from dr_compiler.problems import InputError
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.units import Dimension, parse_unit

_FEEDS: dict[str | None, type[Feed]] = {"open_meteo": OpenMeteo, "entsoe": Entsoe, None: AnyUrl}
_DAY = dt.timedelta(days=1)
_FIRST_HISTORY = 63 * _DAY
"""Dispatch wants eight weeks, to tell what peak a month will reach."""
_MENDED = 400 * _DAY
"""How far back gaps are filled unasked."""
_REVISED = 2 * _DAY
_LARGEST = 1e12


@dataclass(frozen=True)
class Fetched:
    """How a fetch went. One that failed halfway has kept what it got."""

    series: FedSeries
    changed: int = 0
    """How many rows are new or revised."""
    until: int | None = None
    """The end of the fetched rows."""
    failure: str | None = None
    not_before: int = 0
    """When the publisher wants to be asked again."""


def fetch(
    series: FedSeries,
    now: Callable[[], int],
    *,
    since: dt.date | None = None,
    planned: dt.date | None = None,
    mends: bool = True,
    attempts: int = 1,
) -> Fetched:
    """Asks for the latest days, and if it `mends` for every earlier one that is not whole.

    Those reach back to `since`, and include a `planned` day of the past with its history.
    """
    client, place = FeedClient(now, attempts), series.ledger_path.parent
    changed, until, failure = 0, None, None
    not_before = folder.paused_until(place, series.publisher)
    try:
        if now() < not_before:
            raise FeedError("It has asked for a pause.")
        update = _Update(series, _FEEDS[series.source.feed](series, client, now()), now)
        try:
            update.ask(since, planned, mends)
        except FeedError as error:
            if error.retry_after:
                not_before = now() + math.ceil(error.retry_after)
                folder.pause(place, series.publisher, not_before)
            raise
        finally:
            changed, until = update.keep()
    except (FeedError, InputError) as error:
        # Whoever tells of the failure names the source.
        failure = client.hidden(str(error)).removeprefix(f"{series.setting.at('source')}: ")
    if failure and now() < not_before:
        failure += f" drc will not ask it before {show(not_before, series.setting.zone)}."
    return Fetched(series, changed, until, failure, not_before)


class _Update:
    def __init__(self, series: FedSeries, feed: Feed, now: Callable[[], int]) -> None:
        self._series, self._feed, self._now = series, feed, now
        self._days = _MarketDays(series.spec, series.setting.zone)
        self._is_archive = series.name in series.spec.archived_forecasts
        self._known = series.so_far(series.setting, Files())
        self._latest: Measurements | None = None
        self._as_it_stood: Measurements | None = None

    def ask(self, since: dt.date | None, planned: dt.date | None, mends: bool) -> None:
        """The latest days come first, since a plan needs them most."""
        days, feed = self._days, self._feed
        today, ahead = days.date(self._now()), _days_ahead(self._series.spec)
        recent = today if self._is_archive else self._revised_from(today, ahead)
        first = since or (self._first_day(today) if mends else today - _REVISED)
        needed = _dates(first, today + 2 * _DAY)
        if planned and planned < today:
            needed += _dates(planned - _history(self._series.spec), planned + ahead)
        gaps = [day for day in needed if not self._is_whole(day)]
        wanted = {*_dates(recent, today + ahead), *(() if self._is_archive else gaps)}
        for start, end in days.spans(wanted, feed.days_at_once):
            self._latest = joined(self._checked(feed.rows(start, end), start, end), self._latest)
        if self._is_archive:
            closed = {day for day in gaps if days.closing(day) <= self._now()}
            for start, end in days.spans(closed, feed.days_at_once):
                stood = feed.rows_as_they_stood(start, end, days.closings)
                self._as_it_stood = joined(self._checked(stood, start, end), self._as_it_stood)
        if self._latest is None:
            raise FeedError("It has no values for the days that were asked for.")

    def keep(self) -> tuple[int, int | None]:
        """Returns how many rows have changed, and when the last one ends."""
        series, currency = self._series, self._series.spec.currency
        new = joined(self._latest and self._admitted(self._latest))
        if new is None and self._as_it_stood is None:
            return 0, None
        with folder.locked(series.ledger_path.parent):
            # Another program may have written while this one was asking.
            ledger = Ledger.at(series.ledger_path)
            whole = joined(self._as_it_stood, _revised(series.fetched(ledger), new))
            assert whole is not None
            ledger.origins[series.name] = series.origin
            if changed := ledger.put(series.name, whole, self._unit(whole.dimension), currency):
                ledger.write()
        return changed, int(whole.ends[-1])

    def _checked(self, rows: Measurements | None, start: int, end: int) -> Measurements | None:
        if rows is None:
            return None
        if (np.abs(rows.values) > _LARGEST).any():
            raise FeedError("Its answer holds a number too large to be a price or a reading.")
        if self._known is not None:
            self._series.check_fits(rows, self._known)
        if self._feed.days_at_once is None:
            return rows
        return joined(splicing.picked(rows, splicing.touching(rows, start, end)))

    def _admitted(self, rows: Measurements) -> Measurements:
        """By the time at which the answers are in, and not that at which they were asked for."""
        now = self._now()
        if self._is_archive:
            return splicing.picked(rows, self._days.closings(rows.starts) > now)
        return splicing.between(rows, last=now) if self._is_past_weather() else rows

    def _is_past_weather(self) -> bool:
        """The weather's feed runs on into its forecast, which must not pass for history."""
        keys, scenarios = self._series.keys, self._series.spec.scenarios
        is_drawn = bool(scenarios and scenarios.history) and not keys.known
        return self._series.source.feed == "open_meteo" and (is_drawn or bool(keys.forecast))

    def _revised_from(self, today: dt.date, ahead: dt.timedelta) -> dt.date:
        """The last rows may have been forecasts when they were fetched."""
        last = today if self._known is None else self._days.date(self._known.ends[-1]) - ahead
        return min(last if last > today - _MENDED else today, today) - _REVISED

    def _first_day(self, today: dt.date) -> dt.date:
        first = today - _history(self._series.spec)
        starts = np.zeros(0) if self._known is None else self._known.starts
        recent = starts[starts >= self._days.midnight(today - _MENDED)]
        return min(first, self._days.date(recent[0]) + _DAY) if len(recent) else first

    def _is_whole(self, day: dt.date) -> bool:
        if self._known is None:
            return False
        start, end = self._days.midnight(day), self._days.midnight(day + _DAY)
        rows = splicing.picked(self._known, splicing.touching(self._known, start, end))
        return bool((rows.ends.clip(max=end) - rows.starts.clip(min=start)).sum() == end - start)

    def _unit(self, dimension: Dimension) -> str:
        """The series' own, or else the one in which such values are usually published."""
        unit, currency = self._series.keys.unit, self._series.spec.currency
        if unit is not None and parse_unit(unit, currency).dimension is dimension:
            return unit
        if dimension is Dimension.ENERGY_PRICE:
            return f"{currency}/MWh"
        return dimension.unit and dimension.example(currency).partition(" ")[2]


@dataclass(frozen=True)
class _MarketDays:
    spec: Spec
    zone: dt.tzinfo

    def date(self, instant: int) -> dt.date:
        return dt.datetime.fromtimestamp(int(instant), self.zone).date()

    def midnight(self, day: dt.date, minutes: int = 0) -> int:
        start = dt.datetime.combine(day, dt.time(), self.zone)
        return int((start + dt.timedelta(minutes=minutes)).timestamp())

    def closing(self, day: dt.date) -> int:
        """A site that names no such time plans at the day's start."""
        closes = self.spec.bidding.closes if self.spec.bidding else None
        return self.midnight(day) if closes is None else self.midnight(day - _DAY, closes)

    def closings(self, instants: Instants) -> Instants:
        return np.array([self.closing(self.date(each)) for each in instants], np.int64)

    def spans(self, days: set[dt.date], longest: int | None) -> Iterator[tuple[int, int]]:
        """That cover these days, the latest first."""
        left = sorted(days)
        while left:
            last = left[-1]
            taken = [day for day in left if longest is None or (last - day).days < longest]
            del left[-len(taken) :]
            yield self.midnight(taken[0]), self.midnight(last + _DAY)


def _revised(kept: Measurements | None, new: Measurements | None) -> Measurements | None:
    """No row replaces several finer ones: in a partial answer, rows seem longer than they are."""
    if kept is None or new is None:
        return kept or new
    within = np.searchsorted(kept.ends, new.ends, "right") - np.searchsorted(
        kept.starts, new.starts
    )
    return joined(new, kept, splicing.picked(new, within <= 1))


def _history(spec: Spec) -> dt.timedelta:
    history = spec.scenarios.history if spec.scenarios else None
    # A week has only two days like a Sunday.
    weeks = math.ceil(history.days / (7 if history.match == "any" else 2)) + 1 if history else 0
    return max(_FIRST_HISTORY, 7 * weeks * _DAY)


def _days_ahead(spec: Spec) -> dt.timedelta:
    """Today, the horizon from tomorrow, and a day to spare in case the next fetches fail."""
    return (2 + spec.horizon.days + math.ceil(spec.horizon.look_ahead / 24)) * _DAY


def _dates(first: dt.date, stop: dt.date) -> list[dt.date]:
    return [first + n * _DAY for n in range((stop - first).days)]
