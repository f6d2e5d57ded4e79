from collections.abc import Mapping

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.ev.physics import parked
from dr_compiler.assets.ev.spec import Ev
from dr_compiler.control.local.backlog import Backlog
from dr_compiler.control.local.controller import LocalController, Sacrifice, comfort_band, controls
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.switching import Switches, hours_running
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet, Site


@controls("ev")
class Vehicles(LocalController[Ev]):
    """By rule, each charges from its arrival to what its driver wants, or to full comfort."""

    verbs = "charge {}", "discharge {}"
    at_rest = "leave {} idle"

    def __init__(self, fleet: Fleet[Ev]) -> None:
        super().__init__(fleet)
        self._share, self._capacity, self._goal, self._due = np.zeros((4, *fleet.shape))
        """`_due` is the least state of charge after each step that still leads to the target."""
        self._later = np.zeros(fleet.shape)
        """For how many steps it stays after each one."""
        self._arriving = np.full(fleet.shape, np.nan)
        for a, vehicle in enumerate(fleet):
            comfortable = comfort_band(fleet.site, vehicle, vehicle.spec.soc)[0]
            for s, stays in enumerate(vehicle.stays):
                for stay in stays:
                    steps, shares = parked(stay, fleet.site.timeline)
                    self._share[s, steps, a] = shares
                    self._later[s, steps, a] = shares.cumsum()[-1] - shares.cumsum()
                    hours = fleet.site.timeline.step * self._later[s, steps, a]
                    self._due[s, steps, a] = vehicle.spec.soc_after(
                        stay.target, -hours, stay.capacity
                    )
                    self._capacity[s, steps, a] = stay.capacity
                    self._goal[s, steps, a] = max(stay.wanted, comfortable)
                    self._arriving[s, steps[0], a] = stay.initial
        self._soc, self._backlog = np.zeros(fleet.shape[::2]), Backlog(fleet.shape[::2])
        self._switches = Switches(fleet)
        self._in, self._out = fleet.each(lambda x: (x.efficiency, x.efficiency_out))
        self._most_in, self._most_out = fleet.each(lambda x: (x.charge_power, x.discharge_power))
        self._floor, self._top = fleet.each(lambda x: (max(x.discharge_floor, x.soc[0]), x.soc[1]))

    def step(self, t: int, orders: Orders) -> None:
        labels = self.fleet.labels
        self._soc = np.where(np.isnan(self._arriving[:, t]), self._soc, self._arriving[:, t])
        commanded = self._in * orders.of(labels, "charge", t)
        commanded = commanded - orders.of(labels, "discharge", t, 0) / self._out
        wanted = self._backlog.added_to(commanded, orders)
        by_rule = self._inflow_to(self._goal[:, t], t).clip(min=0)
        power = self._power_for(np.where(np.isnan(wanted), by_rule, wanted), t)
        self._intended = np.where(power > 0, power * self._in, power / self._out)
        if self._switches.used:
            self._switches.begin(self._share[:, t], self._power_for(np.array(np.inf), t))
            needed = np.where(np.isnan(wanted), power, self._needed(t))
            power = self._switches.allowed(power, needed)
        self._set(t, power)

    def finish(self, t: int) -> None:
        charge, discharge = (self.controls[name][:, t] for name in ("charge", "discharge"))
        inflow, stays = self._in * charge - discharge / self._out, self._later[:, t] > 0
        self._backlog.settle(self._intended, inflow, lasts=stays)
        self._switches.finish(charge, lasts=stays)
        stored = self.fleet.site.timeline.step * inflow
        self._soc = self._soc + stored / np.where(self._capacity[:, t] > 0, self._capacity[:, t], 1)

    def power(self, t: int) -> Array:
        return self.controls["charge"][:, t] - self.controls["discharge"][:, t]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array:
        if sacrifice >= Sacrifice.TARGET:
            return self._power_for(np.array(-np.inf), t)
        needed = self._switches.needed(self._needed(t))
        return needed.clip(min=0) if sacrifice is Sacrifice.SLACK else needed

    def most_power(self, t: int, sacrifice: Sacrifice) -> float:
        return 0.0

    def turn_down(self, t: int, power: Array) -> None:
        self._set(t, self._switches.rotated(power, self.power(t), self._lacking(t)))

    def _set(self, t: int, power: Array) -> None:
        self.controls["charge"][:, t] = power.clip(min=0)
        self.controls["discharge"][:, t] = (-power).clip(min=0)

    @classmethod
    def ordered_steps(
        cls, site: Site, member: Member[Ev], planned: Mapping[str, Array]
    ) -> np.ndarray:
        """The stay that is under way. The next vehicle in its place is not known yet."""
        return np.isin(np.arange(len(site.timeline)), parked(member.stays[0][0], site.timeline)[0])

    @classmethod
    def counted(cls, site: Site, member: Member[Ev], power: Array) -> Mapping[str, Array]:
        return {"running": hours_running(site, power, member.spec.min_power)}

    @classmethod
    def store_worth(cls, fleet: Fleet[Ev], price: float) -> Mapping[str, Array]:
        """Only a vehicle that is still parked could be charged."""
        end = fleet.site.timeline.hours - 1e-9
        capacity = [
            [sum(stay.capacity for stay in stays if stay.departure >= end) for stays in car.stays]
            for car in fleet
        ]
        per_kwh = fleet.each(lambda x: price / x.efficiency + x.degradation)
        return {"soc": np.transpose(capacity) * per_kwh}

    def _inflow_to(self, soc: Array, t: int) -> Array:
        """The kW into the cells that would end the step at this state of charge."""
        return self._capacity[:, t] * (soc - self._soc) / self.fleet.site.timeline.step

    def _lacking(self, t: int) -> Array:
        """The inflow that each needs for its target, if it charges at full power afterwards."""
        return self._inflow_to(self._due[:, t], t)

    def _needed(self, t: int) -> Array:
        return self._power_for(self._lacking(t), t)

    def _power_for(self, inflow: Array, t: int) -> Array:
        """The power that comes nearest to this inflow, within the battery and the charger."""
        down, up = self._inflow_to(self._floor, t), self._inflow_to(self._top, t)
        inflow, share = inflow.clip(down.clip(max=0), up.clip(min=0)), self._share[:, t]
        power = np.where(inflow > 0, inflow / self._in, inflow * self._out)
        taper = self.fleet.at(lambda x: x.taper, self._soc)
        return power.clip(-share * self._most_out, share * self._most_in * taper)
