"""All of a site's local controllers, stepped through time."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.results.audit import Outcome, replay_plan
from dr_compiler.scenarios.plan import Plan
from dr_compiler.scenarios.site import Site
from dr_compiler.studies.plant import heat, power
from dr_compiler.studies.plant.limiter import Limiter
from dr_compiler.studies.plant.orders import Orders, rule_orders
from dr_compiler.studies.plant.response import no_controls

_ELECTRIC = {
    "pv": power.Panels,
    "deferrable": power.Deferrables,
    "battery": power.Batteries,
    "ev": power.Vehicles,
}


class Plant:
    """No controller looks beyond the step that it is in. Steps must be run in order."""

    def __init__(self, site: Site) -> None:
        self._site, self._controls = site, {f.kind: no_controls(f) for f in site.fleets()}
        parts = {fleet.kind: (fleet, self._controls[fleet.kind]) for fleet in site.fleets()}
        boiler, room, tank, load = (
            parts.pop(kind, None) for kind in ("boiler", "hvac", "water_heater", "heat_load")
        )
        self._boilers = boiler and heat.Boilers(*boiler)
        rooms = room and heat.Rooms(*room, self._boilers)
        tanks = tank and heat.Tanks(*tank, self._boilers)
        self._thermostats = [each for each in (rooms, tanks) if each]
        self._heat_makers = [each for each in (self._boilers, tanks) if each]
        self._heat_loads = load and heat.HeatLoads(*load)
        self._electric = [
            _ELECTRIC.get(kind, power.Obedient)(*part) for kind, part in parts.items()
        ]
        self._limiter = Limiter(site, self._controls, self._thermostats)

    def run(self, steps: Iterable[int], orders: Orders) -> None:
        for t in steps:
            if self._boilers:
                self._boilers.begin(t, orders)
            for thermostats in self._thermostats:
                thermostats.step(t, orders)
            for controller in self._electric:
                controller.step(t, orders)
            if orders.limits_import:
                self._limiter.step(t)
            if self._heat_loads:
                self._heat_loads.serve(t, self._heat_makers)
            for thermostats in self._thermostats:
                thermostats.finish(t)

    def outcome(self, bid: Array | None) -> Outcome:
        """What has come of the steps run so far. In later ones everything is idle."""
        return replay_plan(self._site, Plan(self._controls, bid, np.zeros(self._site.shape)))


def run_by_rules(site: Site, bid: Array | None = None) -> Outcome:
    """The site that does nothing clever. With no `bid`, it bids its mean import."""
    plant = Plant(site)
    plant.run(range(len(site.timeline)), rule_orders(site))
    if bid is not None or (market := site.spec.market) is None:
        return plant.outcome(bid)
    unsettled = plant.outcome(np.zeros(len(site.timeline)))
    block, limit = site.timeline.blocks(market.day_ahead.block), site.spec.grid.limit
    mean = np.bincount(block, site.probability @ unsettled.net_import) / np.bincount(block)
    return replay_plan(site, replace(unsettled.plan, bid=mean[block].clip(-limit, limit)))
