"""The steps of the horizon."""

import datetime as dt
import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dr_compiler.data.records import HOUR, Instants
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.spec.quantities.values import Window
from dr_compiler.spec.quantities.week import (
    HOLIDAY,
    MINUTES,
    Hours,
    edges_of,
    open_minutes,
    windows_on,
)


class Opening(NamedTuple):
    """One occurrence of a window, in hours from the horizon's start."""

    start: float
    end: float
    day: int
    """The local day on which it opens, counted from the planned day."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Steps of equal length. The first `reported` are bid and reported, the rest look ahead."""

    starts: pd.DatetimeIndex
    """When each step starts, in the site's time zone."""
    step: float
    """A step's length in hours."""
    reported: int
    holidays: Container[dt.date] = frozenset()
    """The days that follow a week's `holiday`."""
    stated: int | None = None
    """For a site that runs on afterwards, how many of the steps are the spec's own horizon."""

    @classmethod
    def starting(cls, clock: Clock, day: dt.date, step: float, steps: int, ahead: int = 0) -> Self:
        """`steps` reported steps from the start of a local day, and `ahead` more."""
        instants = clock.reaches(day) + round(HOUR * step) * np.arange(steps + ahead)
        return cls(pd.to_datetime(instants, unit="s", utc=True).tz_convert(clock.zone), step, steps)

    def __len__(self) -> int:
        return self._length

    @cached_property
    def _length(self) -> int:
        return len(self.starts)

    @property
    def hours(self) -> float:
        return len(self) * self.step

    @property
    def open_ended(self) -> bool:
        return self.stated is not None

    @property
    def due(self) -> int:
        """The step at whose end `final` holds."""
        return (self.stated or len(self)) - 1

    @cached_property
    def clock(self) -> Clock:
        return Clock(cast(dt.tzinfo, self.starts.tz))

    @cached_property
    def edges(self) -> Instants:
        """When each step starts, and when the last one ends."""
        first = round(self.starts[0].timestamp())
        return first + round(HOUR * self.step) * np.arange(len(self) + 1)

    @cached_property
    def _on_the_clock(self) -> NDArray[np.int64]:
        """Each step's start in minutes since 1970, as the local clock counts them."""
        return self.starts.tz_localize(None).to_numpy("datetime64[m]").astype(np.int64)

    @cached_property
    def dates(self) -> tuple[dt.date, ...]:
        """The local days that the steps fall on."""
        return tuple(self._days.astype("datetime64[D]").tolist())

    @cached_property
    def _days(self) -> NDArray[np.int64]:
        return np.array(sorted(set((self._on_the_clock // MINUTES).tolist())), np.int64)

    @cached_property
    def minutes(self) -> NDArray[np.int64]:
        """Each step's local clock time, in minutes after midnight."""
        return self._on_the_clock % MINUTES

    @cached_property
    def day(self) -> NDArray[np.int64]:
        """Each step's local day, counted from zero."""
        return self._days.searchsorted(self._on_the_clock // MINUTES).astype(np.int64)

    @cached_property
    def kinds(self) -> tuple[int, ...]:
        """The kind of each day, from the one before the first to the one after the last."""
        days = (self.dates[0] - DAY, *self.dates, self.dates[-1] + DAY)
        return tuple(HOLIDAY if day in self.holidays else day.weekday() for day in days)

    @cached_property
    def _minutes_since_eve(self) -> NDArray[np.int64]:
        return MINUTES * (self.day + 1) + self.minutes

    def step_at(self, instant: int) -> tuple[int, float]:
        """The step that holds it, and the share of that step that has passed, in whole minutes."""
        step, seconds = divmod(instant - int(self.edges[0]), length := round(HOUR * self.step))
        return step, 60 * (seconds // 60) / length

    def with_holidays(self, holidays: Container[dt.date]) -> Self:
        return replace(self, holidays=holidays)

    def after(self, steps: int, until: int | None = None) -> Self:
        """What is left when that many steps have passed, up to the step `until`."""
        starts, stated = self.starts[steps:until], self.stated and self.stated - steps
        rest = replace(self, starts=starts, reported=self.reported - steps, stated=stated)
        # The MPC cuts one at every step, and pandas is slow to work these out again.
        vars(rest)["_on_the_clock"] = self._on_the_clock[steps:until]
        vars(rest)["edges"] = self.edges[steps:][: len(rest) + 1]
        return rest

    def prolonged(self, hours: float) -> Self:
        """Open-ended, and at least that much longer."""
        ahead = math.ceil(hours / self.step)
        longer = self.starting(self.clock, self.dates[0], self.step, len(self), ahead)
        return replace(self, starts=longer.starts, stated=len(self))

    def repeating(self, more: int) -> NDArray[np.int64]:
        """The steps' numbers, and for so many steps beyond, those of the last 24 hours again."""
        last = np.arange(len(self))[-round(24 / self.step) :]
        return np.append(np.arange(len(self)), np.resize(last, more))

    def spans_from(self, first: dt.date) -> tuple[Instants, Instants]:
        """Each step's start and end at the same clock time, had the horizon begun on `first`."""
        clock, shift = self.clock, first - self.dates[0]
        if not shift:
            return self.edges[:-1], self.edges[1:]
        starts, ends = np.empty((2, len(self)), dtype=np.int64)
        for index, planned in enumerate(self.dates):
            steps = self.day == index
            begin, end = clock.reaches(planned + shift), clock.reaches(planned + shift + DAY)
            if end - begin == 24 * HOUR:
                starts[steps] = begin + 60 * self.minutes[steps]
            else:
                moved = np.array([clock.moved(edge, shift) for edge in self.edges[:-1][steps]])
                starts[steps] = np.where(moved < end, moved, moved - HOUR)
            ends[steps] = np.minimum(starts[steps] + round(HOUR * self.step), end)
        return starts, ends

    def inside(self, window: Hours, *, later: int = 0) -> NDArray[np.bool_]:
        """Whether each step starts in a window, or would if it were so many minutes `later`."""
        return open_minutes(window, self.kinds)[self._minutes_since_eve + later]

    @cached_property
    def by_minute(self) -> Self:
        """The same time in steps of a minute."""
        instants = np.arange(self.edges[0], self.edges[-1], 60)
        starts = pd.to_datetime(instants, unit="s", utc=True).tz_convert(self.clock.zone)
        return type(self)(starts, 1 / 60, len(starts), self.holidays)

    def meets(self, minutes: Iterable[int]) -> bool:
        """Whether these times of day are sure to lie at the steps' edges on every day."""
        length = round(60 * self.step)
        return not (np.append(self.minutes, [*minutes, MINUTES]) % length).any()

    def share_inside(self, window: Hours) -> NDArray[np.float64]:
        """How much of each step lies in a window."""
        if self.meets(edges_of(window)):
            return self.inside(window).astype(float)
        return np.asarray(self.by_minute.inside(window).reshape(len(self), -1).mean(axis=1))

    def openings(self, window: Hours) -> list[Opening]:
        """Each window that touches the horizon, uncut. Windows that overlap are one."""
        found: list[Opening] = []
        for day, kind in enumerate(self.kinds[:-1], start=-1):
            for each in windows_on(window, kind):
                start = self._hours_until(day, each.start)
                end = self._hours_until(day + each.crosses_midnight, each.end)
                # A window that opens as yesterday's closes is a new one: 00:00-24:00 is daily.
                if found and (start, day) <= (found[-1].end, found[-1].day):
                    found[-1] = found[-1]._replace(end=max(end, found[-1].end))
                else:
                    found.append(Opening(start, end, day))
        return [each for each in found if max(each.start, 0) < min(each.end, self.hours)]

    def _hours_until(self, day: int, minute: int) -> float:
        return (self.clock.reaches(self.dates[0] + day * DAY, minute) - int(self.edges[0])) / HOUR

    def _lasts(self, day: int, window: Window) -> bool:
        end = self._hours_until(day + window.crosses_midnight, window.end)
        return end > self._hours_until(day, window.start)

    def blocks(self, hours: float | None) -> NDArray[np.int64]:
        """Each step's block, counted from zero. Blocks start anew at each local midnight."""
        if hours is None:
            return np.arange(len(self))
        block = self.minutes // round(60 * hours)
        # The hour that a clock change repeats is a block of its own only if blocks are that short.
        repeats = self.minutes[1:] <= self.minutes[:-1] if hours <= 1 else False
        begins = (block[1:] != block[:-1]) | (self.day[1:] != self.day[:-1]) | repeats
        return np.concatenate([[0], begins]).cumsum()

    def share_planned(self, window: Hours) -> NDArray[np.float64]:
        """For each day, how much of its windows lies within the horizon.

        That is 1, but for a last day that is cut short, and 0 for a day on which none opens. One
        that the clock skips does not open.
        """
        step, last = round(60 * self.step), self._minutes_since_eve[-1]
        midnight = MINUTES * (len(self.dates) + 1)
        left_out = open_minutes(window, self.kinds)[last + step : midnight : step].sum()
        shares = np.array([bool(windows_on(window, kind)) for kind in self.kinds[1:-1]], float)
        for day in np.flatnonzero(shares * (np.bincount(self.day, self.inside(window)) == 0)):
            shares[day] = any(
                self._lasts(int(day), x) for x in windows_on(window, self.kinds[day + 1])
            )
        if left_out:
            planned = self.inside(window)[self.day == self.day[-1]].sum()
            shares[-1] *= planned / (planned + left_out)
        return shares
