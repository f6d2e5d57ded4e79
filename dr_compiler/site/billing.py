"""Billing months, and a demand charge within one."""

import calendar
import datetime as dt
import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dr_compiler.arrays import Array, Flags
from dr_compiler.data.rates.record import DemandTiers
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.electrical import PowerUnit


@dataclass(frozen=True, order=True)
class BillingMonth:
    """The days from one meter reading up to the next. `month - 1` is the one before."""

    count: int
    """The calendar month in which it begins, counted from January of the year zero."""
    billing_day: int = 1

    @classmethod
    def of(cls, day: dt.date, billing_day: int = 1) -> Self:
        """The one that holds this day."""
        month = cls(12 * day.year + day.month - 1, billing_day)
        return month if month.first <= day else month - 1

    @classmethod
    def planned(cls, spec: Spec, timeline: Timeline) -> Self:
        """The one in which the horizon starts."""
        return cls.of(timeline.dates[0], spec.billing_day)

    def __add__(self, months: int) -> Self:
        return type(self)(self.count + months, self.billing_day)

    def __sub__(self, months: int) -> Self:
        return self + -months

    @property
    def first(self) -> dt.date:
        """Its first day. In a month too short for the billing day, that is the last."""
        year, month = self.count // 12, self.count % 12 + 1
        return dt.date(year, month, min(self.billing_day, calendar.monthrange(year, month)[1]))

    @property
    def end(self) -> dt.date:
        """The day after its last."""
        return (self + 1).first

    @property
    def days(self) -> int:
        return (self.end - self.first).days

    @property
    def number(self) -> int:
        """From 1 to 12: the calendar month that holds most of it, whose season it is billed in."""
        return self._named % 12 + 1

    def __str__(self) -> str:
        return f"{self._named // 12}-{self.number:02}"

    @property
    def _named(self) -> int:
        return self.count + (self.billing_day > 15)

    def steps(self, timeline: Timeline) -> Flags:
        """Which of the timeline's steps are in it."""
        first, end = (bisect_left(timeline.dates, day) for day in (self.first, self.end))
        return (first <= timeline.day) & (timeline.day < end)


def billing_months(timeline: Timeline, billing_day: int) -> dict[BillingMonth, slice]:
    """Those that the timeline touches, in order, each with its steps."""
    first, last = (BillingMonth.of(timeline.dates[n], billing_day) for n in (0, -1))
    months = [first + n for n in range(last.count - first.count + 1)]
    days = [bisect_left(timeline.dates, month.end) for month in months]
    edges = pairwise([0, *timeline.day.searchsorted(days).tolist()])
    return {month: slice(*steps) for month, steps in zip(months, edges, strict=True)}


@dataclass(frozen=True)
class Begun:
    """The part of a metering interval that has already passed."""

    steps: float = 0.0
    drawn: float = 0.0
    """Those steps times their mean import in kW."""
    share_left: float = 1.0
    """Of the horizon's first step."""


@dataclass(frozen=True, eq=False)
class PeakCharge:
    """A demand charge within one billing month. Peaks are in its `unit`."""

    name: str
    """Unique on the horizon: `charge`, with the month if that is not the planned day's."""
    charge: str
    """What the charge is called in every month."""
    month: BillingMonth
    tiers: DemandTiers
    interval: NDArray[np.int64]
    """For each step its metering interval, counted from zero, or -1 where it does not count."""
    peak_so_far: float = 0.0
    expected_peak: float = 0.0
    """What the month will reach anyway."""
    ratchet_share: float = 0.0
    past_peaks: Mapping[BillingMonth, float] = field(default_factory=dict)
    """Of each month that the ratchet looks back on."""
    begun: Begun = Begun()
    """Of the interval that holds the horizon's first step."""
    unit: PowerUnit = "kW"
    dates: tuple[dt.date, ...] = ()
    """The days of the whole month on which it applies."""
    later_peaks: tuple[float, ...] = ()
    """Equally likely peaks that the month's later days will set, where dispatch estimates them."""
    days_averaged: int = 1
    """It bills the mean peak of so many of the month's highest days. With several, `peak_so_far`
    is what the first day must pass to add to that: its own peak, or the lowest of theirs."""
    day_peaks: tuple[float, ...] = ()
    """Those of the highest days before the horizon. If none are known, each is `peak_so_far`."""
    day_of: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    """The day of each metering interval, where days are averaged."""

    @property
    def other_days(self) -> list[float]:
        """The peaks that the horizon's days compete with, from the lowest to the highest."""
        count = self.days_averaged
        known = self.day_peaks or count * (self.peak_so_far,)
        return sorted([*known, *count * [self.expected_peak]])[-count:]

    @property
    def paid_for(self) -> float:
        """The billed demand that a plan starts from."""
        lowest, *others = self.other_days
        demand = (max(lowest, self.peak_so_far) + sum(others)) / self.days_averaged
        return max(demand, self.ratchet)

    @property
    def ratchet(self) -> float:
        """The least that the month is billed for."""
        return self.ratchet_share * max(self.past_peaks.values(), default=0.0)

    @property
    def free_up_to(self) -> float:
        """The peak above which a plan pays."""
        return max(self.peak_so_far, self.expected_peak, self.ratchet)

    @property
    def rate(self) -> float:
        """Money for the first kW above that."""
        return self.rate_at(self.free_up_to)

    def rate_at(self, peak: float) -> float:
        return next(self.blocks(max(peak, 0.0)))[1]

    def blocks(self, low: float, high: float = math.inf) -> Iterator[tuple[float, float]]:
        """The kW and the rate of each tier's part between two peaks."""
        ends = (*(begin for begin, _ in self.tiers[1:]), math.inf)
        for (begin, rate), end in zip(self.tiers, ends, strict=True):
            if (width := min(end, high) - max(begin, low)) > 0:
                yield width, rate

    def cost(self, peak: ArrayLike) -> Array:
        """The month's whole charge for a billed peak."""
        begins, rates = np.array([(0.0, 0.0), *self.tiers]).T
        above = np.maximum(np.asarray(peak)[..., None] - begins[1:], 0)
        return np.asarray(above @ (rates[1:] - rates[:-1]))
