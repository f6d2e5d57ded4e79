"""Days on which a car park has a habit of its own, such as a quiet Friday in every other week."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle

import numpy as np

from dr_compiler.data.records import Sessions
from dr_compiler.scenarios.clock import DAY
from dr_compiler.scenarios.day_types import DayTypes
from dr_compiler.scenarios.history import Pool, Records
from dr_compiler.scenarios.parking import Log
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.spec.visits import Visits

_PERIODS = (7, 14)
_FEWEST, _MOST = 3, 5
"""The turns of a period by which it is judged."""
_CLEARLY = 2.0
"""A period must foretell its days' arrivals this many times as well as all like days do."""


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
        for back in range(1, _MOST * max(_PERIODS) + 1):
            day = clock.date(self.now) - back * DAY
            span = clock.reaches(day), clock.reaches(day + DAY)
            if self.log.covers(*span):
                counts[day] = int(np.ptp(np.searchsorted(self.log.starts, span)))
        return counts

    def sharing_the_habit(self, planned: dt.date) -> list[dt.date]:
        """The days one or two weeks apart from it. None, unless they clearly differ from others."""
        is_weekend = self.types.is_weekend
        like = [day for day in self._arrivals if is_weekend(day) == is_weekend(planned)]
        turns = ([day for day in like if (planned - day).days % n == 0][:_MOST] for n in _PERIODS)
        gains = [(self._gain(days, like), days) for days in turns if len(days) >= _FEWEST]
        gain, days = max(gains, default=(0.0, []))
        return days if gain > _CLEARLY else []

    def _gain(self, days: Sequence[dt.date], like: Sequence[dt.date]) -> float:
        """The error of the like days of the same weeks, over that of the other `days`."""
        own = np.array([self._arrivals[day] for day in days])
        usual = [
            np.median([self._arrivals[other] for other in like if abs((other - day).days) <= 7])
            for day in days
        ]
        others = [np.median(np.delete(own, turn)) for turn in range(len(own))]
        return float(np.abs(own - usual).mean() / max(np.abs(own - others).mean(), 1))


def _with_day(visits: Visits, source: Visits, number: int) -> Visits:
    """With the arrivals of that day of the timeline from `source`."""
    before, after = ([v for v in visits if side * (v.day - number) > 0] for side in (-1, 1))
    return (*before, *(visit for visit in source if visit.day == number), *after)
