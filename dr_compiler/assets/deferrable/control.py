import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.deferrable.spec import Deferrable
from dr_compiler.control.local import LocalController, controls
from dr_compiler.control.orders import Orders
from dr_compiler.control.quota import Quota
from dr_compiler.scenarios.site import Fleet


@controls("deferrable")
class Deferrables(LocalController[Deferrable]):
    """By rule, each runs as soon as its window opens."""

    def __init__(self, fleet: Fleet[Deferrable]) -> None:
        super().__init__(fleet)
        self._power, self._quota = self.controls["power"], Quota(fleet)

    def step(self, t: int, orders: Orders) -> None:
        wanted = orders.of(self.fleet.labels, "power", t, np.inf)
        self._power[:, t] = wanted.clip(*self._quota.bounds(t, self._power))

    def power(self, t: int) -> Array:
        return self._power[:, t]
