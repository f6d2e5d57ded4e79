"""What an event earns for the import that came of it, and the statement that shows how."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR
from dr_compiler.site.site import Site
from dr_compiler.streams.programs.baseline import adjustment_span, clock_hours
from dr_compiler.streams.programs.hours import EventHours, Means

_ROUNDING = 1e-5
"""A share that falls short of a jump by so little has reached it."""
_HOURS_AROUND = 2


def own_adjustment(event: EventHours, site: Site, net_import: Array) -> Array:
    """As the utility would find it from this import. A column, by scenario."""
    baseline = event.baseline
    if (span := adjustment_span(baseline.rule, baseline.call)) is None:
        return np.ones((1, 1))
    return baseline.adjustment(Means.between(span, site.timeline, baseline.past).of(net_import))


@dataclass(frozen=True, eq=False)
class Delivery:
    """Arrays are by scenario and hour, and money is what is earned."""

    event: EventHours
    site: Site
    net_import: Array
    adjustment: Array | float

    @cached_property
    def imported(self) -> Array:
        return self.event.means.of(self.net_import).clip(min=0)

    @cached_property
    def reduction(self) -> Array:
        return np.asarray(self.adjustment * self.event.unadjusted - self.imported)

    @cached_property
    def factor(self) -> Array:
        share, pays = (
            self.reduction / (self.event.rules.nomination or np.inf),
            self.event.rules.pays,
        )
        shares, factors = np.array(pays).T
        for jump in shares[1:][np.diff(shares) == 0]:
            share = np.where(np.abs(share - jump) <= _ROUNDING, jump, share)
        return np.asarray(np.interp(share, shares, factors))

    @property
    def kwh(self) -> Array:
        return self.event.means.hours * self.reduction.clip(min=0)

    @property
    def capacity(self) -> Array:
        return self.event.worth * self.factor

    @property
    def money(self) -> Array:
        return self.capacity + self.event.rules.energy_price * self.kwh

    def by_step(self) -> Array:
        weights, money = self.event.means.weights, np.zeros(self.net_import.shape)
        money[:, self.event.means.steps] = self.money @ (weights / weights.sum(axis=1)[:, None])
        return money

    @property
    def reported(self) -> np.ndarray:
        """The hours that are no part of the look-ahead."""
        return self.event.edges[:-1] < self.site.timeline.edges[self.site.timeline.reported]

    def total(self, by_hour: Array) -> float:
        """The expected sum over those."""
        return float(self.site.probability @ by_hour @ self.reported)

    def statement(self) -> dict[str, Any]:
        """With several scenarios, each figure is an expected value."""
        event, baseline, local = self.event, self.event.baseline, self.site.timeline.clock.local
        adjustment = float(
            self.site.probability @ (self.adjustment + 0 * self.imported[:, :1])[:, 0]
        )
        by_hour = self.imported, self.reduction, self.factor, self.money
        imported, reduction, factor, money = (self.site.probability @ x for x in by_hour)
        return {
            "program": event.program.name,
            "start": local(baseline.call.start).isoformat(),
            "end": local(baseline.call.end).isoformat(),
            "nomination_kw": event.rules.nomination,
            "days": [str(baseline.date(x)) for x in baseline.counted],
            "days_not_highest": [
                str(baseline.date(x)) for x in baseline.found if x not in baseline.counted
            ],
            "days_unmetered": [str(baseline.date(x)) for x in baseline.unmetered],
            "adjustment": adjustment if baseline.rule.adjust else None,
            "hours": [
                {
                    "start": local(event.edges[n]).isoformat(),
                    "end": local(event.edges[n + 1]).isoformat(),
                    "month": str(event.months[n]),
                    "hours": float(event.means.hours[n]),
                    "baseline_kw": adjustment * float(event.unadjusted[n]),
                    "import_kw": float(imported[n]),
                    "reduction_kw": float(reduction[n]),
                    "factor": float(factor[n]) if event.worth[n] else None,
                    "earned": float(money[n]),
                }
                for n in np.flatnonzero(self.reported)
            ],
            "earned": self.total(self.money),
            "around": self._around(),
        }

    def _around(self) -> dict[str, Any]:
        """The import and the baseline before any adjustment, from before that until afterwards."""
        baseline, timeline = self.event.baseline, self.site.timeline
        call, span = baseline.call, adjustment_span(baseline.rule, baseline.call)
        first = min(call.start - _HOURS_AROUND * HOUR, call.start if span is None else span[0])
        whole = clock_hours(timeline.clock, int(first), call.end + _HOURS_AROUND * HOUR)
        edges = np.union1d(whole, call[:2])
        own = self.site.probability @ Means.between(edges, timeline, baseline.past).of(
            self.net_import
        )
        return {
            "edges": [timeline.clock.local(x).isoformat() for x in edges],
            "import_kw": _numbers(own),
            "unadjusted_kw": _numbers(baseline.kw(edges)),
        }


def _numbers(values: Array) -> list[float | None]:
    return [round(x, 3) if np.isfinite(x) else None for x in values.tolist()]
