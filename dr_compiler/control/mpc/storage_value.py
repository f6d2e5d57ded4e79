"""What the energy in a site's storage is worth: to a plan, and when a backtest settles it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.state.remainder import remainder
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.model.mpc_terms import TerminalValue
from dr_compiler.physics import Outcome
from dr_compiler.site.buses import named_buses
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.visits import VisitingAsset

Holdings = Mapping[str, Sequence[float]]
"""By label, what it would cost to store what an asset holds, and the share of that cost which a
surplus gives back."""

_CHEAP = 0.25
"""Storage is filled in about the cheapest quarter of a day."""


def refill_price(site: Site, cheapest: float = _CHEAP) -> float:
    """The price at which storage could be filled after the horizon, going by its last day."""
    last_day = site.buying_price[-round(24 / site.timeline.step) :]
    return max(float(np.quantile(last_day, cheapest, method="lower")), 0.0)


def usual_price(site: Site) -> float:
    return max(float(np.median(site.buying_price)), 0.0)


def end_worth(site: Site, price: float) -> dict[str, TerminalValue]:
    """By asset type."""
    return {fleet.kind: _worth(fleet, price) for fleet in site.fleets()}


def plant_worth(site: Site, until: int, price: float) -> dict[str, TerminalValue]:
    """As `end_worth` for a horizon that ends at this step, for a central plant's types alone."""
    if not named_buses(site):
        return {}
    site = remainder(site, 0, SiteState(), until=until)
    return {x.kind: _worth(x, price) for x in site.fleets() if CONTROLLERS[x.kind].in_plant}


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


def held_at_midnight(site: Site, state: SiteState) -> Holdings:
    """At the day's median price."""
    day, price = _until_midnight(site)
    return {
        label: [float(value), float(share)]
        for fleet in day.fleets()
        for label, value, share in zip(
            fleet.labels, _held(fleet, state, price), _returned(fleet, price), strict=True
        )
    }


def settling_cost(own: Holdings, usual: Holdings) -> float:
    """A deficit costs what it takes to refill, and a surplus earns what it can give back."""
    deficits = ((usual[label][0] - value, share) for label, (value, share) in own.items())
    return sum(max(deficit, share * deficit) for deficit, share in deficits)


def expected_settling_costs(own: Outcome, usual: Outcome) -> dict[str, float]:
    """As `settling_cost` where the reported steps end, by type, as a mean over the scenarios."""
    (days, price), last = _until_midnight(own.site), own.site.timeline.reported - 1
    ends = [{fleet.kind: replay.states for fleet, replay in x.replays} for x in (usual, own)]
    costs = {}
    for fleet in days.fleets():
        if not (worth := _worth(fleet, price)).per_unit:
            continue
        nothing = np.zeros((len(days.scenarios), last + 1, len(fleet)))
        theirs, ours = (
            worth.of(
                {n: np.nan_to_num(x[fleet.kind].get(n, nothing)[:, last]) for n in worth.per_unit}
            )
            for x in ends
        )
        cost = np.maximum(theirs - ours, _returned(fleet, price) * (theirs - ours)).sum(axis=-1)
        costs[fleet.kind] = float(days.probability @ cost)
    return costs


def settling_worth(site: Site, usual: Holdings) -> dict[str, TerminalValue]:
    """The terminal value with which a plan up to the site's last midnight minimises that cost."""
    (days, price), worth = _until_midnight(site), {}
    end = days.timeline.hours
    for fleet, uncut in zip(days.fleets(), site.fleets(), strict=True):
        value, level = _worth(fleet, price), np.array([usual[label][0] for label in fleet.labels])
        most, share = next(iter(value.ceilings), np.inf + 0 * level), _returned(fleet, price)
        # A vehicle that leaves at midnight takes its charge along.
        stays = [
            not x.stays or any(s.arrival < end < s.departure for s in x.stays[0]) for x in uncut
        ]
        per_unit = {name: stays * money for name, money in value.per_unit.items()}
        worth[fleet.kind] = TerminalValue(per_unit, (level, most), (1 - share, share))
    return worth


def _until_midnight(site: Site) -> tuple[Site, float]:
    """With the median price of its last day."""
    days = remainder(site, 0, SiteState(), until=site.timeline.reported)
    last_day = days.buying_price[days.timeline.day == days.timeline.day[-1]]
    return days, max(float(np.quantile(last_day, 0.5, method="lower")), 0.0)


def _returned(fleet: Fleet[Any], price: float) -> Array:
    return CONTROLLERS[fleet.kind].share_returned(fleet, price)


def stored_value(site: Site, state: SiteState, price: float) -> float:
    """Of the state at the end of a site with one scenario. Only differences have a meaning."""
    return sum(float(_held(fleet, state, price).sum()) for fleet in site.fleets())


def _held(fleet: Fleet[Any], state: SiteState, price: float) -> Array:
    vehicles, worth = state.vehicles or {}, _worth(fleet, price)
    held = [
        {"soc": vehicles[label].initial} if label in vehicles else state.readings.get(label, {})
        for label in fleet.labels
    ]
    states = {name: np.array([x.get(name, 0.0) for x in held]) for name in worth.per_unit}
    return np.zeros(len(fleet)) + worth.of(states).ravel()
