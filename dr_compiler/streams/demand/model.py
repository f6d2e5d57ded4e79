"""A tariff's charges on peaks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dr_compiler.arrays import Flags
from dr_compiler.model.builder import Builder
from dr_compiler.model.expected_cost import BY_ERROR, PossibleRise, possible_rise, prefer_expected
from dr_compiler.model.grid import Connection
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.reactive import apparent
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import TIME, Terms
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.network import has_reactive_power
from dr_compiler.spec.equipment.electrical import PowerUnit
from dr_compiler.streams.demand.site import DemandRates
from dr_compiler.streams.tariff.months import Months

_ONCE, _EACH_ERROR = ("scenario",), ("scenario", "error")


@stream_models("demand")
def add_demand(b: Builder, rates: DemandRates, meter: RevenueMeter) -> list[Terms]:
    charges = {
        f"peak_{n}": x for n, x in enumerate(rates.peak_charges, 1) if (x.interval >= 0).any()
    }
    units = sorted({charge.unit for charge in rates.peak_charges})
    meters = {unit: _meter(b, unit, meter.bought, meter.grid) for unit in units}
    errors, costs = possible_rise(b) if charges else None, []
    months, demand = Months(b), dict[PeakCharge, Terms]()
    looked_back_on = {x for charge in charges.values() for x in rates.looked_back_on(charge)}
    for name, charge in charges.items():
        metered, most = meters[charge.unit]
        intervals = _Intervals(charge)
        demand[charge] = intervals.means(metered) + intervals.begun
        if charge.days_averaged > 1:
            demand[charge] = _mean_of_days(b, name, charge, demand[charge], most)
        elif charge in looked_back_on:
            demand[charge] = _highest(b, name, demand[charge], most)
    for name, charge in charges.items():
        above = demand[charge] - charge.paid_for
        rise, cost = _charge_peak(b, name, charge, above, meters[charge.unit][1])
        for x in filter(demand.__contains__, rates.looked_back_on(charge)):
            floor = charge.ratchet_share * demand[x] <= charge.paid_for + rise
            meaning = "A month is billed for at least a share of an earlier month's peak."
            b.constrain(f"{name}_ratchet_{x.month.first:%Y_%m}", floor, meaning, dims=_ONCE)
        if rates.is_period:
            cost += float(charge.cost(charge.paid_for))
            meter.charges_by_month.append(months.only(charge.month) * cost)
        costs.append(cost)
        if charge.unit != "kvar" and charge.days_averaged == 1 and (errors or charge.later_peaks):
            intervals = _Intervals(charge)
            above -= intervals.means(meter.sold)
            peak = _possible_peak(b, name, above, intervals, rise, errors)
            prefer_expected(b, _month_cost(b, name, charge, peak), cost)
    return costs


def _meter(b: Builder, unit: PowerUnit, bought: Terms, grid: Connection) -> tuple[Terms, float]:
    """What a demand charge in this unit meters in each step, and the most that this can be."""
    if unit == "kW" or not has_reactive_power(b.site.spec):
        return bought, float(np.max(grid.most_import))
    reactive, most = grid.wiring.reactive, grid.wiring.most_reactive
    if unit == "kVA":
        most = grid.most_import + most
        return apparent(b, "meter", bought, reactive, most, signed=True), float(np.max(most))
    lagging = b.variable("lagging", 0, most)
    b.constrain("lagging", reactive <= lagging, "The meter counts the kvar that the site draws.")
    return lagging, float(np.max(most))


class _Intervals:
    """A charge's metering intervals. `begun` is the part of each mean that is drawn already."""

    def __init__(self, charge: PeakCharge) -> None:
        counts = charge.interval >= 0
        numbers = np.unique(charge.interval[counts])
        self.of_step = np.where(counts, numbers.searchsorted(charge.interval), -1)
        self._share = np.append(charge.begun.share_left, np.ones(len(counts) - 1))
        running = numbers == charge.interval[0]
        steps = np.bincount(self.of_step[counts], self._share[counts])
        self._length = (steps + running * charge.begun.steps)[:, None]
        self.begun = running[:, None] * charge.begun.drawn / self._length

    def means(self, power: Terms) -> Terms:
        return (self._share[:, None] * power).sum_by(self.of_step) / self._length

    @property
    def ends(self) -> Flags:
        """The steps that are the last of one."""
        steps, ends = np.flatnonzero(self.of_step >= 0), np.zeros(len(self.of_step), bool)
        ends[steps[np.diff(self.of_step[steps], append=-1) != 0]] = True
        return ends


def _highest(b: Builder, name: str, means: Terms, most: float) -> Terms:
    peak = b.variable(f"{name}_own", 0, most, dims=_ONCE)
    b.indexes["interval"] = pd.RangeIndex(means.shape[TIME])
    meaning = "Each metering interval's import is within the month's own peak."
    b.constrain(f"{name}_metered", means <= peak, meaning, dims=("scenario", "interval"))
    return peak


