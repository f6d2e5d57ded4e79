"""What the site's meter says of the days before the horizon."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import Trace
from dr_compiler.site.billing import BillingMonth
from dr_compiler.spec.equipment.electrical import PowerUnit
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.values import KeyPath, SeriesRef
from dr_compiler.spec.sections.series import FileSeries
from dr_compiler.streams.tariff.spec import Tariff

Applies = Callable[[Timeline], NDArray[np.bool_]]
"""Picks the steps that count towards a peak."""


@dataclass(frozen=True, eq=False)
class MeteredPeak:
    """The highest mean over a metering interval, in the part of a month that has passed."""

    peak: float | None
    """None if the meter has no readings for it."""
    covered: float = 1.0
    """The share of the time that counts for which the meter has readings."""
    lacking: tuple[dt.date, ...] = ()
    """The days that lack some."""
    days: tuple[float, ...] = ()
    """Each day's own peak."""

    def highest(self, count: int) -> list[float]:
        """So many of those, from the lowest to the highest."""
        return sorted([*self.days, *count * [0.0]])[-count:]


@dataclass(frozen=True, eq=False)
class Meter:
    ref: SeriesRef
    trace: Trace
    """Its readings before the horizon."""
    timeline: Timeline

    def power(self, starts: NDArray[np.int64], seconds: int) -> Array:
        """The mean net import over each span, or NaN where a reading is missing."""
        return self.ref.applied(self.trace.means(starts, starts + seconds))

    def peak(self, month: BillingMonth, applies: Applies, interval: float) -> MeteredPeak:
        """`interval` is the metering interval in hours."""
        clock, now = self.timeline.clock, int(self.timeline.edges[0])
        # Steps that divide an hour keep to the clock when it changes.
        fine = int(np.gcd.reduce([round(HOUR * h) for h in (interval, self.timeline.step, 1)]))
        seconds = min(now, clock.reaches(month.end)) - clock.reaches(month.first)
        past = Timeline.starting(clock, month.first, fine / HOUR, max(seconds, 0) // fine)
        if not len(past) or not (steps := applies(past)).any():
            return MeteredPeak(0.0)
        intervals = metering_intervals(interval, steps, past)[steps]
        power = self.power(past.edges[:-1][steps], fine)
        means, missing = np.bincount(intervals, power) / np.bincount(intervals), np.isnan(power)
        days = np.zeros(len(past.dates))
        np.fmax.at(days, past.day[steps], means[intervals])
        return MeteredPeak(
            None if np.isnan(means).all() else max(float(np.nanmax(means)), 0.0),
            1 - float(missing.mean()),
            tuple(dict.fromkeys(past.starts[steps][missing].date)),
            tuple(days.tolist()),
        )

    def reading_hours(self, month: BillingMonth) -> float:
        """The usual length of its readings since that month began."""
        since = self.trace.ends > self.timeline.clock.reaches(month.first)
        lengths = (self.trace.ends - self.trace.starts)[since]
        return float(np.median(lengths)) / HOUR if len(lengths) else 0.0


@dataclass(frozen=True, eq=False)
class Billing:
    """The billing month in which the horizon starts, and the meters that the tariff names."""

    tariff: Tariff
    records: Records
    timeline: Timeline
    findings: Findings
    is_period: bool = False

    @property
    def month(self) -> BillingMonth:
        return BillingMonth.planned(self.findings.spec, self.timeline)

    def meter(self, ref: SeriesRef, keys: KeyPath) -> Meter | None:
        """None, with the problem among the findings, if the series cannot be a meter."""
        if not isinstance(self.findings.spec.series[ref.series], FileSeries):
            self.findings.refuse(
                keys,
                f"series '{ref.series}' holds no days before the planned one.",
                f"Name a meter series from a file, or write a value such as "
                f"{ref.dimension.example()}.",
            )
        if not isinstance(record := self.records.get(ref.series), Measurements):
            return None
        return Meter(ref, Trace.of(record, int(self.timeline.edges[0])), self.timeline)


def metering_intervals(
    hours: float, steps: NDArray[np.bool_], timeline: Timeline
) -> NDArray[np.int64]:
    """Each step's metering interval, counted from zero, or -1 for a step that does not count."""
    blocks = timeline.blocks(hours if round(HOUR * hours) > round(HOUR * timeline.step) else None)
    intervals = np.full(len(timeline), -1)
    intervals[steps] = np.unique(blocks[steps], return_inverse=True)[1]
    return intervals


def note_uncounted(unit: PowerUnit, keys: KeyPath, findings: Findings) -> None:
    """Of a charge per kVA or kvar on a site that has no reactive power."""
    kva, kvar = "demand per kVA. drc counts kW", "for reactive power. drc counts none"
    charges = kva if unit == "kVA" else kvar
    findings.note(keys, f"The tariff charges {charges}, as no asset has a `power_factor`.")
