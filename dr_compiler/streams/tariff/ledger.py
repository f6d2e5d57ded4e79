"""Monthly totals that days add to. A day is billed what it adds to the bills of all months."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.site.billing import BillingMonth, billing_months
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Carried

Ledger = dict[BillingMonth, Array]

_YEAR = 12


def days_in(timeline: Timeline, steps: slice) -> int:
    return int(timeline.day[steps.stop - 1] - timeline.day[steps.start]) + 1


def reported_months(site: Site) -> dict[BillingMonth, slice]:
    months, end = billing_months(site.timeline, site.spec.billing_day), site.timeline.reported
    return {m: slice(x.start, min(x.stop, end)) for m, x in months.items() if x.start < end}


def opened(earlier: Carried, key: str, site: Site) -> Ledger:
    """A year is dropped once a whole later one has been kept."""
    entries, billing_day = list(earlier.get(key, {}).items()), site.spec.billing_day
    kept = entries[_YEAR:] if len(entries) > 2 * _YEAR else entries
    return {BillingMonth.of(dt.date.fromisoformat(d), billing_day): np.array(x) for d, x in kept}


def as_json(ledger: Ledger) -> dict[str, list[float]]:
    return {str(month.first): totals.tolist() for month, totals in ledger.items()}


def booked(
    site: Site, before: Mapping[BillingMonth, float], after: Mapping[BillingMonth, float]
) -> Array:
    """By time, the change in each month's amount, at its last reported step."""
    amounts, months = np.zeros(len(site.timeline)), reported_months(site)
    for month, amount in after.items():
        amounts[months.get(month, slice(1)).stop - 1] += amount - before.get(month, 0.0)
    return amounts
