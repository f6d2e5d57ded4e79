from collections.abc import Mapping

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.pv.physics import available
from dr_compiler.assets.pv.spec import Pv
from dr_compiler.control.local.controller import LocalController, Operation, Sacrifice, controls
from dr_compiler.control.local.orders import Orders
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet, Site

_CURTAILED_KW = 0.01


@controls("pv")
class Panels(LocalController[Pv]):
    """A set point is a cap. By rule there is none."""

    def __init__(self, fleet: Fleet[Pv]) -> None:
        super().__init__(fleet)
        self._sun = fleet.each(lambda panels: available(fleet.site, panels))
        self._firm = self._sun * fleet.each(lambda x: not x.curtailable)

    def step(self, t: int, orders: Orders) -> None:
        cap = orders.of(self.fleet.labels, "output", t, np.inf)
        self.controls["output"][:, t] = np.minimum(self._sun[:, t], cap.clip(min=0))

    def follow_rule(self) -> bool:
        self.controls["output"][:] = self._sun
        return True

    def power(self, t: int) -> Array:
        return -self.controls["output"][:, t]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array:
        return -self._sun[:, t]

    def most_power(self, t: int, sacrifice: Sacrifice) -> Array | float | None:
        if sacrifice is Sacrifice.SLACK:
            return None
        return -self._firm[:, t] if sacrifice < Sacrifice.TARGET else 0.0

    def turn_down(self, t: int, power: Array) -> None:
        self.controls["output"][:, t] = -power

    @classmethod
    def ordered_steps(
        cls, site: Site, member: Member[Pv], planned: Mapping[str, Array]
    ) -> np.ndarray:
        return planned["output"] < site.probability @ available(site, member.spec) - _CURTAILED_KW

    @classmethod
    def plan_actions(
        cls, fleet: Fleet[Pv], own: Operation, usual: Operation
    ) -> Mapping[str, Array]:
        sun = fleet.each(lambda panels: available(fleet.site, panels))
        return {"curtail {}": (sun - own.controls["output"]).clip(min=0)}

    @classmethod
    def unavoidable(cls, fleet: Fleet[Pv]) -> Array:
        return -fleet.each(lambda panels: available(fleet.site, panels))
