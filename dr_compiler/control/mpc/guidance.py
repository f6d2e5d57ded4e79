"""What dispatch weighs beside the bill, and the limits that it hands to local controllers."""

from collections.abc import Iterator

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.mpc.storage_value import end_worth, plant_worth, refill_price
from dr_compiler.model.mpc_terms import MpcTerms
from dr_compiler.physics import Outcome
from dr_compiler.physics.bill import running_peak
from dr_compiler.site.forecast_errors import ImportErrors
from dr_compiler.site.site import Site

_TIME_PREFERENCE = 0.01
"""By this share a day, later energy counts as dearer. Of equal plans, that picks the one which
charges early, discharges late and curtails nothing, and so is the readiest for a forecast error."""
_UNDER_A_PEAK = 0.9
"""A month's peak caps what a plant can make in the cheap hours, so its tanks are refilled at about
this quantile of a day's prices. That keeps them ready for a hot day that no forecast shows."""
_LEAST_PRICE = 0.01
_SAME_KW = 0.01


def terminal_cost(site: Site) -> MpcTerms:
    return MpcTerms(end_worth(site, refill_price(site)))


def dispatch_terms(
    site: Site, errors: ImportErrors | None, scenarios: Site, until: int
) -> MpcTerms:
    """The site is the rest of the mean of the `scenarios`, `until` that step of theirs."""
    days = site.timeline.step * np.arange(len(site.timeline)) / 24
    usual = max(float(np.median(np.abs(site.buying_price))), _LEAST_PRICE)
    worth, surcharge = terminal_cost(site).worth, _TIME_PREFERENCE * usual * (0.1 + days)
    price = refill_price(site, _UNDER_A_PEAK) if site.peak_charges else refill_price(site)
    return MpcTerms({**worth, **plant_worth(scenarios, until, price)}, surcharge, errors)


def peak_ceiling(plan: Outcome) -> Array | None:
    """By time, the import above which the month's peak would pass what the plan pays for."""
    site = plan.site
    if not site.peak_charges:
        return None
    ceiling = np.full(len(site.timeline), np.inf)
    for peak in site.peak_charges:
        level = max(peak.free_up_to, running_peak(peak, plan.metered(peak))[0, -1])
        most = plan.import_at(peak, level)[0]
        ceiling = np.where(peak.interval >= 0, np.minimum(ceiling, most), ceiling)
    # Where an interval has several steps, a plan may put one of them above the interval's mean.
    return np.maximum(ceiling, plan.net_import[0])


def import_band(plan: Outcome) -> Array:
    """By time, the lowest and highest import at which a kWh has the price that was planned with.

    Beyond it, a forecast error costs more on the grid than in the site's own storage.
    """
    planned = plan.net_import[0]
    low, high = np.full((2, len(planned)), [[-np.inf], [np.inf]])
    for level in _price_changes(plan):
        low = np.where(planned > level - _SAME_KW, np.maximum(low, level), low)
        high = np.where(planned < level + _SAME_KW, np.minimum(high, level), high)
    for ceiling in (each.import_ceiling() for each in plan.settlements):
        high = high if ceiling is None else np.minimum(high, ceiling)
    return np.array([np.minimum(low, planned), np.maximum(high, planned)])


def _price_changes(plan: Outcome) -> Iterator[Array]:
    """Imports above which a kWh is dearer, by time. NaN where there is none."""
    site, bid = plan.site, plan.plan.bid
    premium = sum((each.premium(site) for each in site.streams), np.zeros(len(site.timeline)))
    yield np.where(premium > _LEAST_PRICE, 0.0, np.nan)
    if bid is not None:
        # Under a higher premium, a battery must not hold back to keep the import up at the bid.
        yield np.where(np.atleast_2d(site.prices.deviation_penalty)[0] > premium, bid, np.nan)
    if site.rates:
        yield np.where(site.rates.sell[0] < site.rates.buy[0], 0.0, np.nan)
