"""What a period costs more under drc's dispatch than with foresight."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.mpc.storage_value import settling_cost
from dr_compiler.physics import Outcome
from dr_compiler.physics.bill import bill_lines
from dr_compiler.site.billing import BillingMonth
from dr_compiler.studies.backtest.running import Record
from dr_compiler.studies.size.dispatching import POLICY, USUAL, Days


def lived(chains: Sequence[Days]) -> dict[dt.date, Record]:
    return {date: x for days in chains for date, x in days.items() if not isinstance(x, str)}


def shortfall(foresight: Outcome, chains: Sequence[Days]) -> dict[BillingMonth, float]:
    """By each month that has a dispatched day.

    The dispatched days take their places in the period, which is then billed as a whole. Each
    other day is taken to lose as much as their mean, and to set no peak.
    """
    site, days = foresight.site, lived(chains)
    scale, monthly = (
        len(site.timeline.dates) / len(days),
        {x.kind for x in site.streams if x.monthly},
    )
    lost = defaultdict[BillingMonth, float](float)

    def month(date: dt.date) -> BillingMonth:
        return BillingMonth.of(date, site.spec.billing_day)

    planned = foresight.net_import, foresight.plan.bid
    for sign, flows in ((1, _spliced(foresight, days)), (-1, planned)):
        for line in bill_lines(site, *flows, foresight.reactive_import, foresight.replays):
            lost[line.month] += sign * line.amount * (1 if line.part in monthly else scale)
    for date, day in days.items():
        lost[month(date)] += scale * _own_costs_beyond(foresight, date, day)
    for date, last in (max(own.items()) for each in chains if (own := lived([each]))):
        stored = (last["policies"][name]["stored"] for name in (POLICY, USUAL))
        lost[month(date)] += settling_cost(*stored)
    # A month with no dispatched day can differ too, by a ratchet or a credit that is carried on.
    counted = sorted({month(date) for date in days})
    rest = sum(amount for each, amount in lost.items() if each not in counted) / len(counted)
    return {each: lost[each] + rest for each in counted}


def _steps(foresight: Outcome, date: dt.date) -> slice:
    timeline = foresight.site.timeline
    number = (date - timeline.dates[0]).days
    return slice(*timeline.day.searchsorted([number, number + 1]))


def _spliced(foresight: Outcome, days: dict[dt.date, Record]) -> tuple[Array, Array | None]:
    power, bid = foresight.net_import.copy(), foresight.plan.bid
    bid = None if bid is None else np.array(bid)
    for date, day in days.items():
        steps, columns = _steps(foresight, date), day["steps"][POLICY]
        power[0, steps] = columns["import_kw"]
        if bid is not None:
            bid[steps] = columns["bid_kw"]
    return power, bid


def _own_costs_beyond(foresight: Outcome, date: dt.date, day: Record) -> float:
    """Of what the assets cost apart from the meter, such as fuel and wear."""
    costs = [pair for _, replay in foresight.replays for pair in replay.costs.items()]
    spent, steps = day["policies"][POLICY]["cost_by_part"], _steps(foresight, date)
    planned = sum(cost[0, steps].sum() for _, cost in costs)
    return float(sum(spent.get(part, 0.0) for part in dict(costs)) - planned)