def _mean_of_days(b: Builder, name: str, charge: PeakCharge, means: Terms, most: float) -> Terms:
    """Their mean peak is the least that a level, plus their mean excess over it, can be."""
    day = charge.day_of[np.unique(charge.interval[charge.interval >= 0])]
    day = np.unique(day, return_inverse=True)[1]
    before, *others = charge.other_days
    known = np.array([max(before, charge.peak_so_far), *[0.0] * day[-1], *others])[:, None]
    most, by_day = max(most, known.max()), ("scenario", "level")
    b.indexes |= {"level": pd.RangeIndex(len(known)), "interval": pd.RangeIndex(len(day))}
    level = b.variable(f"{name}_level", 0, most, dims=_ONCE)
    excess = b.variable(f"{name}_excess", 0, most, dims=by_day)
    meaning = "A day's peak is within the level of the highest days, plus its excess."
    b.constrain(f"{name}_known", level + excess >= known, meaning, known > 0, by_day)
    within = means <= level + excess.take(day, TIME)
    b.constrain(f"{name}_days", within, meaning, dims=("scenario", "interval"))
    return level + excess.sum(TIME) / charge.days_averaged


def _charge_peak(
    b: Builder, name: str, charge: PeakCharge, above: Terms, most: float
) -> tuple[Terms, Terms]:
    """The peak's rise and its cost. `above` is each interval's import less the free peak."""
    if len(blocks := list(charge.blocks(charge.paid_for, most))) > 1:
        rise, cost = _rise_through_tiers(b, name, blocks)
    else:
        rise = b.variable(f"{name}_rise", dims=_ONCE)
        b.draft.formulation.declare_implied_bound(rise, most)
        cost = charge.rate_at(charge.paid_for) * rise
    b.indexes["interval"] = pd.RangeIndex(above.shape[TIME])
    meaning = "Each metering interval's import is within the month's free peak plus its rise."
    b.constrain(name, above <= rise, meaning, dims=("scenario", "interval"))
    return rise, cost


def _rise_through_tiers(
    b: Builder, name: str, blocks: Sequence[tuple[float, float]]
) -> tuple[Terms, Terms]:
    """The rise and its cost, given each tier's kW and rate."""
    widths, rates = zip(*blocks, strict=True)
    parts = [b.variable(f"{name}_tier_{n}", 0, kw, dims=_ONCE) for n, kw in enumerate(widths, 1)]
    # Where no tier is cheaper than an earlier one, they fill in order by themselves.
    if list(rates) != sorted(rates):
        for n in range(1, len(parts)):
            full = b.variable(f"{name}_past_{n}", 0, 1, dims=_ONCE, integer=True)
            filled, opened = parts[n - 1] >= widths[n - 1] * full, parts[n] <= widths[n] * full
            b.constrain(f"{name}_filled_{n}", filled, "A tier that is passed is full.", dims=_ONCE)
            b.constrain(f"{name}_opened_{n}", opened, "Only then is the next used.", dims=_ONCE)
    costs = (rate * part for rate, part in zip(rates, parts, strict=True))
    return sum(parts, Terms(0.0)), sum(costs, Terms(0.0))


def _possible_peak(
    b: Builder,
    name: str,
    above: Terms,
    intervals: _Intervals,
    rise: Terms,
    errors: PossibleRise | None,
) -> PossibleRise:
    """The peak's rise under each forecast error, which is at least the planned one.

    An interval's rows stand at its last step, where the next plan's warm start finds them.
    """
    if errors is None:
        return PossibleRise(rise, np.ones(1))
    peak = b.variable(f"{name}_possible", dims=_EACH_ERROR)
    b.constrain(f"{name}_planned", peak >= rise, "No error lowers the peak.", dims=_EACH_ERROR)
    held = (above + intervals.means(errors.kw) - peak).take(intervals.of_step, TIME) <= 0
    meaning = "What batteries do not make up for of an error raises the peak."
    b.constrain(f"{name}_errors", held, meaning, intervals.ends[:, None] & errors.steps, BY_ERROR)
    return PossibleRise(peak, errors.probability)


def _month_cost(b: Builder, name: str, charge: PeakCharge, rise: PossibleRise) -> Terms:
    """Each kW of a rise costs its rate, times the chance that no later day would reach it."""
    later, (begins, rates) = np.array(charge.later_peaks or [0.0]), np.array(charge.tiers).T
    levels = np.unique(np.append(later, begins).clip(min=charge.free_up_to))
    lasts = (later <= levels[:, None]).mean(axis=1)
    # A cheaper tier above would take binaries for each error.
    slopes = np.maximum.accumulate(lasts * rates[np.searchsorted(begins, levels, "right") - 1])
    b.indexes |= {
        "level": pd.RangeIndex(len(levels)),
        "error": pd.RangeIndex(len(rise.probability)),
    }
    widths = np.diff(levels, append=np.inf)[:, None]
    piece = b.variable(f"{name}_level", 0, widths, dims=("scenario", "level", "error"))
    meaning = "The peak rises through the levels that later days may reach."
    b.constrain(f"{name}_levels", piece.sum(TIME) >= rise.kw, meaning, dims=_EACH_ERROR)
    return slopes[:, None] * rise.probability * piece
