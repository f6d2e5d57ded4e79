from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.thermal_store.spec import ThermalStore
from dr_compiler.control.local.controller import LocalController, Operation, controls
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.plant.equipment import Lever, Tank
from dr_compiler.control.plant.margins import bus_prices
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.physics.replay import leaky_store
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet

_DUSK, _NIGHT = 21.0, 12.0
"""The hour at which the night begins, and the hours that it lasts."""


@controls("thermal_store")
class ThermalStores(LocalController[ThermalStore]):
    """By rule, each fills at a steady rate by night and empties at a steady rate by day."""

    at_rest = "leave {} idle"

    in_plant = True

    def __init__(self, fleet: Fleet[ThermalStore]) -> None:
        super().__init__(fleet)
        self._tanks = [[*map(_tank, fleet)] for _ in fleet.site.scenarios]
        leak, ones = fleet.each(lambda x: x.self_discharge), np.ones((1, 1, len(fleet)))
        self._hours = leaky_store(0 * leak, ones, leak, fleet.site.timeline.step)[0, 0].tolist()
        """For which a step's rate counts, after what leaks away of it."""

    def levers(self, scenario: int) -> Sequence[Lever]:
        return self._tanks[scenario]

    def step(self, t: int, orders: Orders) -> None:
        for a, member in enumerate(self.fleet.members):
            rate, hours = orders.one(member.label, "rate", t), self._hours[a]
            goal, left, is_due = self._schedules[a][t]
            left += hours - self.fleet.site.timeline.step
            for tanks in self._tanks:
                tank = tanks[a]
                lost = _leaking(member.spec, tank)
                tank.low = min(max((tank.stored - tank.usable) / hours - lost, -tank.most_in), 0.0)
                tank.high = max(min(tank.stored / hours - lost, tank.most_out), 0.0)
                wanted = (tank.stored - goal) / left - lost if rate is None else -rate
                tank.level = min(max(wanted, tank.low), tank.high)
                tank.commanded = rate is not None or bool(is_due)

    def finish(self, t: int) -> None:
        rates = self.controls["rate"]
        for s, tanks in enumerate(self._tanks):
            for a, tank in enumerate(tanks):
                rates[s, t, a], lost = 0.0 - tank.level, _leaking(self.fleet.members[a].spec, tank)
                tank.stored -= self._hours[a] * (tank.level + lost)

    def power(self, t: int) -> Array:
        return np.zeros((len(self._tanks), len(self.fleet)))

    @cached_property
    def _schedules(self) -> list[list[list[float]]]:
        return [_schedule(self.fleet.site.timeline, x.spec).tolist() for x in self.fleet]

    @classmethod
    def plan_actions(
        cls, fleet: Fleet[ThermalStore], own: Operation, usual: Operation
    ) -> Mapping[str, Array]:
        rate = own.controls["rate"]
        return {"charge {}": rate.clip(min=0), "discharge {}": (-rate).clip(min=0)}

    @classmethod
    def store_worth(cls, fleet: Fleet[ThermalStore], price: float) -> Mapping[str, Array]:
        prices = bus_prices(fleet.site, price)
        return {"soc": fleet.each(lambda x: x.capacity * prices[x.bus])}


def _tank(member: Member[ThermalStore]) -> Tank:
    store, (low, high) = member.spec, member.spec.soc
    return Tank(
        member.label,
        (store.bus,),
        most_in=store.charge_power,
        most_out=store.discharge_power,
        usable=store.capacity * (high - low),
        stored=store.capacity * (member.start["soc"] - low),
    )


def _leaking(store: ThermalStore, tank: Tank) -> float:
    return store.self_discharge * (tank.stored + store.capacity * store.soc[0])


def _schedule(timeline: Timeline, store: ThermalStore) -> Array:
    """By step, the kWh above its lower limit that it aims for, the hours until then, and whether
    that is its target."""
    low, high = store.soc
    since_dusk = (timeline.minutes / 60 - _DUSK) % 24
    is_night, is_last = since_dusk < _NIGHT, np.zeros(len(timeline), bool)
    goal, left = np.where(is_night, high, low), np.where(is_night, _NIGHT, 24) - since_dusk
    if store.has_target(timeline.open_ended):
        until_due = timeline.step * (timeline.due + 1 - np.arange(len(timeline)))
        # The last day leaves it so that a night's usual rate brings it to its target.
        last_day = ~is_night & (until_due > 0) & (until_due - left < _NIGHT)
        goal = np.where(last_day, store.target - (high - low) * (until_due - left) / _NIGHT, goal)
        is_last = (until_due > 0) & (until_due <= np.maximum(left, timeline.step))
        goal, left = np.where(is_last, store.target, goal), np.where(is_last, until_due, left)
    return np.c_[store.capacity * (goal - low).clip(min=0), left.clip(min=timeline.step), is_last]
