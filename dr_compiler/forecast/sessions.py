"""A series of sessions, each with an arrival, a departure and an energy."""

import datetime as dt
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Instants, Sessions
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.equipment.visits import Visit, Visits

_LONGEST_LULL = 7 * 24 * HOUR


@dataclass(frozen=True, eq=False)
class SessionLog:
    """By arrival and then departure."""

    starts: Instants
    ends: Instants
    energy: Array

    @classmethod
    def of(cls, record: Sessions, before: int | None = None) -> Self:
        """What was known at `before`: of a session still open then, only its arrival."""
        if before is None:
            return cls(record.arrivals, record.departures, record.energy)
        come = record.arrivals < before
        departures = record.departures[come]
        energy = np.where(departures > before, np.nan, record.energy[come])
        return cls(record.arrivals[come], np.minimum(departures, before + 1), energy)

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def mean_energy(self) -> float:
        known = self.energy[~np.isnan(self.energy)]
        return float(known.mean()) if len(known) else math.nan

    @cached_property
    def _longest_lull(self) -> float:
        """The longest time without an arrival that is still a quiet time, and no gap."""
        days = np.unique(self.starts // (24 * HOUR))
        usual = float(np.median(np.diff(days))) if len(days) > 2 else 0
        return max(_LONGEST_LULL, 5 * usual * 24 * HOUR)

    def covers(self, start: int, end: int) -> bool:
        """Whether the log was kept on the day from `start` to `end`."""
        following = int(np.searchsorted(self.starts, start))
        if following == len(self):
            return False
        if self.starts[following] < end:
            return True
        lull = self.starts[following] - self.starts[following - 1]
        return following > 0 and bool(lull <= self._longest_lull)

    def visits(self, first: dt.date, timeline: Timeline) -> Visits:
        """The sessions from the day `first` on, moved to the horizon by local clock time."""
        clock, zero = timeline.clock, int(timeline.edges[0])
        start, end = clock.reaches(first), clock.reaches(first + len(timeline.dates) * DAY)
        shift = timeline.dates[0] - first
        visits = []
        for row in np.flatnonzero((self.starts < end) & (self.ends > start)):
            came, left = int(self.starts[row]), min(int(self.ends[row]), end + 366 * 24 * HOUR)
            arrival, departure = clock.moved(came, shift), clock.moved(left, shift)
            if departure <= arrival:  # a clock change fell between the two
                departure = arrival + left - came
            guessed = math.isnan(self.energy[row])
            energy = self.mean_energy if guessed else float(self.energy[row])
            day = (clock.date(came) - first).days
            hours = ((arrival - zero) / HOUR, (departure - zero) / HOUR)
            visits.append(Visit(*hours, day, energy, guessed))
        return tuple(v for v in visits if max(v.arrival, 0) < min(v.departure, timeline.hours))
