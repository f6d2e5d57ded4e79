from collections.abc import Mapping, Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.hvac import observer
from dr_compiler.assets.hvac.actions import departures
from dr_compiler.assets.hvac.physics import (
    cop,
    draws,
    fan_power,
    held_at,
    is_on,
    rating,
    steady_gain,
    temperatures,
)
from dr_compiler.assets.hvac.spec import COILS, Hvac
from dr_compiler.control.local.controller import (
    BiasUpdate,
    Operation,
    Sacrifice,
    comfort_band,
    controls,
)
from dr_compiler.control.local.orders import SIDES, Orders
from dr_compiler.control.local.thermostat import Thermostats
from dr_compiler.control.plant.margins import bus_prices
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet, Site

_ACTIONS = {port: action for action, port in COILS.items()}
_WARM_UP_HOURS = 2.0
_OVERSHOOT, _OVERSHOOT_IF_CYCLING = 0.5, 1.5
"""Each zone chases a new set point at once. After hours, the plant also cycles on and off."""


@controls("hvac")
class Zones(Thermostats[Hvac]):
    at_rest = "run {} much as usual"

    def __init__(self, fleet: Fleet[Hvac]) -> None:
        super().__init__(fleet)
        self._cop, self._most, self._fans = {}, {}, fan_power(fleet)
        for action in ("cooling", "heating"):
            self._cop[action] = np.stack([cop(fleet.site, m.spec, action) for m in fleet], axis=-1)
            self._most[action] = rating(fleet, action)
        self._electric = {x: np.array([m.spec.supply(x) is None for m in fleet]) for x in self._cop}

    def step(self, t: int, orders: Orders) -> None:
        for action in self._cop:
            self.controls[action][:, t] = orders.of(self.fleet.labels, action, t, 0)
        heat = self.own_heat(t) + self.after_feeders(t, self.correction(t, orders))
        for action, wanted in (("cooling", -heat), ("heating", heat)):
            power = wanted / self._cop[action][:, t]
            self.controls[action][:, t] = power.clip(0, self._most[action][:, t])

    def own_heat(self, t: int) -> Array:
        cold, heat = (self._cop[action][:, t] * self.controls[action][:, t] for action in self._cop)
        return heat - cold

    def bus_flows(self, t: int) -> Mapping[str, Array]:
        drawn = draws(self.fleet, self.controls["cooling"][:, t], self.controls["heating"][:, t])
        return drawn | {ELECTRICITY: self.power(t)}

    def power(self, t: int) -> Array:
        cooling, heating = (self._electric[x] * self.controls[x][:, t] for x in self._cop)
        return cooling + heating + self._fans[:, t]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array | float:
        cooling, heating = (self._electric[x] * kw for x, kw in self._needed(t, sacrifice).items())
        return np.where(self.controls["cooling"][:, t] > 0, cooling, heating) + self._fans[:, t]

    def turn_down(self, t: int, power: Array) -> None:
        left = power - self._fans[:, t]
        for action in self._cop:
            most = np.where(self._electric[action], left, np.inf)
            self.controls[action][:, t] = np.minimum(self.controls[action][:, t], most)

    def least_drawn(self, t: int, port: str, sacrifice: Sacrifice) -> Array:
        return self._needed(t, sacrifice)[_ACTIONS[port]]

    def draw_less(self, t: int, port: str, kw: Array) -> None:
        self.controls[_ACTIONS[port]][:, t] -= kw

    def _needed(self, t: int, sacrifice: Sacrifice) -> dict[str, Array]:
        """What each side must draw at that shedding priority."""
        if sacrifice is Sacrifice.TEMPERATURE:
            return dict.fromkeys(self._cop, np.zeros(self.fleet.shape[::2]))
        least, most = self.heat_range(t, sacrifice)
        heat = {"cooling": -most, "heating": least}
        return {x: (heat[x] / self._cop[x][:, t]).clip(min=0) for x in self._cop}

    @classmethod
    def rule_band(cls, site: Site, member: Member[Hvac]) -> Array:
        """Full comfort from a while before people come, and the setback when they have gone."""
        occupied = comfort_band(site, member, member.spec.air_limits(occupied=True))
        empty = member.spec.air_limits(occupied=False) if member.spec.setback_limits else occupied
        return np.where(_occupied_soon(site, member)[:, None], occupied, empty).T

    @classmethod
    def efforts(cls, member: Member[Hvac]) -> tuple[str | None, str | None]:
        heating, cooling = (name if member.spec.does(name) else None for name in SIDES)
        return heating, cooling

    @classmethod
    def model_error(cls, member: Member[Hvac]) -> float:
        return member.spec.model_error

    @classmethod
    def overshoot(cls, site: Site, member: Member[Hvac]) -> Array:
        return np.where(is_on(site, member.spec), _OVERSHOOT, _OVERSHOOT_IF_CYCLING)

    @classmethod
    def following(
        cls, member: Member[Hvac], departures: Mapping[str, float], hours: float
    ) -> Mapping[str, float]:
        shares = observer.walls_follow(member.spec.thermal, hours)
        return {wall: share * departures.get("air", 0.0) for wall, share in shares.items()}

    @classmethod
    def learned(
        cls, fleet: Fleet[Hvac], courses: Sequence[Mapping[str, Array]], steps: slice, power: Array
    ) -> BiasUpdate:
        return observer.learn(fleet, courses, steps, power)

    @classmethod
    def unmeasured(
        cls, fleet: Fleet[Hvac], courses: Sequence[Mapping[str, Array]], step: int
    ) -> dict[str, Array]:
        """The walls follow from the air's course and the weather, whatever the unit did."""
        if not (walls := {node for zone in fleet for node in zone.spec.thermal.nodes} - {"air"}):
            return {}
        states = temperatures(fleet, observer.heat_taken(fleet, courses, step))
        return {node: states[node][0, step - 1] for node in walls}

    @classmethod
    def plan_actions(
        cls, fleet: Fleet[Hvac], own: Operation, usual: Operation
    ) -> Mapping[str, Array]:
        return dict(departures(own, usual))

    @classmethod
    def store_worth(cls, fleet: Fleet[Hvac], price: float) -> Mapping[str, Array]:
        """Cold has worth in a building that the weather warms, and heat in one that it cools."""
        piped = any(zone.spec.supply(action) for zone in fleet for action in COILS)
        prices = bus_prices(fleet.site, price) if piped else {}
        per_kwh = np.array([_worth_of_heat(fleet.site, x.spec, price, prices) for x in fleet])
        per_kwh *= [1 - zone.spec.model_error for zone in fleet]
        nodes = {node for zone in fleet for node in zone.spec.thermal.nodes}
        return {
            n: per_kwh * np.array([m.spec.thermal.nodes.get(n, 0) for m in fleet]) for n in nodes
        }

    @classmethod
    def most_worth(cls, fleet: Fleet[Hvac], price: float) -> Array | None:
        """Walls colder than a day's cooling would use up only chill the zones."""
        worth, last_day = cls.store_worth(fleet, price), _last_day(fleet.site)
        most = np.full(len(fleet.labels), np.inf)
        for a, zone in enumerate(fleet):
            if per_kelvin := worth["air"][a]:
                low, high = comfort_band(fleet.site, zone, zone.spec.limits)
                nodes, heat = held_at(fleet.site, zone.spec, low if per_kelvin > 0 else high)
                needed = 24 * heat[:, last_day].mean() * per_kelvin / zone.spec.thermal.nodes["air"]
                usual = sum(worth[n][a] * values[:, last_day].mean() for n, values in nodes.items())
                most[a] = usual + max(needed, 0)
        return most

    @classmethod
    def unavoidable(cls, fleet: Fleet[Hvac]) -> Array:
        """What it takes to hold full comfort, were the weather to stay as in each step."""
        return cls.bus_demand(fleet)[ELECTRICITY] + fan_power(fleet)

    @classmethod
    def bus_demand(cls, fleet: Fleet[Hvac]) -> Mapping[str, Array]:
        heating, cooling = np.stack([_holding(fleet.site, zone) for zone in fleet], axis=-1)
        return draws(fleet, cooling, heating)


