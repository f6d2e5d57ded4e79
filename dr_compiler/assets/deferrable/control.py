from collections.abc import Mapping

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.deferrable.periods import periods
from dr_compiler.assets.deferrable.spec import Deferrable
from dr_compiler.control.local.backlog import Backlog
from dr_compiler.control.local.controller import LocalController, Sacrifice, controls
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.quota import Quota
from dr_compiler.control.local.switching import Switches, hours_running
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet, Site


@controls("deferrable")
class Deferrables(LocalController[Deferrable]):
    """By rule, each runs as soon as its window opens."""

    at_rest = "leave {} off"

    def __init__(self, fleet: Fleet[Deferrable]) -> None:
        super().__init__(fleet)
        self._power, self._quota = self.controls["power"], Quota(fleet, periods)
        self._backlog, self._switches = Backlog(fleet.shape[::2]), Switches(fleet)

    def step(self, t: int, orders: Orders) -> None:
        wanted = self._backlog.added_to(orders.of(self.fleet.labels, "power", t), orders)
        self._least, most = self._quota.bounds(t, self._power)
        self._switches.begin(self._quota.open[t], most)
        by_rule = np.isnan(wanted)
        self._intended = np.where(by_rule, most, wanted.clip(self._least, most))
        self._power[:, t] = self._switches.allowed(self._intended, self._least)

    def finish(self, t: int) -> None:
        self._backlog.settle(self._intended, self._power[:, t], lasts=self._quota.goes_on[t])
        self._switches.finish(self._power[:, t])

    def power(self, t: int) -> Array:
        return self._power[:, t]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array | float:
        return self._switches.needed(self._least) if sacrifice < Sacrifice.TARGET else 0.0

    def turn_down(self, t: int, power: Array) -> None:
        left = self._quota.left(t, self._power)
        self._power[:, t] = self._switches.rotated(power, self._power[:, t], left)

    @classmethod
    def counted(cls, site: Site, member: Member[Deferrable], power: Array) -> Mapping[str, Array]:
        used = np.zeros(len(power))
        for period in periods(site, member):
            since = slice(period.steps.start, None)
            used[since] = period.earlier + site.timeline.step * power[since].cumsum()
        running = hours_running(site, power, member.spec.min_power)
        return {member.spec.counter: used, "running": running}

    @classmethod
    def store_worth(cls, fleet: Fleet[Deferrable], price: float) -> Mapping[str, Array]:
        """What has been delivered in a window that is still open need not be bought later."""
        still_open = fleet.each(lambda x: fleet.site.timeline.inside(x.window)[-1])
        return {"delivered": price * still_open}
