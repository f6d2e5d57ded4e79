import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.battery.spec import Battery
from dr_compiler.control.local import LocalController, Sacrifice, controls
from dr_compiler.control.orders import Orders
from dr_compiler.physics.replay import leaky_store
from dr_compiler.scenarios.site import Fleet


@controls("battery")
class Batteries(LocalController[Battery]):
    """By rule, each is idle. None is driven past its limits."""

    def __init__(self, fleet: Fleet[Battery]) -> None:
        super().__init__(fleet)
        self._soc = np.tile(fleet.start("soc"), (fleet.shape[0], 1))
        self._in, self._out = fleet.each(lambda x: (x.efficiency_in, x.efficiency_out))
        self._capacity, self._leak = fleet.each(lambda x: (x.capacity, x.self_discharge))
        self._most_in, self._most_out = fleet.each(lambda x: (x.charge_power, x.discharge_power))
        self._low, self._high = fleet.each(lambda x: x.soc)
        self._step = fleet.site.timeline.step

    def step(self, t: int, orders: Orders) -> None:
        charge, discharge = (orders.of(self.fleet.labels, n, t, 0) for n in ("charge", "discharge"))
        down, up = (self._capacity * (x - self._soc) / self._step for x in (self._low, self._high))
        leaking = self._leak * self._capacity * self._soc
        self._least = (down * self._out).clip(-self._most_out, 0)
        self._most = ((up + leaking) / self._in).clip(0, self._most_in)
        inflow = self._in * charge - discharge / self._out
        power = np.where(inflow > 0, inflow / self._in, inflow * self._out)
        self.turn_down(t, power.clip(self._least, self._most))

    def finish(self, t: int) -> None:
        charge, discharge = (self.controls[name][:, t] for name in ("charge", "discharge"))
        inflow = (self._in * charge - discharge / self._out) / self._capacity
        self._soc = leaky_store(self._soc, inflow[:, None], self._leak, self._step)[:, 0]

    def power(self, t: int) -> Array:
        return self.controls["charge"][:, t] - self.controls["discharge"][:, t]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array | float:
        return 0.0 if sacrifice is Sacrifice.SLACK else self._least

    def most_power(self, t: int, sacrifice: Sacrifice) -> Array:
        return self._most

    def turn_down(self, t: int, power: Array) -> None:
        self.controls["charge"][:, t] = power.clip(min=0)
        self.controls["discharge"][:, t] = (-power).clip(min=0)
