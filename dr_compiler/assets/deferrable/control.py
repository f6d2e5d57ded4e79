import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.deferrable.spec import Deferrable
from dr_compiler.control.backlog import Backlog
from dr_compiler.control.local import LocalController, Sacrifice, controls
from dr_compiler.control.orders import Orders
from dr_compiler.control.quota import Quota
from dr_compiler.scenarios.site import Fleet


@controls("deferrable")
class Deferrables(LocalController[Deferrable]):
    """By rule, each runs as soon as its window opens."""

    def __init__(self, fleet: Fleet[Deferrable]) -> None:
        super().__init__(fleet)
        self._power, self._quota = self.controls["power"], Quota(fleet)
        self._backlog = Backlog(fleet.shape[::2])

    def step(self, t: int, orders: Orders) -> None:
        wanted = self._backlog.added_to(orders.of(self.fleet.labels, "power", t), orders)
        self._least, most = self._quota.bounds(t, self._power)
        self._intended = np.where(np.isnan(wanted), most, wanted.clip(self._least, most))
        self._power[:, t] = self._intended

    def finish(self, t: int) -> None:
        self._backlog.settle(self._intended, self._power[:, t], lasts=self._quota.goes_on(t))

    def power(self, t: int) -> Array:
        return self._power[:, t]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array | float:
        return self._least if sacrifice < Sacrifice.TARGET else 0.0

    def turn_down(self, t: int, power: Array) -> None:
        self._power[:, t] = power
