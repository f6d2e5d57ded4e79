"""What the energy in a site's stores is worth: what it would cost to put there."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local import CONTROLLERS
from dr_compiler.control.state import SiteState
from dr_compiler.scenarios.site import Site

_CHEAP = 0.25
"""A store is filled in about the cheapest quarter of a day."""


def buying_price(site: Site) -> Array:
    """What a kWh is expected to cost in each step, if it is planned for."""
    market, rates = site.spec.market, site.rates
    price = site.values(market.day_ahead.price if market else None)
    return site.probability @ (price + rates.buy if rates else price)


def refill_price(site: Site) -> float:
    """The price at which stores could be filled after the horizon, going by its last day."""
    last_day = buying_price(site)[-round(24 / site.timeline.step) :]
    return max(float(np.quantile(last_day, _CHEAP, method="lower")), 0.0)


def end_worth(site: Site, price: float) -> dict[str, dict[str, Array]]:
    """By asset type and state, the money for each unit that is held at the horizon's end."""
    return {f.kind: dict(CONTROLLERS[f.kind].store_worth(f, price)) for f in site.fleets()}


def stored_value(site: Site, state: SiteState, price: float) -> float:
    """Of the state at the end of a site with one scenario. Only differences have a meaning."""
    total, vehicles = 0.0, state.vehicles or {}
    for fleet in site.fleets():
        held = [
            {"soc": vehicles[label].initial} if label in vehicles else state.readings.get(label, {})
            for label in fleet.labels
        ]
        for name, worth in CONTROLLERS[fleet.kind].store_worth(fleet, price).items():
            total += float(np.sum(worth * np.array([each.get(name, 0.0) for each in held])))
    return total
