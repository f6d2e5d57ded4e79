"""The month's peak of each demand charge: what was told, and what the stored readings show."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from dr_compiler.control.state.remainder import steps_metered
from dr_compiler.data import splicing
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.live.days import clock_of
from dr_compiler.live.history import bearing_on, mean_import, metered_peaks
from dr_compiler.physics.bill import running_demand, running_peak
from dr_compiler.site import Site
from dr_compiler.site.billing import BillingMonth, PeakCharge
from dr_compiler.site.stream import Stream, StreamInputs, read_stream_files, streams_of
from dr_compiler.spec import Spec
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.values import SeriesRef

Months = dict[str, dict[str, float]]
"""Peaks by billing month and charge, as streams carry them. The spec's hold for the first."""


def month_of(spec: Spec, day: dt.date) -> BillingMonth:
    return BillingMonth.of(day, spec.billing_day)


def month_at(spec: Spec, instant: int) -> BillingMonth:
    return month_of(spec, clock_of(spec).date(instant))


def charges(site: Site) -> list[PeakCharge]:
    """Those of the billing month in which the site's horizon starts."""
    month = BillingMonth.planned(site.spec, site.timeline)
    return [peak for peak in site.peak_charges if peak.month == month]


def laid(spec: Spec, month: BillingMonth) -> tuple[Timeline, list[PeakCharge]]:
    """A whole month and its charges, with the peaks that the spec writes as a power."""
    timeline, streams = _streams_in(spec, month)
    return timeline, [peak for x in streams for peak in x.peak_charges if peak.month == month]


def _streams_in(spec: Spec, month: BillingMonth) -> tuple[Timeline, tuple[Stream, ...]]:
    clock, step = clock_of(spec), spec.horizon.step
    steps = math.ceil((clock.reaches(month.end) - clock.reaches(month.first)) / round(HOUR * step))
    timeline = Timeline.starting(clock, month.first, step, steps)
    timeline = timeline.with_holidays(DayTypes.of(spec.holidays).holidays)
    findings = Findings(spec)
    return timeline, streams_of(StreamInputs(timeline, {}, read_stream_files(findings), findings))


def charged_on(site: Site, day: dt.date) -> Site:
    """With the charges of an earlier day's month, for reading that day's state."""
    timeline, streams = _streams_in(site.spec, month_of(site.spec, day))
    steps = timeline.day == timeline.dates.index(day)
    return replace(site, streams=streams).with_peak_charges(
        lambda peak: replace(peak, interval=peak.interval[steps].max(keepdims=True))
    )


def with_peaks(site: Site, months: Months) -> Site:
    """A peak that the spec states holds for the service's first month. A meter's always does."""
    kept, metered = site.continued({"months": months}), {x.name: x for x in site.peak_charges}
    if not metered_peaks(site.spec):
        return kept
    return kept.with_peak_charges(
        lambda own: replace(
            own,
            peak_so_far=max(own.peak_so_far, metered[own.name].peak_so_far),
            day_peaks=metered[own.name].day_peaks,
            past_peaks=_higher(own.past_peaks, metered[own.name].past_peaks, site.spec),
        )
    )


def so_far(site: Site, months: Months) -> dict[str, float]:
    """By the name of the charge."""
    return {peak.name: peak.peak_so_far for peak in charges(with_peaks(site, months))}


def with_month(months: Months, month: BillingMonth, peaks: Mapping[str, float]) -> Months:
    """With these peaks, by charge."""
    return dict(sorted((months | {str(month): {**months.get(str(month), {}), **peaks}}).items()))


def stated(spec: Spec, month: BillingMonth) -> dict[str, float]:
    return {peak.charge: float(peak.peak_so_far) for peak in laid(spec, month)[1]}


def opened(spec: Spec, told: Months, month: BillingMonth) -> Months:
    """With the spec's peaks, if this is the service's first month."""
    if told and min(told) <= str(month):
        return told
    return with_month(told, month, {name: kw for name, kw in stated(spec, month).items() if kw})


def stated_peaks(spec: Spec) -> list[str]:
    """Changes when the user writes another peak so far."""
    tariff = spec.tariff
    holders = (tariff, tariff.reactive, *tariff.demand) if tariff else ()
    return [repr(holder and holder.peak_so_far) for holder in holders]


class MeteredPeaks:
    """Works a month's out anew only when its readings have changed."""

    def __init__(self, spec: Spec) -> None:
        self._spec, self._clock = spec, clock_of(spec)
        self._known: dict[BillingMonth, tuple[int, dict[str, float]]] = {}

    def raising(self, told: Months, meter: Measurements | None, now: int) -> Months:
        """What was `told`, where the meter shows no more, from its first month on."""
        if meter is None or not told or self._spec.tariff is None:
            return told
        months, month = told, month_at(self._spec, now)
        while str(month) >= min(told) and self._clock.reaches(month.end) > meter.starts[0]:
            own, shown = told.get(str(month), {}), self._shown(month, meter, now)
            if higher := {name: kw for name, kw in shown.items() if kw > own.get(name, 0.0)}:
                months = with_month(months, month, higher)
            month -= 1
        return months

    def _shown(self, month: BillingMonth, meter: Measurements, now: int) -> dict[str, float]:
        start, end = self._clock.reaches(month.first), self._clock.reaches(month.end)
        if not len((readings := bearing_on(meter, start, end, now)).values):
            return {}
        checksum = splicing.checksum(readings, readings.starts[0], readings.ends[-1])
        if month not in self._known or self._known[month][0] != checksum:
            self._known[month] = checksum, dict(self._highest(month, readings, now))
        return self._known[month][1]

    def _highest(
        self, month: BillingMonth, meter: Measurements, now: int
    ) -> Iterator[tuple[str, float]]:
        """A kW is at least a kVA, and says nothing of kvar."""
        timeline, found = laid(self._spec, month)
        power = np.nan_to_num(mean_import(meter, timeline.edges, now))[None]
        step = timeline.step_at(now)[0]
        for peak in found:
            if peak.unit != "kvar":
                # A month that is over counts in a ratchet, by what it was billed for.
                of = running_peak if step < len(timeline) else running_demand
                kw = of(replace(peak, peak_so_far=0.0, expected_peak=0.0), power)
                yield peak.charge, float(kw[0, min(step, len(timeline) - 1)])


def _higher(
    own: Mapping[BillingMonth, float], of_spec: Mapping[BillingMonth, float], spec: Spec
) -> Mapping[BillingMonth, float]:
    """A `past_peak` that is written as a power stands only for months that the service lacks."""
    ratchets = (
        [spec.tariff.ratchet, *(x.ratchet for x in spec.tariff.demand)] if spec.tariff else []
    )
    if all(isinstance(x.past_peak, SeriesRef | None) for x in ratchets if x):
        return {month: max(kw, of_spec[month]) for month, kw in own.items()}
    return own


def interval_starts(site: Site, step: int) -> dict[str, int]:
    """When the running metering interval of each charge per kW began."""
    return {
        peak.name: int(site.timeline.edges[step - steps_metered(peak, step)])
        for peak in charges(site)
        if peak.unit == "kW"
    }
