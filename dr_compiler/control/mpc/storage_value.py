"""What the energy in a site's storage is worth: what it would cost to put there."""

from typing import Any

import numpy as np

from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.model.mpc_terms import TerminalValue
from dr_compiler.physics import Outcome
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.visits import VisitingAsset

_CHEAP = 0.25
"""Storage is filled in about the cheapest quarter of a day."""


def refill_price(site: Site, cheapest: float = _CHEAP) -> float:
    """The price at which storage could be filled after the horizon, going by its last day."""
    last_day = site.buying_price[-round(24 / site.timeline.step) :]
    return max(float(np.quantile(last_day, cheapest, method="lower")), 0.0)


def end_worth(site: Site, price: float) -> dict[str, TerminalValue]:
    """By asset type."""
    return {fleet.kind: _worth(fleet, price) for fleet in site.fleets()}


def _worth(fleet: Fleet[Any], price: float) -> TerminalValue:
    controller = CONTROLLERS[fleet.kind]
    most = controller.most_worth(fleet, price)
    return TerminalValue(controller.store_worth(fleet, price), () if most is None else (most,))


def handover_worth(site: Site, longer: Outcome) -> dict[str, TerminalValue]:
    """For a site that ends where a `longer` plan goes on.

    What that plan holds then is worth the median price, and more is worth half of that. Vehicles
    differ between scenarios, so no plan speaks for theirs.
    """
    worth, at_median = (end_worth(site, refill_price(site, share)) for share in (_CHEAP, 0.5))
    for fleet, replay in longer.replays:
        value = at_median[fleet.kind]
        if value.per_unit and not isinstance(fleet.members[0].spec, VisitingAsset):
            held = {name: values[0, site.timeline.due] for name, values in replay.states.items()}
            held = dict.fromkeys(value.per_unit, np.zeros(len(fleet))) | held
            wanted = TerminalValue(value.per_unit).of(held)
            most = np.maximum(wanted, next(iter(value.ceilings), np.inf))
            worth[fleet.kind] = TerminalValue(value.per_unit, (wanted, most))
    return worth


def midnight_value(site: Site, state: SiteState) -> float:
    """What storage holds at midnight, at the day's median price."""
    day = remainder(site, 0, SiteState(), until=site.timeline.reported)
    return stored_value(day, state, refill_price(day, 0.5))


def stored_value(site: Site, state: SiteState, price: float) -> float:
    """Of the state at the end of a site with one scenario. Only differences have a meaning."""
    total, vehicles = 0.0, state.vehicles or {}
    for fleet in site.fleets():
        held = [
            {"soc": vehicles[label].initial} if label in vehicles else state.readings.get(label, {})
            for label in fleet.labels
        ]
        worth = _worth(fleet, price)
        states = {name: np.array([x.get(name, 0.0) for x in held]) for name in worth.per_unit}
        total += float(np.sum(worth.of(states)))
    return total
