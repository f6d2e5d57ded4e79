"""A program's events on a site's steps, each with the baseline that a plan holds constant."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Instants
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.billing import BillingMonth
from dr_compiler.streams.programs.baseline import (
    Baseline,
    Call,
    Past,
    adjustment_span,
    clock_hours,
)
from dr_compiler.streams.programs.spec import DemandResponseProgram

MARGIN = 0.01
"""The share of the nomination by which a plan stays clear of a jump in the payment."""


class Means(NamedTuple):
    """How the mean import between some edges follows from the import in each step."""

    steps: NDArray[np.intp]
    weights: Array
    """By span and by those steps."""
    drawn: Array
    """What the time before the horizon adds to each mean."""
    hours: Array
    """Of each span, that are metered or on the horizon."""

    @classmethod
    def between(cls, edges: Instants, timeline: Timeline, past: Past) -> Self:
        on = timeline.edges
        steps = np.flatnonzero((on[:-1] < edges[-1]) & (on[1:] > edges[0]))
        starts, ends = edges[:-1, None], edges[1:, None]
        seconds = on[steps + 1].clip(starts, ends) - on[steps].clip(starts, ends)
        kw, passed = np.zeros(len(starts)), np.diff(edges.clip(max=on[0]))
        begun = passed > 0
        kw[begun] = past.trace.means(edges[:-1][begun], (edges[:-1] + passed)[begun])
        passed = np.where(np.isnan(kw), 0, passed)
        known = passed + seconds.sum(axis=1)
        whole = np.where(known > 0, known, np.nan)
        return cls(
            steps, seconds / whole[:, None], np.nan_to_num(kw) * passed / whole, known / HOUR
        )

    def of(self, net_import: Array) -> Array:
        """By scenario and span. NaN for a span of which nothing is known."""
        return net_import[:, self.steps] @ self.weights.T + self.drawn


@dataclass(frozen=True, eq=False)
class Enrolment:
    """The site in one program."""

    name: str
    rules: DemandResponseProgram
    calls: tuple[Call, ...]

    def month_hours(self, month: BillingMonth, timeline: Timeline) -> float:
        """Of all its known events in that month."""
        first, end = (timeline.clock.reaches(day) for day in (month.first, month.end))
        return sum(max(min(x.end, end) - max(x.start, first), 0) for x in self.calls) / HOUR

    def touching(self, timeline: Timeline) -> Iterator[Call]:
        first, last = timeline.edges[[0, -1]]
        return (x for x in self.calls if x.start < last and x.end > first)


@dataclass(frozen=True, eq=False)
class EventHours:
    """The clock hours of one event that have some time on the horizon. Arrays are by hour."""

    program: Enrolment
    baseline: Baseline
    edges: Instants
    means: Means
    months: tuple[BillingMonth, ...]
    worth: Array
    """The capacity payment that rests on each hour, at a factor of 1."""
    unadjusted: Array
    adjustment: float = 1.0
    """As a plan counts it: 1 until the event starts, so that nothing is done for its sake."""
    drift: float = 1.0
    """Until then, what the adjustment would be with no cap, by the part of its span that has
    passed. The true one lies between 1 and this, whatever its cap."""

    @classmethod
    def of(
        cls, program: Enrolment, baseline: Baseline, timeline: Timeline, day: int, now: float
    ) -> Self:
        """`day` is the billing day, and the meter is known until `now`."""
        call, past = baseline.call, baseline.past
        edges = clock_hours(timeline.clock, call.start, call.end)
        first = max(int(edges.searchsorted(timeline.edges[0], "right")) - 1, 0)
        edges = edges[first : edges.searchsorted(timeline.edges[-1]) + 1]
        means = Means.between(edges, timeline, past)
        months = tuple(BillingMonth.of(timeline.clock.date(x), day) for x in edges[:-1])
        hourly = [
            program.rules.full_payment(x.number) / program.month_hours(x, timeline) for x in months
        ]
        adjustment = drift = 1.0
        if (span := adjustment_span(baseline.rule, call)) is not None and now > span[0]:
            if now >= call.start:
                adjustment = float(baseline.adjustment(past.imports(span)[0]))
            else:
                span = span.clip(max=int(now))
                drift = float(baseline.ratio(past.imports(span)[0], span))
        worth = means.hours * hourly
        return cls(
            program, baseline, edges, means, months, worth, baseline.kw(edges), adjustment, drift
        )

    @property
    def rules(self) -> DemandResponseProgram:
        return self.program.rules

    @property
    def kw(self) -> Array:
        """The baseline that a plan counts on."""
        return self.adjustment * self.unadjusted
