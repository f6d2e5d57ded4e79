"""What the controllers of zones and tanks have in common."""

from functools import cached_property
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import LocalController, Sacrifice, comfort_band
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.response import Response
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.assets import A


class Thermostats(LocalController[A]):
    """Each takes its set point, and corrects it if the temperature would leave its band."""

    def __init__(self, fleet: Fleet[A]) -> None:
        super().__init__(fleet)
        self._response = Response(fleet)

    def own_heat(self, t: int) -> Array:
        raise NotImplementedError

    def finish(self, t: int) -> None:
        self._response.add(t, self.own_heat(t) + self.heat_fed(t))

    def correction(self, t: int, orders: Orders) -> Array:
        """The change of heat that would keep each temperature within its band."""
        self._band = np.array([orders.bands[label][:, t] for label in self.fleet.labels]).T
        heat = self.own_heat(t) + self.heat_fed(t)
        return heat.clip(*(self._response.heat_for(t, side) for side in self._band)) - heat

    def heat_range(self, t: int, sacrifice: Sacrifice) -> list[Array]:
        """The least and the most heat of their own: for the commanded band, or else the limits."""
        sides = self._band if sacrifice < Sacrifice.COMFORT else self._limits[:, :, t]
        return [self._response.heat_for(t, side) - self.heat_fed(t) for side in sides]

    def after_feeders(self, t: int, change: Array) -> Array:
        """What is left of a correction when those that feed heat have done their part."""
        for feeder, takers in self.feeders:
            change = change - feeder.feed_more(t, takers, change)
        return change

    @classmethod
    def planned_band(cls, site: Site, member: Member[Any], limits: Array, plan: Array) -> Array:
        """Full comfort where that has a price, or else the limits, widened to take in the plan."""
        band = limits.copy()
        if site.spec.comfort_price and member.weight:
            occupied = site.comfort_hours_of(member)
            full = comfort_band(site, member, member.spec.limits)[:, None]
            band[:, occupied] = np.clip(full, *limits[:, occupied])
        return np.array([np.minimum(band[0], plan), np.maximum(band[1], plan)])

    @cached_property
    def _limits(self) -> Array:
        assert self._idle.limits is not None
        return np.array([np.broadcast_to(side, self.fleet.shape) for side in self._idle.limits])
