"""A period's fixed charges, and what brings its bills up to their minimum."""

import numpy as np

from dr_compiler.model.builder import Builder
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import TIME, Terms
from dr_compiler.streams.fixed.site import FixedRates
from dr_compiler.streams.tariff.ledger import days_in
from dr_compiler.streams.tariff.months import BY_MONTH, Months


@stream_models("fixed")
def add_fixed(b: Builder, rates: FixedRates, meter: RevenueMeter) -> list[Terms]:
    if not rates.is_period:
        return []
    months = Months(b)
    days = {month: days_in(b.site.timeline, steps) for month, steps in months.steps.items()}
    fixed = Terms(np.array([[rates.charge(*each)] for each in days.items()]))
    if not any(rates.minimum):
        return [fixed]
    bill = sum((*meter.charges_by_month, *map(months.sum, meter.charges_by_step)), fixed)
    least = np.array([[rates.least(*each)] for each in days.items()])
    most = b.draft.formulation.largest(bill) + max(least.max(), rates.minimum.year)
    top_up = b.variable("minimum", 0, most, where=least > 0, dims=BY_MONTH)
    meaning = "A month costs at least its minimum."
    b.constrain("minimum", bill + top_up >= least, meaning, least > 0, BY_MONTH)
    if not rates.minimum.year:
        return [fixed, top_up]
    year = np.arange(len(days)) // 12
    ends = np.diff(year, append=-1)[:, None] != 0
    shares = np.bincount(year, [count / month.days / 12 for month, count in days.items()])
    yearly = b.variable("annual_minimum", 0, 12 * most, where=ends, dims=BY_MONTH)
    paid = (bill + top_up + yearly).sum_by(year).take(year, TIME)
    enough = paid >= rates.minimum.year * shares[year, None]
    b.constrain("annual_minimum", enough, "A year costs at least its minimum.", ends, BY_MONTH)
    return [fixed, top_up, yearly]
