"""A tariff's charges on peaks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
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

_ONCE, _EACH_ERROR = ("scenario",), ("scenario", "error")


@stream_models("demand")
def add_demand(b: Builder, rates: DemandRates, meter: RevenueMeter) -> list[Terms]:
    charges = {
        f"peak_{n}": x for n, x in enumerate(rates.peak_charges, 1) if (x.interval >= 0).any()
    }
    units = sorted({charge.unit for charge in rates.peak_charges})
    meters = {unit: _meter(b, unit, meter.bought, meter.grid) for unit in units}
    errors, costs = possible_rise(b) if charges else None, []
    for name, charge in charges.items():
        metered, most = meters[charge.unit]
        weights, begun = _intervals(charge)
        above = metered.combine(weights, TIME) + begun - charge.free_up_to
        rise, cost = _charge_peak(b, name, charge, above, most)
        costs.append(cost)
        if charge.unit != "kvar" and (errors or charge.later_peaks):
            above -= meter.sold.combine(weights, TIME)
            peak = _possible_peak(b, name, above, weights, rise, errors)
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


def _intervals(charge: PeakCharge) -> tuple[Array, Array]:
    """For each metering interval's mean, the steps' weights and what has been drawn already."""
    intervals = np.unique(charge.interval[charge.interval >= 0])
    steps = 1.0 * (charge.interval == intervals[:, None])
    steps[:, 0] *= charge.begun.share_left
    running = intervals[:, None] == charge.interval[0]
    length = steps.sum(axis=1, keepdims=True) + running * charge.begun.steps
    return steps / length, running * charge.begun.drawn / length


def _charge_peak(
    b: Builder, name: str, charge: PeakCharge, above: Terms, most: float
) -> tuple[Terms, Terms]:
    """The peak's rise and its cost. `above` is each interval's import less the free peak."""
    if len(blocks := list(charge.blocks(charge.free_up_to, most))) > 1:
        rise, cost = _rise_through_tiers(b, name, blocks)
    else:
        rise = b.variable(f"{name}_rise", dims=_ONCE)
        b.draft.formulation.declare_implied_bound(rise, most)
        cost = charge.rate * rise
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
    b: Builder, name: str, above: Terms, weights: Array, rise: Terms, errors: PossibleRise | None
) -> PossibleRise:
    """The peak's rise under each forecast error, which is at least the planned one.

    An interval's rows stand at its last step, where the next plan's warm start finds them.
    """
    if errors is None:
        return PossibleRise(rise, np.ones(1))
    peak = b.variable(f"{name}_possible", dims=_EACH_ERROR)
    b.constrain(f"{name}_planned", peak >= rise, "No error lowers the peak.", dims=_EACH_ERROR)
    last = weights.shape[1] - 1 - (weights[:, ::-1] > 0).argmax(axis=1)
    at_end = 1.0 * (np.arange(weights.shape[1])[:, None] == last)
    held = (above + errors.kw.combine(weights, TIME) - peak).combine(at_end, TIME) <= 0
    meaning = "What batteries do not make up for of an error raises the peak."
    b.constrain(
        f"{name}_errors", held, meaning, at_end.any(axis=1)[:, None] & errors.steps, BY_ERROR
    )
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
