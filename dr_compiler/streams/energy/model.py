"""A tariff's charge on energy."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dr_compiler.model.builder import Builder
from dr_compiler.model.expected_cost import price_kink
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import TIME, Terms
from dr_compiler.site.billing import BillingMonth
from dr_compiler.streams.energy.credit_model import add_net_metering
from dr_compiler.streams.energy.planned_tiers import Kink
from dr_compiler.streams.energy.site import EnergyRates
from dr_compiler.streams.tariff.months import BY_MONTH, Months

_ONCE = ("scenario",)


class _Bounded(NamedTuple):
    terms: Terms
    most: float


@stream_models("energy")
def add_energy(b: Builder, rates: EnergyRates, meter: RevenueMeter) -> list[Terms]:
    prices = rates.prices(b.site)
    buy, sell = (b.step * price[..., None] for price in (prices.buy, prices.sell))
    # What is left on the planned import must outweigh a rebate, or buying and selling would pay.
    rebate = b.step * sum(stream.import_rebate for stream in b.site.streams)
    bought, sold = meter.bought, meter.sold
    if rates.is_period and rates.rules.nets_hours and b.step < 1:
        bought, sold = _netted_by_hour(b, meter, sell > buy - rebate)
    price_kink(b, "imports", meter.grid.net_import, bought, buy - sell - rebate)
    meter.charges_by_step.append(cost := buy * bought - sell * sold)
    if not (rates.is_period and rates.rules.apply):
        return [cost]
    months = Months(b)
    if rates.rules.net_metering:
        billed, banked, true_up = add_net_metering(b, rates, meter, months)
        energy, monthly, costs = [billed, Terms(0.0)], [banked], [cost, true_up]
    else:
        energy, monthly, costs = [months.sum(b.step * x) for x in (bought, sold)], [], [cost]
    monthly += _tiers(b, rates, meter, months, energy)
    meter.charges_by_month += monthly
    return costs + monthly


def _netted_by_hour(b: Builder, meter: RevenueMeter, both_pay: np.ndarray) -> tuple[Terms, Terms]:
    """Each hour's mean import and export, in each of its steps."""
    hour, grid = b.site.timeline.blocks(1.0), meter.grid
    begins = (np.diff(hour, prepend=-1) != 0)[:, None]
    firsts = np.flatnonzero(begins)
    most_in, most_out, both_pay = (
        np.maximum.reduceat(x, firsts, TIME)[:, hour]
        for x in (grid.most_import, grid.most_export, both_pay)
    )
    bought = b.variable("hour_bought", 0, most_in, where=begins)
    sold = b.variable("hour_sold", 0, most_out, where=begins)
    mean = (grid.net_import.sum_by(hour) / np.bincount(hour)[:, None]).take(hour, TIME)
    b.constrain("hourly", bought - sold == mean, "An hour's exports offset its imports.", begins)
    either = begins & both_pay & (most_in > 0) & (most_out > 0)
    b.never_both("buying_the_hour", (bought, most_in), (sold, most_out), either)
    return bought.take(firsts[hour], TIME), sold.take(firsts[hour], TIME)


def _tiers(
    b: Builder, rates: EnergyRates, meter: RevenueMeter, months: Months, energy: list[Terms]
) -> Iterator[Terms]:
    """What they add to each month. `energy` is what is billed by month, bought and then sold."""
    kinks = [x for tiers in rates.planned_tiers.values() for side in tiers.kinks for x in side]
    by_peak = any(math.isfinite(kink.per_kw) for kink in kinks)
    peaks = _peaks(b, rates, meter, months) if by_peak else {}
    flows = meter.grid.most_import, meter.grid.most_export
    for m, (month, steps) in enumerate(months.steps.items() if kinks else ()):
        for side, name in enumerate(("import", "export")):
            for n, kink in enumerate(rates.planned_tiers[month].kinks[side], 2):
                most = b.step * float(flows[side][:, steps].sum(axis=1).max())
                kwh = _Bounded(energy[side].take([m], TIME), most)
                beyond = _beyond(b, f"{name}_{m + 1}_tier_{n}", kink, kwh, peaks.get(month))
                yield months.only(month) * kink.rise * beyond


def _peaks(
    b: Builder, rates: EnergyRates, meter: RevenueMeter, months: Months
) -> dict[BillingMonth, _Bounded]:
    """Those that tiers per kW go by. No such tier rewards a higher one."""
    interval, most = (
        rates.rules.peak_intervals(b.site.timeline),
        float(meter.grid.most_import.max()),
    )
    own, billed = (b.variable(f"tier_{x}", 0, most, dims=BY_MONTH) for x in ("peak", "demand"))
    begins = [interval[steps.start] for steps in months.steps.values()]
    month_of = np.searchsorted(begins, np.arange(interval[-1] + 1), "right") - 1
    b.indexes["interval"] = pd.RangeIndex(len(month_of))
    means = meter.bought.sum_by(interval) / np.bincount(interval)[:, None]
    meaning = "Each metering interval's import is within its month's peak."
    within = means <= own.take(month_of, TIME)
    b.constrain("tier_peak", within, meaning, dims=("scenario", "interval"))
    for m, earlier in enumerate(months.steps):
        shares = np.array([[rates.rules.peak_shares(x).get(earlier, 0.0)] for x in months.steps])
        floor = billed >= shares * own.take([m], TIME)
        meaning = "Tiers per kW go by the month's peak, or by its ratchet."
        b.constrain(f"tier_demand_{m + 1}", floor, meaning, shares > 0, BY_MONTH)
    return {x: _Bounded(billed.take([m], TIME), most) for m, x in enumerate(months.steps)}


def _beyond(b: Builder, name: str, kink: Kink, energy: _Bounded, peak: _Bounded | None) -> Terms:
    """The kWh past a tier's end. Only a fall in the price takes binaries."""
    in_reach, by_peak = kink.kwh < energy.most, peak is not None and math.isfinite(kink.per_kw)
    beyond = b.variable(name, 0, energy.most, where=in_reach or by_peak, dims=_ONCE)
    if kink.rise > 0:
        past = beyond >= energy.terms - kink.kwh
        b.constrain(name, past, "Energy past a tier's end is in the next.", in_reach, _ONCE)
        return beyond
    meaning, opened = "Only energy past a tier's end is in the next.", Terms(0.0)
    if in_reach:
        passed = b.variable(f"{name}_passed", 0, 1, dims=_ONCE, integer=True)
        b.constrain(name, beyond <= energy.terms - kink.kwh * passed, meaning, dims=_ONCE)
        opened += (energy.most - kink.kwh) * passed
    if peak is not None and by_peak:
        passed = b.variable(f"{name}_passed_per_kw", 0, 1, dims=_ONCE, integer=True)
        end = kink.per_kw * (peak.terms - peak.most * (1 - passed))
        b.constrain(f"{name}_per_kw", beyond <= energy.terms - end, meaning, dims=_ONCE)
        opened += energy.most * passed
    b.constrain(f"{name}_opened", beyond <= opened, meaning, in_reach or by_peak, _ONCE)
    return beyond
