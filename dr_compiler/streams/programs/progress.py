"""A program's events as they come and run: by the meter so far, and by dispatch's outlook."""

from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.events import EventProgress, HourProgress
from dr_compiler.data.records import HOUR, Instants
from dr_compiler.forecast.trace import Trace
from dr_compiler.site.billing import BillingMonth
from dr_compiler.site.site import Site
from dr_compiler.streams.programs.baseline import Baseline, Past, adjustment_span, clock_hours
from dr_compiler.streams.programs.earnings import Delivery
from dr_compiler.streams.programs.hours import Enrolment, EventHours, Means


def progress_of(
    program: Enrolment, baseline: Baseline, site: Site, outlook: Trace
) -> EventProgress:
    """The baseline must be complete. The `outlook` is the meter, and then the expected import."""
    call, past = baseline.call, baseline.past
    edges, span = (
        clock_hours(past.clock, call.start, call.end),
        adjustment_span(baseline.rule, call),
    )
    until = min(int(past.trace.ends[~past.trace.filled][-1]), call.end)
    adjustment = None
    if span is not None and span[1] <= until and np.isfinite(own := past.imports(span)[0]):
        adjustment = float(baseline.adjustment(own))
    so_far, expected = (
        _delivery(program, baseline, site, source, edges, end, adjustment)
        for source, end in ((past, until), (replace(past, trace=outlook), call.end))
    )
    kw = (expected.adjustment * expected.event.unadjusted).tolist()
    columns = (map(_known, x[0]) for x in (so_far.imported, so_far.reduction, expected.reduction))
    hours = zip(edges[:-1].tolist(), edges[1:].tolist(), kw, *columns, strict=True)
    is_foreseen = bool(np.isfinite(expected.imported).all())
    return EventProgress(
        program.name,
        call.start,
        call.end,
        program.rules.nomination,
        days=tuple(str(baseline.date(x)) for x in baseline.counted),
        adjustment=adjustment,
        baseline_kw=float(np.average(kw, weights=np.diff(edges))),
        metered_until=until if until > call.start else None,
        reduction_kw=_mean_reduction(so_far),
        earned=float(np.nansum(so_far.money)) if so_far.event.means.hours.any() else None,
        expected_reduction_kw=_mean_reduction(expected) if is_foreseen else None,
        expected_earned=float(expected.money.sum()) if is_foreseen else None,
        hours=tuple(HourProgress(*hour) for hour in hours),
    )


def _delivery(
    program: Enrolment,
    baseline: Baseline,
    site: Site,
    source: Past,
    edges: Instants,
    until: int,
    adjustment: float | None,
) -> Delivery:
    """By that source's imports until then. An hour that it lacks is NaN, and has no length."""
    passed = edges.clip(max=until)
    begun, kw = np.diff(passed) > 0, np.full(len(edges) - 1, np.nan)
    kw[begun] = source.trace.means(passed[:-1][begun], passed[1:][begun])
    hours = np.where(np.isnan(kw), 0, np.diff(passed) / HOUR)
    months = tuple(BillingMonth.of(source.clock.date(x), site.spec.billing_day) for x in edges[:-1])
    hourly = [
        program.rules.full_payment(x.number) / program.month_hours(x, site.timeline) for x in months
    ]
    means = Means(np.zeros(0, np.intp), np.zeros((len(kw), 0)), kw, hours)
    event = EventHours(program, baseline, edges, means, months, hours * hourly, baseline.kw(edges))
    return Delivery(event, site, np.zeros((1, 0)), 1.0 if adjustment is None else adjustment)


def _mean_reduction(delivery: Delivery) -> float | None:
    hours = delivery.event.means.hours
    return float(np.nansum(delivery.reduction * hours) / hours.sum()) if hours.any() else None


def _known(value: Array) -> float | None:
    return float(value) if np.isfinite(value) else None
