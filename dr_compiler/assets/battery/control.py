from collections.abc import Mapping

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.battery.physics import most_power
from dr_compiler.assets.battery.spec import Battery
from dr_compiler.control.local.controller import (
    LocalController,
    PeakShaver,
    Sacrifice,
    controls,
    energy_each_day,
)
from dr_compiler.control.local.orders import Orders
from dr_compiler.physics.replay import leaky_store
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet, Site


@controls("battery")
class BatteryController(LocalController[Battery]):
    """By rule, each is idle, but to reach its reserve and to refill after an outage.

    None is driven past its limits. In an outage with no plan, it serves only the critical loads.
    """

    verbs = "charge {}", "discharge {}"
    at_rest = "leave {} idle"

    def __init__(self, fleet: Fleet[Battery]) -> None:
        super().__init__(fleet)
        self._soc = np.tile(fleet.start("soc"), (fleet.shape[0], 1))
        self._in, self._out = fleet.each(lambda x: (x.efficiency_in, x.efficiency_out))
        self._capacity, self._leak = fleet.each(lambda x: (x.capacity, x.self_discharge))
        self._solar_only = fleet.each(lambda x: x.solar_only)
        self._low, self._high = fleet.each(lambda x: x.soc)
        self._step, self._day = fleet.site.timeline.step, fleet.site.timeline.day
        self._most_a_day, self._used = fleet.each(lambda x: x.most_a_day), fleet.start("used")
        self._reserve, self._islanded = fleet.varying(lambda x: x.reserve), fleet.site.islanded
        self._has_floor = bool(fleet.site.spec.grid.outages or self._reserve.any())
        self._floors: tuple[Orders, Array] | None = None
        self._has_critical, self._saves = fleet.site.spec.has_critical_loads, False

    def step(self, t: int, orders: Orders) -> None:
        charge, discharge = (orders.of(self.fleet.labels, n, t, 0) for n in ("charge", "discharge"))
        down, up = (self._capacity * (x - self._soc) / self._step for x in (self._low, self._high))
        leaking = self._leak * self._capacity * self._soc
        if t and self._day[t] != self._day[t - 1]:
            self._used = np.zeros_like(self._used)
        most_in, most_out = most_power(self.fleet, self._soc)
        most_out = ((self._most_a_day - self._used) / self._step).clip(0, most_out)
        self._least = (down * self._out).clip(-most_out, 0)
        self._most = ((up + leaking) / self._in).clip(0, most_in)
        inflow = self._in * charge - discharge / self._out
        power = np.where(inflow > 0, inflow / self._in, inflow * self._out)
        least = self._least
        if self._has_floor or orders.floors:
            floor = self._floor(orders)[:, t]
            lacking = self._capacity * (floor - self._soc) / self._step + leaking
            lacking = np.where(floor > self._low, lacking, -np.inf)
            self._least = np.maximum(self._least, (lacking * self._out).clip(max=0))
            least = np.where(lacking > 0, lacking / self._in, self._least)
        self._saves = self._islanded[t] and self._has_critical and not orders.knows_outage
        self.turn_down(t, self._most if self._saves else power.clip(least, self._most))

    def _floor(self, orders: Orders) -> Array:
        """By scenario, time and asset. It rises early enough for the charging power."""
        if self._floors is None or self._floors[0] is not orders:
            fleet, floor = self.fleet, self._reserve.copy()
            for a, member in enumerate(fleet):
                refills = fleet.site.spec.grid.outages and not orders.set_points
                given = np.full(fleet.shape[1], member.spec.target if refills else 0.0)
                told = orders.floors.get(member.label, given)[: len(given)]
                given[: len(told)] = told
                floor[..., a] = np.fmax(floor[..., a], given).clip(max=self._high[a])
            rate = self._step * fleet.each(lambda x: x.soc_rate(x.charge_power))
            gained = np.arange(fleet.shape[1])[:, None] * rate
            latest = np.maximum.accumulate((floor - gained)[:, ::-1], axis=1)[:, ::-1]
            self._floors = orders, (latest + gained) * ~self._islanded[:, None]
        return self._floors[1]

    def follow_rule(self) -> bool:
        lacks = self._reserve > self._soc[:, None] * (self._leak == 0)
        return not (self.fleet.site.spec.grid.outages or lacks.any())

    def finish(self, t: int) -> None:
        charge, discharge = (self.controls[name][:, t] for name in ("charge", "discharge"))
        inflow = (self._in * charge - discharge / self._out) / self._capacity
        self._soc = leaky_store(self._soc, inflow[:, None], self._leak, self._step)[:, 0]
        self._used = self._used + self._step * discharge

    def power(self, t: int) -> Array:
        return self.controls["charge"][:, t] - self.controls["discharge"][:, t]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array | float | None:
        if self._saves and sacrifice < Sacrifice.BACKUP:
            return None
        return 0.0 if sacrifice is Sacrifice.SLACK else self._least

    def most_power(self, t: int, sacrifice: Sacrifice) -> Array:
        """One that may charge only from the panels cannot tell whether a surplus is theirs."""
        return self._most * ~self._solar_only

    def turn_down(self, t: int, power: Array) -> None:
        self.controls["charge"][:, t] = power.clip(min=0)
        self.controls["discharge"][:, t] = (-power).clip(min=0)

    @classmethod
    def counted(cls, site: Site, member: Member[Battery], power: Array) -> Mapping[str, Array]:
        return {"used": energy_each_day(site, (-power).clip(min=0))}

    @classmethod
    def store_worth(cls, fleet: Fleet[Battery], price: float) -> Mapping[str, Array]:
        return {"soc": fleet.each(lambda x: x.capacity * (price / x.efficiency_in + x.degradation))}

    @classmethod
    def share_returned(cls, fleet: Fleet[Battery], price: float) -> Array:
        gives = fleet.each(lambda x: x.capacity * max(price * x.efficiency_out - x.degradation, 0))
        return gives / cls.store_worth(fleet, price)["soc"].clip(min=1e-12)

    @classmethod
    def peak_shaver(cls, member: Member[Battery]) -> PeakShaver:
        battery, out = member.spec, member.spec.efficiency_out
        (low, high), soc = battery.soc, member.start["soc"]
        energy = min(battery.capacity * (high - low) * out, battery.most_a_day)
        return PeakShaver(
            min(battery.discharge_power, battery.inverter_kva),
            energy,
            battery.efficiency_in * out,
            2 * battery.degradation / out,
            battery.follows_meter,
            min(max(battery.capacity * (soc - low) * out, 0.0), energy),
        )

    @classmethod
    def on_a_timer(
        cls, site: Site, member: Member[Battery], price: Array, usable: Array
    ) -> Mapping[str, Array]:
        """One cycle a day, from its cheapest steps to its dearest, as far as that pays."""
        battery, step, today = member.spec, site.timeline.step, site.timeline.reported
        charge, discharge = np.zeros((2, len(price)))
        fills = price[:today] / battery.efficiency_in + battery.degradation
        gives = price[:today] * battery.efficiency_out - battery.degradation
        usable_kwh = battery.capacity * (battery.soc[1] - battery.soc[0])
        cheapest, dearest = (np.argsort(each, kind="stable") for each in (fills, -gives))
        most_out = np.minimum(battery.discharge_power, usable[dearest])
        filled = step * battery.efficiency_in * battery.charge_power * np.arange(today)
        emptied = step / battery.efficiency_out * (most_out.cumsum() - most_out)
        paired = cheapest[np.searchsorted(filled, emptied, "right") - 1]
        if (pays := (emptied < usable_kwh) & (gives[dearest] > fills[paired])).any():
            charge[
                cheapest[(filled < usable_kwh) & (fills[cheapest] < gives[dearest[pays]].min())]
            ] = battery.charge_power
            discharge[dearest[pays]] = most_out[pays]
        return {"charge": charge, "discharge": discharge}

    @classmethod
    def kept_full(cls, site: Site, member: Member[Battery]) -> Mapping[str, Array]:
        return {"charge": np.full(len(site.timeline), member.spec.charge_power)}
