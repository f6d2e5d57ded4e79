"""Days on which a car park has a habit of its own, such as a quiet Friday in every other week."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from statistics import median

import numpy as np

from dr_compiler.data.records import Sessions
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.days_off import FEWEST_TURNS, PERIODS
from dr_compiler.forecast.history import Pool, Records
from dr_compiler.forecast.parking import Log
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.equipment.visits import Visits

_MOST_TURNS = 5
_LATELY = 5
"""The latest like days, which show how much the car park is used now."""
_CLEARLY = 2.0
"""A period must foretell its days' arrivals this many times as well as the days around do."""


def in_rhythm(pool: Pool, records: Records, timeline: Timeline, now: int, types: DayTypes) -> Pool:
    """Where a planned day has such a habit, its arrivals come from the days that share it."""
    visits = dict(pool.visits)
    for name in pool.visits:
        record = records[name]
        assert isinstance(record, Sessions)
        park = _CarPark(Log.of(record, now), timeline, now, types)
        for number, planned in enumerate(timeline.dates):
            if days := park.sharing_the_habit(planned):
                own = cycle([park.log.visits(day - number * DAY, timeline) for day in days])
                visits[name] = [_with_day(each, next(own), number) for each in visits[name]]
    return replace(pool, visits=visits)


@dataclass(frozen=True, eq=False)
class _CarPark:
    log: Log
    timeline: Timeline
    now: int
    types: DayTypes

    @cached_property
    def _arrivals(self) -> dict[dt.date, int]:
        """On each of the latest days that have ended and were logged, the latest first."""
        clock, counts = self.timeline.clock, {}
        for back in range(1, _MOST_TURNS * max(PERIODS) + 1):
            day = clock.date(self.now) - back * DAY
            span = clock.reaches(day), clock.reaches(day + DAY)
            if self.log.covers(*span):
                counts[day] = int(np.ptp(np.searchsorted(self.log.starts, span)))
        return counts

    def sharing_the_habit(self, planned: dt.date) -> list[dt.date]:
        """The days one or two weeks apart from it. None, unless they clearly differ from others."""
        is_weekend = self.types.is_weekend
        like = [day for day in self._arrivals if is_weekend(day) == is_weekend(planned)]
        weekly, fortnightly = (
            [day for day in like if (planned - day).days % n == 0] for n in PERIODS
        )
        between = [day for day in weekly if day not in fortnightly]
        days = (fortnightly if self._differ(fortnightly, between) else weekly)[:_MOST_TURNS]
        return days if self._differ(days, like) and self._lasts(days, like) else []

    def _differ(self, days: Sequence[dt.date], rest: Sequence[dt.date]) -> bool:
        """Whether `days` foretell each other clearly better than the `rest` around them do."""
        days = [day for day in days[:_MOST_TURNS] if self._around(day, rest)]
        if len(days) < FEWEST_TURNS:
            return False
        errors = [
            [
                self._arrivals[day] - self._usual(self._around(day, rest)),
                self._arrivals[day] - self._usual([other for other in days if other != day]),
            ]
            for day in days
        ]
        by_the_rest, by_each_other = np.abs(errors).mean(axis=0)
        return bool(by_the_rest > _CLEARLY * max(by_each_other, 1))

    def _lasts(self, days: Sequence[dt.date], like: Sequence[dt.date]) -> bool:
        """Whether the latest turn, at today's use, is nearer to the habit than to a usual day."""
        lately, then = self._usual(like[:_LATELY]), self._usual(self._around(days[0], like))
        expected = self._arrivals[days[0]] * max(lately, 1) / max(then, 1)
        return abs(expected - self._usual(days)) < abs(expected - lately)

    def _usual(self, days: Sequence[dt.date]) -> float:
        return float(median(self._arrivals[day] for day in days))

    @staticmethod
    def _around(day: dt.date, days: Sequence[dt.date]) -> list[dt.date]:
        return [other for other in days if abs((other - day).days) <= 7]


def _with_day(visits: Visits, source: Visits, number: int) -> Visits:
    """With the arrivals of that day of the timeline from `source`."""
    before, after = ([v for v in visits if side * (v.day - number) > 0] for side in (-1, 1))
    return (*before, *(visit for visit in source if visit.day == number), *after)
