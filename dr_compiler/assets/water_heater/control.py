from collections.abc import Mapping

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.boiler.spec import Boiler
from dr_compiler.assets.water_heater.physics import heat_capacity
from dr_compiler.assets.water_heater.spec import WaterHeater
from dr_compiler.control.local.controller import Sacrifice, comfort_band, controls, raise_evenly
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.quota import Quota
from dr_compiler.control.local.thermostat import Thermostats
from dr_compiler.physics.converter import performance
from dr_compiler.site.buses import ELECTRICITY, HEAT
from dr_compiler.site.member import Member
from dr_compiler.site.quotas import daily_periods
from dr_compiler.site.site import Fleet, Site


@controls("water_heater")
class Tanks(Thermostats[WaterHeater]):
    verbs = "heat {} with electricity", ""
    at_rest = "use no electricity for {}"

    def __init__(self, fleet: Fleet[WaterHeater]) -> None:
        super().__init__(fleet)
        self._power, self._ratio = self.controls["power"], fleet.each(lambda x: x.heat_ratio)
        self._quota = Quota(fleet, daily_periods, fleet.each(lambda x: x.min_power))

    def step(self, t: int, orders: Orders) -> None:
        self._least, self._most = self._quota.bounds(t, self._power)
        self._for_heat_loads: Array | float = 0.0
        planned = orders.of(self.fleet.labels, "power", t)
        self._power[:, t] = np.nan_to_num(planned).clip(self._least, self._most)
        # Electricity that is due anyway goes before gas.
        first = self._quota.given & np.isnan(planned)
        self._shift(t, first * self.correction(t, orders))
        self._shift(t, self.after_feeders(t, self.correction(t, orders)))

    def _shift(self, t: int, heat: Array) -> None:
        self._power[:, t] = (self._power[:, t] + heat / self._ratio).clip(self._least, self._most)

    def own_heat(self, t: int) -> Array:
        return self._ratio * self._power[:, t]

    def power(self, t: int) -> Array:
        return self._power[:, t]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array:
        least = self._least if sacrifice < Sacrifice.TARGET else self._quota.lowest[t]
        if sacrifice < Sacrifice.TEMPERATURE:
            least = np.maximum(least, self.heat_range(t, sacrifice)[0] / self._ratio)
        return np.maximum(least, self._for_heat_loads)

    def turn_down(self, t: int, power: Array) -> None:
        self._power[:, t] = power

    def bus_flows(self, t: int) -> dict[str, Array]:
        return {ELECTRICITY: self.power(t), HEAT: -self.own_heat(t)}

    def cover_heat(self, t: int, lacking: Array) -> Array:
        left = raise_evenly(self._power[:, t], self._most, self._ratio, lacking)
        self._for_heat_loads = self._power[:, t] * (lacking > 0)[:, None]
        return left

    @classmethod
    def efforts(cls, member: Member[WaterHeater]) -> tuple[str | None, str | None]:
        return "power", None

    @classmethod
    def rule_band(cls, site: Site, member: Member[WaterHeater]) -> Array:
        """Full comfort, or with no curve at least the temperature that the spec starts it at."""
        tank = member.spec
        low, high = comfort_band(site, member, tank.limits)
        low = low if tank.comfort else float(np.clip(tank.initial, low, high))
        return np.tile([[low], [high]], len(site.timeline))

    @classmethod
    def store_worth(cls, fleet: Fleet[WaterHeater], price: float) -> Mapping[str, Array]:
        """Heat comes from the heater, or from gas where a boiler feeds it for less."""
        site, per_kwh = fleet.site, price / fleet.each(lambda x: x.heat_ratio)
        if site.spec.gas is not None:
            gas = float(site.values(site.spec.gas.price).mean())
            for boiler in site.members:
                if isinstance(boiler.spec, Boiler) and boiler.feeds in fleet.labels:
                    a = fleet.labels.index(boiler.feeds)
                    efficiency = performance(Fleet(site, boiler.spec.type, (boiler,))).mean()
                    per_kwh[a] = min(per_kwh[a], gas / efficiency)
        return {"temperature": per_kwh * fleet.each(heat_capacity)}
