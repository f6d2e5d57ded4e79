import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.boiler.spec import Boiler
from dr_compiler.control.local.controller import controls, raise_evenly, share_of
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.plant.equipment import Reach
from dr_compiler.control.plant.machines import MachineController
from dr_compiler.site.buses import ELECTRICITY, FEEDS, HEAT
from dr_compiler.site.site import Fleet


@controls("boiler")
class Boilers(MachineController[Boiler]):
    """By rule, one with no bus burns what the thermostat that it feeds, or a heat load, asks."""

    def __init__(self, fleet: Fleet[Boiler]) -> None:
        super().__init__(fleet)
        self._most = fleet.each(lambda x: x.most * (x.bus is None))
        self._alone = np.flatnonzero(self._most).tolist()
        self._heat, self.has_heat = np.zeros(fleet.shape[::2]), bool(self._alone)

    def step(self, t: int, orders: Orders) -> None:
        super().step(t, orders)
        for a in self._alone:
            self._heat[:, a] = [machines[a].level for machines in self.machines]

    def bus_flows(self, t: int) -> dict[str, Array]:
        return {ELECTRICITY: self.power(t), HEAT: -self._heat, FEEDS: -self._heat}

    def heat(self, t: int) -> Array:
        return np.asarray(self._heat.sum(axis=1))

    def fed(self, t: int) -> Array:
        return self._heat.copy()

    def cover_heat(self, t: int, lacking: Array) -> Array:
        left = raise_evenly(self._heat, self._most, 1.0, lacking)
        self._fire()
        return left

    def feed_more(self, t: int, takers: Array, change: Array) -> Array:
        up, down = self._most - self._heat, self._heat.copy()
        self._heat += share_of(change, up @ takers) @ takers.T * up
        self._heat -= share_of(-change, down @ takers) @ takers.T * down
        self._fire()
        return (self._heat - down) @ takers

    def _fire(self) -> None:
        """A burner that is asked for less than its least load gives that."""
        for heat, machines in zip(self._heat, self.machines, strict=True):
            for a in self._alone:
                each = machines[a]
                heat[a] = each.level = max(each.options(float(heat[a]), Reach.FORCE))
