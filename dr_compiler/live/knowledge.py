"""All that the service knows at one moment, and the sites that it makes of that."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.mpc.outlook import BEYOND_HOURS, Forecast, outlook_site
from dr_compiler.control.past_day import actual_site, lay_day
from dr_compiler.control.state.carry import Carry, continued
from dr_compiler.data import splicing
from dr_compiler.data.events import Event
from dr_compiler.data.records import Instants, Measurements
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.trace import Trace
from dr_compiler.live.balance import MeterBalance
from dr_compiler.live.days import on_day
from dr_compiler.live.history import mean_import, screened_meter, site_meter, with_given
from dr_compiler.live.peaks import Months, with_peaks
from dr_compiler.problems import InputError
from dr_compiler.site import Site, build_site
from dr_compiler.site.first_days import on_what_there_is
from dr_compiler.site.stream import with_events
from dr_compiler.solver.settings import DISPATCH_SCENARIOS
from dr_compiler.spec import Spec
from dr_compiler.spec.quantities.units import Dimension, parse_unit
from dr_compiler.spec.sections.series import DailySeries, ValuesSeries


@dataclass(frozen=True, eq=False)
class Knowledge:
    spec: Spec
    files: Records
    given: Records
    events: tuple[Event, ...]
    told: Months
    """The peaks that no stored reading shows."""
    months: Months
    """Those, raised by the meter."""

    @cached_property
    def records(self) -> Records:
        return with_given(self.spec, self.files, self.given)

    @cached_property
    def meter(self) -> Measurements | None:
        return site_meter(self.spec, self.records, self.given)

    @cached_property
    def balance(self) -> MeterBalance | None:
        return MeterBalance.of(self.spec)

    @cached_property
    def screened(self) -> Measurements | None:
        """The part of the `meter` that the service was given."""
        return screened_meter(self.spec, self.given)

    def metered(self, edges: Instants, now: int) -> Array:
        """The site's mean import between these instants. NaN where the meter lacks it."""
        return mean_import(self.meter, edges, now)

    def bidding(self, day: dt.date, carry: Carry | None) -> Site:
        """The spec's own scenarios, from the state in which the day before is to end."""
        site = self._amended(self._bidding(day), self.events)
        return with_peaks(starting_from(site, carry), self.months)

    def forecast(self, day: dt.date, carry: Carry | None) -> Forecast:
        build = partial(outlook_site, scenarios=DISPATCH_SCENARIOS)
        site, records = on_what_there_is(on_day(self.spec, day), self.records, build)
        site = self._amended(site, self.events)
        return Forecast.of(with_peaks(starting_from(site, carry), self.months), records)

    def past(self, day: dt.date, events: Sequence[Event]) -> tuple[Site, Site]:
        """As it looked when its bid was due, and as it was measured. Raises `InputError`."""
        spec = on_day(self.spec, day)
        try:
            laid = lay_day(spec, self.records, day, 1)
            bidding, actual = laid.bidding, laid.actual
        except InputError:
            actual, bidding = actual_site(spec, self.records, day), self._bidding(day).unforeseen()
        return self._amended(bidding, events), self._amended(actual, events)

    def dimension(self, name: str) -> Dimension | None:
        """Of a series in use. None for one of sessions."""
        if isinstance(series := self.spec.series[name], DailySeries | ValuesSeries):
            return parse_unit(series.unit, self.spec.currency).dimension.per_hour
        return getattr(self.files[name], "dimension", None)

    def _bidding(self, day: dt.date) -> Site:
        build = partial(build_site, beyond=BEYOND_HOURS)
        return on_what_there_is(on_day(self.spec, day), self.records, build, for_a_bid=True)[0]

    def _amended(self, site: Site, events: Sequence[Event]) -> Site:
        """With the values that were given for series written in the spec, and under the events."""
        series, edges = dict(site.series), site.timeline.edges
        for name in (series.keys() & self.given.keys() & self.spec.series.keys()) - set(self.files):
            record = self.given[name]
            if isinstance(record, Measurements) and record.dimension is self.dimension(name):
                series[name] = np.array([_over(row, record, edges) for row in series[name]])
        if (meter := self.screened) is not None:
            site = replace(site, streams=tuple(x.metered_by(meter) for x in site.streams))
        return with_events(replace(site, series=series), events)


def starting_from(site: Site, carry: Carry | None) -> Site:
    if carry is None:
        return site
    return continued(site, carry | {"readings": fitting(carry["readings"], site), "months": {}})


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