def _holding(site: Site, zone: Member[Hvac]) -> Array:
    """What each of the `SIDES` draws."""
    drawn, band = np.zeros((2, *site.shape)), comfort_band(site, zone, zone.spec.limits)
    outdoor = site.values(site.spec.weather.temperature)
    for side, action, air, sign in zip(drawn, SIDES, band, (1, -1), strict=True):
        if zone.spec.does(action):
            heat = sign * held_at(site, zone.spec, air)[1] * zone.spec.may(action, outdoor)
            side += (heat / cop(site, zone.spec, action)).clip(0, zone.spec.rating(action))
    return drawn


def _last_day(site: Site) -> slice:
    return slice(-round(24 / site.timeline.step), None)


def _worth_of_heat(site: Site, unit: Hvac, price: float, by_bus: Mapping[str, float]) -> float:
    """The money that a kWh of stored heat saves, by the horizon's last day."""
    last_day = _last_day(site)
    for action, limit, sign in (("cooling", unit.limits[1], 1), ("heating", unit.limits[0], -1)):
        if unit.does(action) and sign * steady_gain(site, unit, limit)[:, last_day].mean() > 0:
            paid = max(by_bus[coil.bus], 0.0) if (coil := unit.supply(action)) else price
            return -sign * paid / float(cop(site, unit, action)[:, last_day].max())
    return 0.0


def _occupied_soon(site: Site, zone: Member[Hvac]) -> np.ndarray:
    timeline, hours = site.timeline, site.spec.comfort_hours(zone.building)
    leads = np.arange(0, 60 * _WARM_UP_HOURS + 1, 60 * timeline.step).astype(int)
    return np.asarray(np.any([timeline.inside(hours, later=lead) for lead in leads], axis=0))
