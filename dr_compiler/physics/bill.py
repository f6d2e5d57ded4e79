"""What the site pays for its electricity. Arrays are by scenario and time."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.site.billing import Begun, PeakCharge
from dr_compiler.site.site import Rates, Site
from dr_compiler.spec.sections.prices import Market


def settle(
    site: Site, net_import: Array, bid: Array | None, kvar: Array | float = 0.0
) -> dict[str, Array]:
    """Each step's money, by the part of the bill. `kvar` is the reactive power that is drawn."""
    parts: dict[str, Array] = {}
    if site.spec.market is not None and bid is not None:
        parts |= _market(site, site.spec.market, net_import, bid)
    if site.rates is not None:
        parts |= _tariff(site, site.rates, net_import, kvar + 0 * net_import)
    return parts


def metered(charge: PeakCharge, net_import: Array, kvar: Array) -> Array:
    """What the charge's meter reads in each step, in its unit. Only what is above zero counts."""
    if charge.unit == "kVA":
        return np.hypot(net_import.clip(min=0), kvar)
    return kvar if charge.unit == "kvar" else net_import


def running_peak(charge: PeakCharge, power: Array) -> Array:
    """The month's peak as it stands after each step. An interval counts when it ends."""
    means, counted = np.zeros_like(power), np.flatnonzero(charge.interval >= 0)
    if len(counted):
        steps, begun = np.ones(len(counted)), charge.begun if counted[0] == 0 else Begun()
        steps[0] *= begun.share_left
        drawn = steps * power[:, counted].clip(min=0)
        drawn[:, 0] += begun.drawn
        steps[0] += begun.steps
        firsts = np.flatnonzero(np.diff(charge.interval[counted], prepend=-1))
        lasts = counted[np.append(firsts[1:], len(counted)) - 1]
        means[:, lasts] = np.add.reduceat(drawn, firsts, axis=1) / np.add.reduceat(steps, firsts)
    return np.maximum.accumulate(means.clip(min=charge.peak_so_far), axis=1)


def demand_cost(charge: PeakCharge, power: Array, paid: float) -> Array:
    """What each step adds to the month's charge, which is paid for up to a peak of `paid`."""
    billed = running_peak(charge, power).clip(min=max(paid, charge.ratchet))
    return np.diff(charge.cost(billed), axis=1, prepend=charge.cost(paid))


def _market(site: Site, market: Market, net_import: Array, bid: Array) -> dict[str, Array]:
    step, price = site.timeline.step, site.values(market.day_ahead.price)
    sell_price = price - (1 - market.day_ahead.sell_ratio) * np.abs(price)
    deviation = net_import - bid
    penalty = site.values(market.deviation_penalty).clip(min=0)
    return {
        "day_ahead": step * bid * np.where(bid > 0, price, sell_price),
        "real_time": step * deviation * site.values(market.real_time.price),
        "deviation_penalty": step * np.abs(deviation) * penalty,
    }


def _tariff(site: Site, rates: Rates, net_import: Array, kvar: Array) -> dict[str, Array]:
    price = np.where(net_import > 0, rates.buy, rates.sell)
    parts = {"tariff_energy": site.timeline.step * net_import * price}
    for charge in rates.peaks:
        cost = demand_cost(charge, metered(charge, net_import, kvar), charge.free_up_to)
        parts["tariff_demand"] = parts.get("tariff_demand", 0) + cost
    if (reactive := site.spec.tariff and site.spec.tariff.reactive) and reactive.price:
        beyond = kvar - reactive.free_share * net_import.clip(min=0)
        parts["tariff_reactive"] = site.timeline.step * reactive.price * beyond.clip(min=0)
    return parts
