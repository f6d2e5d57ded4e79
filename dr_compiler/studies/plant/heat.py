"""The thermostats of rooms and tanks, and their boilers. Arrays are by scenario, asset."""

from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.results.audit.rules.hvac import cop
from dr_compiler.scenarios.site import Fleet
from dr_compiler.studies.plant.orders import Orders
from dr_compiler.studies.plant.quota import Quota
from dr_compiler.studies.plant.response import Response

Controls = dict[str, Array]


class Boilers:
    def __init__(self, fleet: Fleet[Any], controls: Controls) -> None:
        self._fleet, self._heat = fleet, controls["heat"]
        self._most = fleet.each(lambda x: x.max_heat)
        self._links: dict[str, Array] = {}

    def begin(self, t: int, orders: Orders) -> None:
        self._heat[:, t] = orders.of(self._fleet.labels, "heat", t, 0).clip(0, self._most)

    def fed(self, t: int, takers: Fleet[Any]) -> Array:
        return self._heat[:, t] @ self._feeding(takers)

    def adjust(self, t: int, takers: Fleet[Any], change: Array) -> Array:
        """Changes the heat that each taker gets by up to `change`. Returns the change made."""
        feeding, heat = self._feeding(takers), self._heat[:, t]
        up, down = self._most - heat, heat.copy()
        rise = _share(change.clip(min=0), up @ feeding) @ feeding.T * up
        fall = _share((-change).clip(min=0), down @ feeding) @ feeding.T * down
        heat += rise - fall
        return (rise - fall) @ feeding

    def made(self, t: int) -> Array:
        return self._heat[:, t].sum(axis=1)

    def cover(self, t: int, lacking: Array) -> Array:
        """Makes more heat for the heat loads. Returns what they still lack."""
        return _raise(self._heat[:, t], self._most, 1.0, lacking)

    def _feeding(self, takers: Fleet[Any]) -> Array:
        """Which boiler feeds which taker."""
        if takers.kind not in self._links:
            links = [[m.feeds == label for label in takers.labels] for m in self._fleet]
            self._links[takers.kind] = np.array(links, float)
        return self._links[takers.kind]


class Thermostats:
    """Each takes its set point, and corrects it if the temperature would leave its band."""

    def __init__(self, fleet: Fleet[Any], controls: Controls, boilers: Boilers | None) -> None:
        self._fleet, self._controls, self._boilers = fleet, controls, boilers
        self._response = Response(fleet)

    def finish(self, t: int) -> None:
        self._response.add(t, self._own_heat(t) + self._fed(t))

    def sheddable(self, t: int) -> list[tuple[Array, Array | float]]:
        """Each power of this step, to be changed in place, and the least that it may be."""
        raise NotImplementedError

    def _own_heat(self, t: int) -> Array:
        raise NotImplementedError

    def _fed(self, t: int) -> Array | float:
        return self._boilers.fed(t, self._fleet) if self._boilers else 0.0

    def _correction(self, t: int, orders: Orders) -> Array:
        """The change of heat that would keep each temperature within its band."""
        band = np.array([orders.bands[label][:, t] for label in self._fleet.labels]).T
        heat = self._own_heat(t) + self._fed(t)
        return heat.clip(*(self._response.heat_for(t, side) for side in band)) - heat

    def _by_boilers(self, t: int, change: Array) -> Array:
        """What is left of a correction after the boilers have done their part."""
        return change - self._boilers.adjust(t, self._fleet, change) if self._boilers else change


class Rooms(Thermostats):
    def __init__(self, fleet: Fleet[Any], controls: Controls, boilers: Boilers | None) -> None:
        super().__init__(fleet, controls, boilers)
        self._cop, self._most = {}, {}
        for action in ("cooling", "heating"):
            self._cop[action] = np.stack([cop(fleet.site, m.spec, action) for m in fleet], axis=-1)
            self._most[action] = np.array([m.spec.max_power * m.spec.does(action) for m in fleet])

    def step(self, t: int, orders: Orders) -> None:
        for action in self._cop:
            self._controls[action][:, t] = orders.of(self._fleet.labels, action, t, 0)
        heat = self._own_heat(t) + self._by_boilers(t, self._correction(t, orders))
        for action, wanted in (("cooling", -heat), ("heating", heat)):
            power = wanted / self._cop[action][:, t]
            self._controls[action][:, t] = power.clip(0, self._most[action])

    def sheddable(self, t: int) -> list[tuple[Array, Array | float]]:
        return [(self._controls[action][:, t], 0.0) for action in self._cop]

    def _own_heat(self, t: int) -> Array:
        cold, heat = (
            self._cop[action][:, t] * self._controls[action][:, t] for action in self._cop
        )
        return heat - cold


class Tanks(Thermostats):
    def __init__(self, fleet: Fleet[Any], controls: Controls, boilers: Boilers | None) -> None:
        super().__init__(fleet, controls, boilers)
        self._power, self._ratio = controls["power"], fleet.each(lambda x: x.heat_ratio)
        self._quota = Quota(fleet, fleet.each(lambda x: x.min_power))

    def step(self, t: int, orders: Orders) -> None:
        self._least, self._most = self._quota.bounds(t, self._power)
        planned = orders.of(self._fleet.labels, "power", t)
        self._power[:, t] = np.nan_to_num(planned).clip(self._least, self._most)
        # Electricity that is due anyway goes before gas.
        first = self._quota.given & np.isnan(planned)
        self._shift(t, first * self._correction(t, orders))
        self._shift(t, self._by_boilers(t, self._correction(t, orders)))

    def _shift(self, t: int, heat: Array) -> None:
        self._power[:, t] = (self._power[:, t] + heat / self._ratio).clip(self._least, self._most)

    def sheddable(self, t: int) -> list[tuple[Array, Array | float]]:
        return [(self._power[:, t], self._least)]

    def made(self, t: int) -> Array:
        return self._own_heat(t).sum(axis=1)

    def cover(self, t: int, lacking: Array) -> Array:
        return _raise(self._power[:, t], self._most, self._ratio, lacking)

    def _own_heat(self, t: int) -> Array:
        return self._ratio * self._power[:, t]


class HeatLoads:
    def __init__(self, fleet: Fleet[Any], controls: Controls) -> None:
        self._needed, self._unserved = fleet.varying(lambda x: x.power), controls["unserved"]

    def serve(self, t: int, makers: list[Boilers | Tanks]) -> None:
        needed = self._needed[:, t]
        lacking = (needed.sum(axis=1) - sum(maker.made(t) for maker in makers)).clip(min=0)
        for maker in makers:
            lacking = maker.cover(t, lacking)
        _raise(self._unserved[:, t], needed.clip(min=0), 1.0, lacking)


def _raise(values: Array, most: Array, heat_each: Array | float, lacking: Array) -> Array:
    """Raises all by the same share of their room, for `lacking` kW of heat. Returns the rest."""
    spare = (heat_each * (most - values)).sum(axis=1)
    values += _share(lacking, spare)[:, None] * (most - values)
    return (lacking - spare).clip(min=0)


def _share(wanted: Array, available: Array) -> Array:
    return np.minimum(wanted / np.maximum(available, 1e-12), 1)
