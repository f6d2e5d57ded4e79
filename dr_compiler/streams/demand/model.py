"""A tariff's charges on peaks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dr_compiler.model.builder import Builder
from dr_compiler.model.grid import Connection
from dr_compiler.model.hedge import discount_rise, hedge_peak
from dr_compiler.model.meter import RevenueMeter
from dr_compiler.model.reactive import apparent
from dr_compiler.model.registry import stream_models
from dr_compiler.model.terms import TIME, Terms
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.network import has_reactive_power
from dr_compiler.spec.equipment.electrical import PowerUnit
from dr_compiler.streams.demand.site import DemandRates

_ONCE = ("scenario",)


@stream_models("demand")
def add_demand(b: Builder, rates: DemandRates, meter: RevenueMeter) -> list[Terms]:
    units = sorted({peak.unit for peak in rates.peak_charges})
    metered = {unit: _meter(b, unit, meter.bought, meter.grid) for unit in units}
    return [
        _charge_peak(b, f"peak_{number}", peak, *metered[peak.unit])
        for number, peak in enumerate(rates.peak_charges, start=1)
        if (peak.interval >= 0).any()
    ]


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


def _charge_peak(b: Builder, name: str, peak: PeakCharge, metered: Terms, most: float) -> Terms:
    intervals = np.unique(peak.interval[peak.interval >= 0])
    b.indexes["interval"] = pd.RangeIndex(len(intervals))
    steps = 1.0 * (peak.interval == intervals[:, None])
    steps[:, 0] *= peak.begun.share_left
    running = intervals[:, None] == peak.interval[0]
    length = steps.sum(axis=1, keepdims=True) + running * peak.begun.steps
    mean = metered.combine(steps / length, TIME) + running * peak.begun.drawn / length
    if len(blocks := list(peak.blocks(peak.free_up_to, most))) > 1:
        rise, cost = _rise_through_tiers(b, name, blocks)
    else:
        rise = b.variable(f"{name}_rise", dims=_ONCE)
        b.draft.formulation.declare_implied_bound(rise, most)
        cost = peak.rate * rise
    meaning = "Each metering interval's import is within the month's free peak plus its rise."
    b.constrain(name, mean <= peak.free_up_to + rise, meaning, dims=("scenario", "interval"))
    if peak.unit != "kvar":
        rate = discount_rise(b, name, rise, peak)
        hedge_peak(b, name, mean - peak.free_up_to - rise, steps / length, rate)
    return cost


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
