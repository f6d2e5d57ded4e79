from collections.abc import Mapping

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.ev.physics import parked
from dr_compiler.assets.ev.spec import Ev
from dr_compiler.control.local import (
    LocalController,
    comfort_band,
    controls,
    share_of,
)
from dr_compiler.control.orders import Orders
from dr_compiler.scenarios.site import Fleet, Member, Site


@controls("ev")
class Vehicles(LocalController[Ev]):
    """By rule, each charges from its arrival to what its driver wants, or to full comfort."""

    def __init__(self, fleet: Fleet[Ev]) -> None:
        super().__init__(fleet)
        self._share, self._capacity, self._goal = np.zeros((3, *fleet.shape))
        self._arriving = np.full(fleet.shape, np.nan)
        for a, vehicle in enumerate(fleet):
            comfortable = comfort_band(fleet.site, vehicle, vehicle.spec.soc)[0]
            for s, stays in enumerate(vehicle.stays):
                for stay in stays:
                    steps, self._share[s, steps, a] = parked(stay, fleet.site.timeline)
                    self._capacity[s, steps, a] = stay.capacity
                    self._goal[s, steps, a] = max(stay.wanted, comfortable)
                    self._arriving[s, steps[0], a] = stay.initial
        self._soc = np.zeros(fleet.shape[::2])
        self._in, self._out = fleet.each(lambda x: (x.efficiency, x.efficiency_out))
        self._most_in, self._most_out = fleet.each(lambda x: (x.charge_power, x.discharge_power))
        self._floor, self._top = fleet.each(lambda x: (max(x.discharge_floor, x.soc[0]), x.soc[1]))

    def step(self, t: int, orders: Orders) -> None:
        labels, share = self.fleet.labels, self._share[:, t]
        self._soc = np.where(np.isnan(self._arriving[:, t]), self._soc, self._arriving[:, t])
        planned = self._in * orders.of(labels, "charge", t)
        planned = planned - orders.of(labels, "discharge", t, 0) / self._out
        by_rule = self._inflow_to(self._goal[:, t], t).clip(min=0)
        inflow = np.where(np.isnan(planned), by_rule, planned).clip(
            self._inflow_to(self._floor, t).clip(max=0), self._inflow_to(self._top, t).clip(min=0)
        )
        power = np.where(inflow > 0, inflow / self._in, inflow * self._out)
        self.turn_down(
            t, self._shared(t, power.clip(-share * self._most_out, share * self._most_in))
        )

    def finish(self, t: int) -> None:
        charge, discharge = (self.controls[name][:, t] for name in ("charge", "discharge"))
        stored = self.fleet.site.timeline.step * (self._in * charge - discharge / self._out)
        self._soc = self._soc + stored / np.where(self._capacity[:, t] > 0, self._capacity[:, t], 1)

    def power(self, t: int) -> Array:
        return self.controls["charge"][:, t] - self.controls["discharge"][:, t]

    def turn_down(self, t: int, power: Array) -> None:
        self.controls["charge"][:, t] = power.clip(min=0)
        self.controls["discharge"][:, t] = (-power).clip(min=0)

    @classmethod
    def ordered_steps(
        cls, site: Site, member: Member[Ev], planned: Mapping[str, Array]
    ) -> np.ndarray:
        """The stay that is under way. The next vehicle in its place is not known yet."""
        return np.isin(np.arange(len(site.timeline)), parked(member.stays[0][0], site.timeline)[0])

    def _inflow_to(self, soc: Array, t: int) -> Array:
        """The kW into the cells that would end the step at this state of charge."""
        return self._capacity[:, t] * (soc - self._soc) / self.fleet.site.timeline.step

    def _shared(self, t: int, power: Array) -> Array:
        """A group over its limit is throttled evenly."""
        site = self.fleet.site
        for charger in site.spec.chargers.values():
            group = np.array([vehicle.declared in charger.vehicles for vehicle in self.fleet])
            limit = site.values(charger.limit)[:, t, None].clip(min=0)
            power[:, group] *= share_of(limit, np.abs(power[:, group].sum(axis=1, keepdims=True)))
        return power
