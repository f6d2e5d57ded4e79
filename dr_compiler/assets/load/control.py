import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.load.spec import Load
from dr_compiler.control.local.controller import LocalController, Sacrifice, controls
from dr_compiler.control.local.orders import Orders
from dr_compiler.site.site import Fleet


@controls("load")
class Loads(LocalController[Load]):
    """Only an outage sheds them. No command sheds a critical part that could be served."""

    def __init__(self, fleet: Fleet[Load]) -> None:
        super().__init__(fleet)
        self._wanted, self._islanded = fleet.varying(lambda x: x.fixed_draw()), fleet.site.islanded
        self._share = fleet.each(lambda x: x.critical)

    def step(self, t: int, orders: Orders) -> None:
        if self._islanded[t]:
            shed = orders.of(self.fleet.labels, "shed", t, 0).clip(0, self._ordinary(t))
            self.turn_down(t, self._wanted[:, t] - shed)

    def follow_rule(self) -> bool:
        return True

    def power(self, t: int) -> Array:
        if not self._islanded[t]:
            return self._wanted[:, t]
        shed = self.controls["shed"][:, t] + self.controls["shed_critical"][:, t]
        return self._wanted[:, t] - shed

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array | None:
        if sacrifice is Sacrifice.CRITICAL:
            return self._wanted[:, t].clip(max=0)
        return self._wanted[:, t] - self._ordinary(t) if sacrifice >= Sacrifice.LOAD else None

    def turn_down(self, t: int, power: Array) -> None:
        shed = self._wanted[:, t] - power
        self.controls["shed"][:, t] = ordinary = np.minimum(shed, self._ordinary(t))
        self.controls["shed_critical"][:, t] = shed - ordinary

    def _ordinary(self, t: int) -> Array:
        return np.asarray((1 - self._share) * self._wanted[:, t].clip(min=0))
