"""The time-of-use periods of a tariff, and the rules that apply to a month's totals in them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dr_compiler.data.rates.record import EnergyTier, RateRecord
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.billing import BillingMonth
from dr_compiler.spec.quantities.values import Window
from dr_compiler.streams.energy.spec import NetMetering, Period
from dr_compiler.streams.tariff.calendar import applies, looked_up
from dr_compiler.streams.tariff.meter import metering_intervals
from dr_compiler.streams.tariff.ratchet import looked_back_on, ratchet_of
from dr_compiler.streams.tariff.spec import Tariff


@dataclass(frozen=True, eq=False)
class TimeOfUse:
    """Each pair of one of the record's periods and one of the spec's, or none, has a number."""

    written: tuple[Period, ...]
    record: RateRecord | None
    step: float

    def __len__(self) -> int:
        return len(self.tiers)

    @cached_property
    def tiers(self) -> list[tuple[EnergyTier, ...]]:
        recorded = self.record.tiers if self.record else [(EnergyTier(0.0, 0.0),)]
        return [tiers for tiers in recorded for _ in range(len(self.written) + 1)]

    def name(self, number: int) -> str:
        """It follows a noun, as in `Energy, period 2`."""
        recorded, own = divmod(number, len(self.written) + 1)
        words = [f"period {recorded}"] if self.record and len(self.record.tiers) > 1 else []
        if self.written:
            words.append(_described(self.written[own - 1]) if own else "other hours")
        return "".join(f", {word}" for word in words)

    def of_steps(self, timeline: Timeline, types: DayTypes) -> NDArray[np.int64]:
        own = np.zeros(len(timeline), np.int64)
        for number, period in enumerate(self.written, 1):
            own[applies(period, types, None, timeline)] = number
        recorded = looked_up(self.record.periods, types, None, timeline) if self.record else 0
        return recorded * (len(self.written) + 1) + own

    @cached_property
    def weeks(self) -> NDArray[np.int64]:
        """By month of the year, the periods of a plain week's steps, from Monday."""
        clock, steps = Clock(dt.UTC), round(7 * 24 / self.step)
        firsts = (dt.date(2024, month, 1) for month in range(1, 13))
        mondays = (day + (-day.weekday() % 7) * DAY for day in firsts)
        weeks = (Timeline.starting(clock, day, self.step, steps) for day in mondays)
        return np.array([self.of_steps(week, DayTypes.of(None)) for week in weeks])

    def heirs(self, month: BillingMonth) -> NDArray[np.int64]:
        """Where each period's credit goes. One out of season passes it to the one in its hours."""
        heirs = np.arange(len(self))
        present = self.weeks[[month.first.month - 1, (month.end - DAY).month - 1]]
        for period in np.setdiff1d(self.weeks, present):
            earlier = (self.weeks[month.number - 1 - back] == period for back in range(1, 12))
            hours = next(each for each in earlier if each.any())
            heirs[period] = np.bincount(self.weeks[month.number - 1, hours]).argmax()
        return heirs


def _described(period: Period) -> str:
    days = [] if period.days == "all" else [f"{period.days}s"]
    window = [] if period.window == Window() else [str(period.window)]
    return " ".join([*days, *window]) or "in season"


@dataclass(frozen=True, eq=False)
class MonthlyRules:
    tariff: Tariff
    record: RateRecord | None

    @cached_property
    def net_metering(self) -> NetMetering | None:
        recorded = self.record is not None and self.record.net_metering
        return self.tariff.net_metering or (NetMetering() if recorded else None)

    @cached_property
    def has_tiers(self) -> bool:
        return self.record is not None and any(len(tiers) > 1 for tiers in self.record.tiers)

    @property
    def has_minimum(self) -> bool:
        return bool(self.tariff.minimum or (self.record and any(self.record.minimum)))

    @property
    def nets_hours(self) -> bool:
        return self.record is not None and self.record.nets_hours and not self.net_metering

    @property
    def apply(self) -> bool:
        """Whether a month's energy costs anything but the sum of its steps'."""
        return bool(self.net_metering) or self.has_tiers or self.nets_hours

    def peak_intervals(self, timeline: Timeline) -> NDArray[np.int64]:
        """Each step's metering interval, for the peak that tiers per kW go by."""
        hours = (self.record and self.record.interval) or timeline.step
        return metering_intervals(hours, np.ones(len(timeline), bool), timeline)

    def peak_shares(self, month: BillingMonth) -> Mapping[BillingMonth, float]:
        """That peak is at least these shares of these months' own."""
        ratchet = ratchet_of(self.tariff, self.record.ratchet if self.record else None, month)
        earlier = dict.fromkeys(looked_back_on(ratchet, month), ratchet.share) if ratchet else {}
        return earlier | {month: 1.0}
