"""Coincident peak charges on a site's horizon: as they turned out, or as they are expected."""

import datetime as dt
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.data.series.measurements import duration
from dr_compiler.data.spans import TimeSpans
from dr_compiler.data.splicing import readings
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.problems import FallbackNotice
from dr_compiler.site.inline import lay_inline
from dr_compiler.site.sense import Evidence
from dr_compiler.site.sense.prices import PER_KW, far_off
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Stream, StreamInputs
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.spec.quantities.values import SeriesRef
from dr_compiler.spec.sections.series import DailySeries, ValuesSeries
from dr_compiler.streams.coincident.chances import chances, contest_of
from dr_compiler.streams.coincident.spec import CoincidentCharge
from dr_compiler.streams.coincident.system_load import PAST_DAYS, SystemLoad

_KEYS = ("tariff", "coincident")
_NEGLIGIBLE = 1e-5
"""A step with less of a chance stays out of the model."""


@dataclass(frozen=True, eq=False)
class Watch:
    """Follows the system's load through a horizon."""

    charge: CoincidentCharge
    load: SystemLoad
    timeline: Timeline

    def chances(self, now: int) -> Array:
        """By step. A forecast reaches to the end of the next day, or of the spec's own horizon."""
        timeline, first = self.timeline, self.load.first
        reach = max(timeline.clock.date(now) + DAY, timeline.dates[timeline.day[timeline.due]])
        begin, end = ((day - first).days for day in (timeline.dates[0], timeline.dates[-1]))
        found = chances(self.charge, self.load.expected(now, reach), first, range(begin, end + 1))
        own = found[timeline.day, timeline.minutes // round(60 * timeline.step)]
        return np.where(own < _NEGLIGIBLE, 0.0, own)


@dataclass(frozen=True, eq=False)
class Exposure:
    """One charge. In hindsight it has its `intervals`, and before that only a `watch`."""

    charge: CoincidentCharge
    whole: Array
    """By time, the part of the rate that a kW costs: its share of an interval, or its chance."""
    intervals: TimeSpans | None = None
    watch: Watch | None = None
    steps: range = range(sys.maxsize)
    """Those of the `whole` horizon that are left."""

    @property
    def weight(self) -> Array:
        return self.whole[self.steps.start : self.steps.stop]

    def during(self, steps: slice) -> Self:
        return replace(self, steps=self.steps[steps])

    def known_at(self, instant: int) -> Self:
        return replace(self, whole=self.watch.chances(instant)) if self.watch else self


@dataclass(frozen=True, eq=False)
class CoincidentRates(Stream):
    kind, section, position, monthly = "coincident", "tariff", 35, True
    parts: ClassVar = {"tariff_coincident": "Tariff: coincident peaks"}
    dated_keys: ClassVar = (_KEYS,)

    exposures: tuple[Exposure, ...]

    @classmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        if (tariff := inputs.spec.tariff) is None or not tariff.coincident:
            return None
        return cls(tuple(_exposure(inputs, *each) for each in enumerate(tariff.coincident)))

    @property
    def price(self) -> Array:
        """Of an imported kW, by time."""
        return np.sum([each.charge.rate * each.weight for each in self.exposures], axis=0)

    def premium(self, site: Site) -> Array:
        return self.price / site.timeline.step

    def sense_check(self, evidence: Evidence) -> Remarks:
        for index, each in enumerate(self.exposures):
            yield from far_off(evidence, (*_KEYS, index, "rate"), each.charge.rate, PER_KW)

    def during(self, steps: slice) -> Self:
        return replace(self, exposures=tuple(each.during(steps) for each in self.exposures))

    def known_at(self, instant: int) -> Self:
        return replace(self, exposures=tuple(each.known_at(instant) for each in self.exposures))


def weights_of(intervals: TimeSpans, timeline: Timeline) -> Array:
    """By interval and time, the share of the interval that lies in the step."""
    steps = (intervals.ends - intervals.starts) / (HOUR * timeline.step)
    return np.asarray(intervals.shares(timeline.edges) / steps[:, None])


def _exposure(inputs: StreamInputs, index: int, charge: CoincidentCharge) -> Exposure:
    timeline = inputs.timeline
    intervals = inputs.spans((*_KEYS, index, "intervals"), charge.intervals)
    if inputs.is_period or timeline.open_ended:
        for text in _billing_doubts(inputs, charge, intervals):
            inputs.findings.note(_KEYS, text)
    if inputs.in_hindsight:
        own = intervals.touching(timeline.edges)
        return Exposure(charge, weights_of(own, timeline).sum(axis=0), own)
    contests = [each for day in timeline.dates if (each := contest_of(charge, day))]
    if contests and charge.system_load is None:
        text = "A coincident charge has no `system_load`, so plans and dispatch leave it out."
        inputs.findings.note(_KEYS, text)
    if not contests or charge.system_load is None:
        return Exposure(charge, np.zeros(len(timeline)))
    now, since = inputs.bid_time or int(timeline.edges[0]), contests[0][0]
    watch = Watch(charge, _load(inputs, charge.system_load, since), timeline)
    for text in _data_doubts(watch, charge.system_load.series, since, now):
        inputs.findings.notices.append(FallbackNotice(text, inputs.spec.place(*_KEYS)))
    return Exposure(charge, watch.chances(now), watch=watch)


def _load(inputs: StreamInputs, ref: SeriesRef, since: dt.date) -> SystemLoad:
    """A series that is known ahead is its own forecast."""
    spec, timeline, name = inputs.spec, inputs.timeline, ref.series
    measured, forecast = inputs.records.get(name), inputs.ahead.get(spec.forecasts.get(name, name))
    if isinstance(series := spec.series[name], DailySeries | ValuesSeries):
        named = list(spec.scenarios.probabilities or ()) if spec.scenarios else []
        values = lay_inline(series, timeline, named, spec.currency).mean(axis=0)
        forecast = readings(timeline.edges[:-1], timeline.edges[1:], values, ref.dimension)
    measured, forecast = (
        replace(x, values=ref.applied(x.values)) if isinstance(x, Measurements) else None
        for x in (measured, forecast)
    )
    today = timeline.dates[0]
    days = min(since, today - PAST_DAYS * DAY), max(timeline.dates[-1], today + DAY)
    return SystemLoad.of(measured, forecast, timeline.clock, days, timeline.step)


def _data_doubts(watch: Watch, name: str, since: dt.date, now: int) -> Iterator[str]:
    load, timeline = watch.load, watch.timeline
    start, read, today = (
        (day - load.first).days for day in (since, timeline.clock.date(now), timeline.dates[0])
    )
    if np.isnan(load.expected(now, timeline.dates[0]).load[today]).mean() > 0.25:
        yield (
            f"Series '{name}' has no forecast for the day and no whole day in the {PAST_DAYS} "
            "before it, so drc cannot avoid a coincident peak. Add the system's latest load."
        )
        return
    if np.isnan(load.forecast[today]).mean() > 0.25:
        yield (
            f"Series '{name}' has no `forecast` for the day, so the chance of a coincident peak "
            "comes from its latest days alone, and drc acts on more days than it would need to."
        )
    # The latest day's readings may not have been published yet.
    if (np.isnan(load.measured[start : read - 1]).mean(axis=1) > 0.25).any():
        yield (
            f"Series '{name}' lacks readings on some days since {since}, so drc has to estimate "
            "the peak that a day must pass. Add them."
        )


def _billing_doubts(
    inputs: StreamInputs, charge: CoincidentCharge, intervals: TimeSpans
) -> Iterator[str]:
    timeline, step = inputs.timeline, HOUR * inputs.timeline.step
    own = intervals.touching(timeline.edges)
    if len(own) and (shortest := (own.ends - own.starts).min()) < step:
        yield (
            f"A coincident interval lasts {duration(shortest)}, and a step {duration(step)}. It is "
            "billed on its step's mean import. Set `horizon.step` to the interval's length."
        )
    if not inputs.is_period:
        return
    if not len(own) and any(contest_of(charge, day) for day in timeline.dates):
        yield "None of a coincident charge's `intervals` lies in the period, so it costs nothing."
    if len(own) and any(each.asset.investment for each in inputs.spec.declared(absent=True)):
        yield (
            "Sizing knows the coincident intervals in advance. A running site does not, and needs "
            "storage for two hours or more to cover them. Backtest the sizes before you buy."
        )
