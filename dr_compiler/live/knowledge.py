"""All that the service knows at one moment, and the sites that it makes of that."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.forecast import BEYOND_HOURS, Forecast, outlook_site
from dr_compiler.data.records import HOUR, Instants, Measurements
from dr_compiler.live import splicing
from dr_compiler.live.history import metered_peaks, site_meter, with_given
from dr_compiler.live.links import Event, with_events
from dr_compiler.live.peaks import Months, with_peaks
from dr_compiler.problems import InputError, Notice
from dr_compiler.scenarios import Site, build_site
from dr_compiler.scenarios.clock import Clock
from dr_compiler.scenarios.history import Records, step_spans
from dr_compiler.scenarios.horizon import make_timeline
from dr_compiler.scenarios.tariff import with_series
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.scenarios.trace import Trace
from dr_compiler.scenarios.uses import factors, on_horizon
from dr_compiler.solver.settings import DISPATCH_SCENARIOS
from dr_compiler.spec import Spec
from dr_compiler.spec.series import DailySeries, ValuesSeries
from dr_compiler.spec.units import Dimension, parse_unit
from dr_compiler.studies.backtest.carry import Carry, continued
from dr_compiler.studies.backtest.day import lay_day


def on_day(spec: Spec, day: dt.date) -> Spec:
    return spec.with_overrides({"horizon.day": day.isoformat(), "horizon.days": 1})


def clock_of(spec: Spec) -> Clock:
    return Clock(ZoneInfo(spec.timezone))


class StandIn(Notice):
    """Says what takes the place of data without which there would be no plan."""


@dataclass(frozen=True, eq=False)
class Knowledge:
    spec: Spec
    files: Records
    given: Records
    events: tuple[Event, ...]
    months: Months

    @cached_property
    def records(self) -> Records:
        return with_given(self.spec, self.files, self.given)

    @cached_property
    def meter(self) -> Measurements | None:
        return site_meter(self.spec, self.records, self.given)

    def metered(self, edges: Instants, now: int) -> Array:
        """The site's mean import between these instants. NaN where the meter lacks it."""
        if self.meter is None:
            return np.full(len(edges) - 1, np.nan)
        return Trace.of(self.meter, now).means(edges[:-1], edges[1:])

    def bidding(self, day: dt.date, carry: Carry | None) -> Site:
        """The spec's own scenarios, from the state in which the day before is to end."""
        site, _ = self._laid(day, partial(build_site, beyond=BEYOND_HOURS))
        return self._from(site, carry)

    def forecast(self, day: dt.date, carry: Carry | None) -> Forecast:
        site, records = self._laid(day, partial(outlook_site, scenarios=DISPATCH_SCENARIOS))
        return Forecast.of(self._from(site, carry), records)

    def actual(self, day: dt.date) -> Site:
        """As it was measured. Raises `InputError` if it was not."""
        return self._amended(lay_day(self.spec, self.records, day, 1).actual)

    def dimension(self, name: str) -> Dimension | None:
        """Of a series in use. None for one of sessions."""
        if isinstance(series := self.spec.series[name], DailySeries | ValuesSeries):
            return parse_unit(series.unit, self.spec.currency).dimension.per_hour
        return getattr(self.files[name], "dimension", None)

    def _laid(self, day: dt.date, build: Callable[[Spec, Records], Site]) -> tuple[Site, Records]:
        """What `drc solve` would refuse for lack of fresh data, a running site must do without."""
        spec, records = on_day(self.spec, day), self.records
        try:
            return self._amended(build(spec, records)), records
        except InputError as error:
            meters, repeated = _lacking_meters(spec, error), list(_repeated(spec, records))
            if not (meters or repeated):
                raise
        records = {**records, **{name: record for name, record, _ in repeated}}
        site = self._amended(build(spec.with_overrides(dict.fromkeys(meters, "0 kW")), records))
        notices = map(StandIn, (*meters.values(), *(text for _, _, text in repeated)))
        return replace(site, notices=(*site.notices, *notices)), records

    def _amended(self, site: Site) -> Site:
        """With the values that were given for series written in the spec, and under the events."""
        series, edges = dict(site.series), site.timeline.edges
        for name in (series.keys() & self.given.keys() & self.spec.series.keys()) - set(self.files):
            record = self.given[name]
            if isinstance(record, Measurements) and record.dimension is self.dimension(name):
                series[name] = np.array([_over(row, record, edges) for row in series[name]])
        return with_events(with_series(site, series), self.events)

    def _from(self, site: Site, carry: Carry | None) -> Site:
        if carry is not None:
            readings = fitting(carry["readings"], site)
            site = continued(site, carry | {"readings": readings, "months": {}})
        return with_peaks(site, self.months)


def fitting(readings: Mapping[str, Mapping[str, float]], site: Site) -> dict[str, Any]:
    """Those that the site's assets have. The spec may have changed since they were read."""
    return {
        member.label: {n: x for n, x in readings[member.label].items() if n in member.start}
        for member in site.members
        if member.label in readings
    }


def _over(values: Array, record: Measurements, edges: Instants) -> Array:
    written = splicing.readings(edges[:-1], edges[1:], values, record.dimension)
    return Trace.of(splicing.overlaid(written, record)).means(edges[:-1], edges[1:])


def _lacking_meters(spec: Spec, error: InputError) -> dict[str, str]:
    """By the dotted keys of a peak so far that its series cannot give, what to say of it."""
    places = {problem.place for problem in error.problems}
    return {
        ".".join(map(str, keys)): (
            f"Series '{ref.series}' has no readings for this month, so the month's peak is only "
            "what the service has seen or been told."
        )
        for keys, ref in metered_peaks(spec).items()
        if spec.place(*keys) in places
    }


def _repeated(spec: Spec, records: Records) -> Iterator[tuple[str, Measurements, str]]:
    """Each series that is read for the day itself and lacks some of it, filled from days before."""
    timeline = make_timeline(spec)
    drawn = {name for names in factors(spec).values() for name in names}
    for name in (name for name in on_horizon(spec) if name not in drawn):
        if not isinstance(record := records.get(name), Measurements):
            continue
        trace, starts, ends = Trace.of(record), timeline.edges[:-1], timeline.edges[1:]
        lacking, earlier = ~trace.covers(starts, ends), _latest_day(trace, timeline)
        if lacking.any() and earlier is not None:
            values = trace.means(*step_spans(earlier, timeline))[lacking]
            filler = splicing.readings(starts[lacking], ends[lacking], values, record.dimension)
            since = timeline.clock.shown(starts[lacking][0])
            text = f"Series '{name}' lacks values from {since}, so those of {earlier} stand in."
            yield name, splicing.overlaid(record, filler), text


def _latest_day(trace: Trace, timeline: Timeline) -> dt.date | None:
    """On which a whole horizon of its values begins."""
    clock = timeline.clock
    last = min(clock.date(trace.ends[-1]), timeline.dates[0])
    days = (last - dt.timedelta(n) for n in range(2 + (last - clock.date(trace.starts[0])).days))
    return next((day for day in days if trace.covers(*step_spans(day, timeline)).all()), None)


def step_seconds(spec: Spec) -> int:
    return round(HOUR * spec.horizon.step)
