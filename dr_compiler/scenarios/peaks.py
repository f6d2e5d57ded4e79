"""Demand charges: the steps that each one meters, and the month's peak so far."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.phrases import listed
from dr_compiler.scenarios.findings import Findings
from dr_compiler.scenarios.history import Records
from dr_compiler.scenarios.site import PeakCharge
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.scenarios.trace import Trace
from dr_compiler.spec.series import FileSeries
from dr_compiler.spec.values import KeyPath, SeriesRef, Varying


@dataclass(frozen=True)
class Demand:
    """A demand charge, from the spec or from a rate record."""

    name: str
    rate: float
    interval: float | None
    applies: Callable[[Timeline], NDArray[np.bool_]]
    """The steps that count towards its peak."""
    keys: KeyPath
    peak_so_far: Varying | None
    peak_keys: KeyPath


def lay_peaks(
    demands: Sequence[Demand], records: Records, timeline: Timeline, findings: Findings
) -> tuple[PeakCharge, ...]:
    """A charge for each month of the horizon in which a demand charge applies."""
    months = np.asarray(timeline.starts.month)
    peaks, from_zero = [], []
    for demand in demands:
        steps = demand.applies(timeline) & (demand.rate > 0)
        if not steps.any():
            continue
        if (first := steps & (months == months[0])).any():
            so_far = _peak_so_far(demand, records, timeline, findings)
            intervals = _intervals(demand, first, timeline)
            peaks.append(PeakCharge(demand.name, demand.rate, so_far, intervals))
            from_zero += [demand] if demand.peak_so_far is None else []
        if (second := steps & (months != months[0])).any():
            month = f"{timeline.dates[-1]:%Y-%m}"
            intervals = _intervals(demand, second, timeline)
            peaks.append(PeakCharge(f"{demand.name} in {month}", demand.rate, 0.0, intervals))
            findings.note(
                ("horizon",),
                f"The horizon reaches into {month}, whose demand charges start from a peak of "
                "zero: its first days carry that month's whole charge.",
            )
    if from_zero:
        findings.note(
            from_zero[0].keys,
            f"`peak_so_far` is not given for {listed([repr(d.name) for d in from_zero])}, so it is "
            "zero, and one day carries the month's whole demand charge. Give the month's peak so "
            "far, or a meter series.",
        )
    return _named_apart(peaks)


def _named_apart(peaks: Sequence[PeakCharge]) -> tuple[PeakCharge, ...]:
    seen: Counter[str] = Counter()
    named = []
    for peak in peaks:
        seen[peak.name] += 1
        number = seen[peak.name]
        named.append(peak if number == 1 else replace(peak, name=f"{peak.name} ({number})"))
    return tuple(named)


def _seconds(demand: Demand, timeline: Timeline) -> tuple[int, int]:
    """The metering interval and the step."""
    return round(HOUR * (demand.interval or timeline.step)), round(HOUR * timeline.step)


def _intervals(demand: Demand, steps: NDArray[np.bool_], timeline: Timeline) -> NDArray[np.int64]:
    interval, step = _seconds(demand, timeline)
    blocks = timeline.blocks(demand.interval if interval > step else None)
    intervals = np.full(len(timeline), -1)
    intervals[steps] = np.unique(blocks[steps], return_inverse=True)[1]
    return intervals


def _peak_so_far(demand: Demand, records: Records, timeline: Timeline, findings: Findings) -> float:
    given = demand.peak_so_far
    if not isinstance(given, SeriesRef):
        return given or 0.0
    if not isinstance(findings.spec.series[given.series], FileSeries):
        findings.refuse(
            demand.peak_keys,
            f"series '{given.series}' holds no days before the planned one.",
            "Name a meter series from a file, or write the peak, such as 310 kW.",
        )
    record = records.get(given.series)
    if not isinstance(record, Measurements):
        return 0.0
    return _metered_peak(demand, given, record, timeline, findings)


def _metered_peak(
    demand: Demand, meter: SeriesRef, record: Measurements, timeline: Timeline, findings: Findings
) -> float:
    """The highest mean over a metering interval, from the month's start to the planned day."""
    clock, first, now = timeline.clock, timeline.dates[0].replace(day=1), int(timeline.edges[0])
    interval, step = _seconds(demand, timeline)
    # Steps that divide an hour keep to the clock when it changes.
    fine = int(np.gcd.reduce([interval, step, HOUR]))
    month = Timeline.starting(clock, first, fine / HOUR, (now - clock.reaches(first)) // fine)
    if not len(month) or not (steps := demand.applies(month)).any():
        return 0.0
    intervals = _intervals(replace(demand, interval=interval / HOUR), steps, month)[steps]
    trace = Trace.of(record, now)
    power = meter.scale * trace.means(month.edges[:-1][steps], month.edges[1:][steps])
    means = np.bincount(intervals, power) / np.bincount(intervals)
    if np.isnan(means).all():
        findings.refuse(
            demand.peak_keys,
            f"series '{meter.series}' has no readings for '{demand.name}' from {first} up to the "
            "planned day.",
            "Add this month's readings, or write the peak, such as 310 kW.",
        )
        return 0.0
    keys, low = ("series", meter.series), "so the peak so far may be too low."
    if (missing := np.isnan(power)).any():
        days = listed(list(dict.fromkeys(month.starts[steps][missing].date)))
        findings.note(keys, f"Series '{meter.series}' lacks readings on {days}, {low}")
    if (reading := np.median((trace.ends - trace.starts)[trace.ends > month.edges[0]])) > interval:
        findings.note(
            keys,
            f"Series '{meter.series}' has readings of {reading / 60:g} min, and demand is metered "
            f"over {interval / 60:g} min, {low}",
        )
    return max(float(np.nanmax(means)), 0.0)
