"""The steps of the horizon."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dr_compiler.data.records import HOUR, Instants
from dr_compiler.scenarios.clock import Clock
from dr_compiler.spec.values import Window


@dataclass(frozen=True, eq=False)
class Timeline:
    """Steps of equal length. The first `reported` are bid and reported, the rest look ahead."""

    starts: pd.DatetimeIndex
    """When each step starts, in the site's time zone."""
    step: float
    """A step's length in hours."""
    reported: int

    @classmethod
    def starting(cls, clock: Clock, day: dt.date, step: float, steps: int, ahead: int = 0) -> Self:
        """`steps` reported steps from the start of a local day, and `ahead` more."""
        instants = clock.reaches(day) + round(HOUR * step) * np.arange(steps + ahead)
        return cls(pd.to_datetime(instants, unit="s", utc=True).tz_convert(clock.zone), step, steps)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def hours(self) -> float:
        return len(self) * self.step

    @cached_property
    def clock(self) -> Clock:
        return Clock(cast(dt.tzinfo, self.starts.tz))

    @cached_property
    def edges(self) -> Instants:
        """When each step starts, and when the last one ends."""
        first = round(self.starts[0].timestamp())
        return first + round(HOUR * self.step) * np.arange(len(self) + 1)

    @cached_property
    def dates(self) -> tuple[dt.date, ...]:
        """The local days that the steps fall on."""
        return tuple(dict.fromkeys(self.starts.date))

    @cached_property
    def minutes(self) -> NDArray[np.int64]:
        """Each step's local clock time, in minutes after midnight."""
        return np.asarray(60 * self.starts.hour + self.starts.minute, dtype=np.int64)

    @cached_property
    def day(self) -> NDArray[np.int64]:
        """Each step's local day, counted from zero."""
        return pd.factorize(self.starts.date)[0].astype(np.int64)

    def inside(self, window: Window) -> NDArray[np.bool_]:
        return window.holds(self.minutes)

    def blocks(self, hours: float | None) -> NDArray[np.int64]:
        """Each step's block, counted from zero. Blocks start anew at each local midnight."""
        if hours is None:
            return np.arange(len(self))
        block = self.minutes // round(60 * hours)
        # The hour that a clock change repeats is a block of its own only if blocks are that short.
        repeats = np.diff(self.minutes, prepend=0) <= 0 if hours <= 1 else False
        begins = (np.diff(block, prepend=-1) != 0) | (np.diff(self.day, prepend=-1) != 0) | repeats
        return np.cumsum(begins) - 1

    def share_planned(self, window: Window) -> NDArray[np.float64]:
        """For each day, how much of the window lies within the horizon: 1 but for the last."""
        step = round(60 * self.step)
        left_out = window.holds(np.arange(self.minutes[-1] + step, 24 * 60, step)).sum()
        shares = np.ones(self.day[-1] + 1)
        if left_out:
            planned = self.inside(window)[self.day == self.day[-1]].sum()
            shares[-1] = planned / (planned + left_out)
        return shares
