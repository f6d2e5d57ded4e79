import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.boiler.spec import Boiler
from dr_compiler.control.local.controller import LocalController, controls, raise_evenly, share_of
from dr_compiler.control.local.orders import Orders
from dr_compiler.site.buses import ELECTRICITY, FEEDS, HEAT
from dr_compiler.site.site import Fleet


@controls("boiler")
class Boilers(LocalController[Boiler]):
    """By rule, each burns what the thermostat that it feeds, or a heat load, asks for."""

    def __init__(self, fleet: Fleet[Boiler]) -> None:
        super().__init__(fleet)
        self._heat, self._most = self.controls["heat"], fleet.each(lambda x: x.max_heat)

    def step(self, t: int, orders: Orders) -> None:
        self._heat[:, t] = orders.of(self.fleet.labels, "heat", t, 0).clip(0, self._most)

    def bus_flows(self, t: int) -> dict[str, Array]:
        drawn = -self._heat[:, t]
        return {ELECTRICITY: np.zeros(drawn.shape), HEAT: drawn, FEEDS: drawn}

    def cover_heat(self, t: int, lacking: Array) -> Array:
        return raise_evenly(self._heat[:, t], self._most, 1.0, lacking)

    def feed_more(self, t: int, takers: Array, change: Array) -> Array:
        heat = self._heat[:, t]
        up, down = self._most - heat, heat.copy()
        rise = share_of(change, up @ takers) @ takers.T * up
        fall = share_of(-change, down @ takers) @ takers.T * down
        heat += rise - fall
        return (rise - fall) @ takers
