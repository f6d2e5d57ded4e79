"""A customer baseline: the mean import of earlier days that were like an event's."""

import datetime as dt
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Instants
from dr_compiler.forecast.clock import DAY, Clock
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.trace import Trace
from dr_compiler.streams.programs.spec import BaselineRule


class Call(NamedTuple):
    """One event of a program."""

    start: int
    end: int
    announced: float = -np.inf


def clock_hours(clock: Clock, start: int, end: int) -> Instants:
    """The edges of that time's parts, when it is cut at each full hour of the local clock."""
    local = clock.local(start)
    full = start - 60 * local.minute - local.second + HOUR
    return np.array([start, *range(full, end, HOUR), end], np.int64)


def dates_of(clock: Clock, start: int, end: int) -> list[dt.date]:
    first = clock.date(start)
    return [first + n * DAY for n in range((clock.date(end - 1) - first).days + 1)]


def adjustment_span(rule: BaselineRule, call: Call) -> Instants | None:
    if rule.adjust is None:
        return None
    opens = call.start - round(HOUR * rule.adjust.before)
    return np.array([opens, opens + max(round(HOUR * rule.adjust.lasting), 1)], np.int64)


@dataclass(frozen=True, eq=False)
class Past:
    """The site's imports, and which of its days may make a baseline."""

    trace: Trace
    clock: Clock
    types: DayTypes
    event_days: Container[dt.date]

    def imports(self, edges: Instants, earlier: dt.timedelta = 0 * DAY) -> Array:
        """The mean between each two edges, at the same clock time so many days earlier."""
        starts = np.array([self.clock.moved(x, -earlier) if earlier else x for x in edges[:-1]])
        return self.trace.means(starts, starts + np.diff(edges)).clip(min=0)

    def like_days(self, call: Call) -> Iterator[dt.timedelta]:
        """How long before the event each was, from the latest back to the meter's first."""
        own = dates_of(self.clock, call.start, call.end)
        first = self.clock.date(self.trace.starts[0]) if len(self.trace) else own[0]
        for earlier in (n * DAY for n in range(1, (own[0] - first).days + 1)):
            days = [day - earlier for day in own]
            if self.types.is_weekend(days[0]) == self.types.is_weekend(own[0]) and not any(
                day in self.event_days or day in self.types.holidays for day in days
            ):
                yield earlier


@dataclass(frozen=True, eq=False)
class Baseline:
    past: Past
    rule: BaselineRule
    call: Call
    found: dict[dt.timedelta, float]
    """By how long before the event it was, each like day's mean import in the event's hours."""
    unmetered: tuple[dt.timedelta, ...]
    """The like days among them that were passed over, for a gap in the meter."""

    @classmethod
    def of(cls, past: Past, rule: BaselineRule, call: Call) -> "Baseline":
        edges, span = clock_hours(past.clock, call.start, call.end), adjustment_span(rule, call)
        found, unmetered = dict[dt.timedelta, float](), []
        for earlier in past.like_days(call):
            kw = past.imports(edges, earlier)
            if np.isnan(kw).any() or (span is not None and np.isnan(past.imports(span, earlier))):
                unmetered.append(earlier)
                continue
            found[earlier] = float(np.average(kw, weights=np.diff(edges)))
            if len(found) == rule.days:
                break
        return cls(past, rule, call, found, tuple(unmetered))

    @property
    def is_complete(self) -> bool:
        return len(self.found) == self.rule.days

    @property
    def counted(self) -> list[dt.timedelta]:
        """Of equally high days, the later ones."""
        return sorted(sorted(self.found, key=lambda x: -self.found[x])[: self.rule.highest])

    def date(self, earlier: dt.timedelta) -> dt.date:
        return self.past.clock.date(self.call.start) - earlier

    def kw(self, edges: Instants) -> Array:
        """Between each two edges, before any adjustment."""
        return np.asarray(np.mean([self.past.imports(edges, x) for x in self.counted], axis=0))

    def ratio(self, own: Array | float, span: Instants) -> Array:
        """Of the day's `own` import to the baseline's. It is 1 where either is lacking."""
        usual = float(self.kw(span)[0])
        return np.asarray(np.nan_to_num(np.maximum(own, 0) / (usual or np.nan), nan=1.0))

    def adjustment(self, own: Array | float) -> Array:
        """The factor on the baseline, for this mean import in the adjustment's span."""
        span, adjust = adjustment_span(self.rule, self.call), self.rule.adjust
        if span is None or adjust is None:
            return np.ones(np.shape(own))
        return self.ratio(own, span).clip(1 - adjust.cap, 1 + adjust.cap)
