"""The controllers of electric assets. Arrays are by scenario and asset."""

from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.results.audit.replay import leaky_store
from dr_compiler.results.audit.rules.ev import parked
from dr_compiler.results.audit.rules.pv import available
from dr_compiler.scenarios.site import Fleet
from dr_compiler.studies.plant.orders import Orders, comfort_band
from dr_compiler.studies.plant.quota import Quota

Controls = dict[str, Array]


class Obedient:
    """For a type with no controller of its own: its set points as given, or else idle."""

    def __init__(self, fleet: Fleet[Any], controls: Controls) -> None:
        self._fleet, self._controls = fleet, controls

    def step(self, t: int, orders: Orders) -> None:
        labels = self._fleet.labels
        for name in {name for label in labels for name in orders.set_points.get(label, ())}:
            self._controls[name][:, t] = orders.of(labels, name, t, 0)


class Panels(Obedient):
    """A set point is a cap."""

    def __init__(self, fleet: Fleet[Any], controls: Controls) -> None:
        super().__init__(fleet, controls)
        self._sun = fleet.each(lambda panels: available(fleet.site, panels))

    def step(self, t: int, orders: Orders) -> None:
        cap = orders.of(self._fleet.labels, "output", t, np.inf)
        self._controls["output"][:, t] = np.minimum(self._sun[:, t], cap.clip(min=0))


class Deferrables(Obedient):
    """By rule, each runs as soon as its window opens."""

    def __init__(self, fleet: Fleet[Any], controls: Controls) -> None:
        super().__init__(fleet, controls)
        self._quota = Quota(fleet)

    def step(self, t: int, orders: Orders) -> None:
        power, wanted = self._controls["power"], orders.of(self._fleet.labels, "power", t, np.inf)
        power[:, t] = wanted.clip(*self._quota.bounds(t, power))


class Batteries(Obedient):
    """By rule, each is idle. None is driven past its limits."""

    def __init__(self, fleet: Fleet[Any], controls: Controls) -> None:
        super().__init__(fleet, controls)
        self._soc = np.tile(fleet.start("soc"), (fleet.shape[0], 1))
        self._in, self._out = fleet.each(lambda x: (x.efficiency_in, x.efficiency_out))
        self._capacity, self._leak = fleet.each(lambda x: (x.capacity, x.self_discharge))
        self._low, self._high = fleet.each(lambda x: x.soc)

    def step(self, t: int, orders: Orders) -> None:
        labels, step = self._fleet.labels, self._fleet.site.timeline.step
        inflow = self._in * orders.of(labels, "charge", t, 0)
        inflow = inflow - orders.of(labels, "discharge", t, 0) / self._out
        down, up = (self._capacity * (side - self._soc) / step for side in (self._low, self._high))
        inflow = inflow.clip(np.minimum(down, 0), np.maximum(up + self._leaking(), 0))
        self._controls["charge"][:, t] = inflow.clip(min=0) / self._in
        self._controls["discharge"][:, t] = (-inflow).clip(min=0) * self._out
        self._soc = leaky_store(self._soc, (inflow / self._capacity)[:, None], self._leak, step)[
            :, 0
        ]

    def _leaking(self) -> Array:
        return self._leak * self._capacity * self._soc


class Vehicles(Obedient):
    """By rule, each charges from its arrival to what its driver wants, or to full comfort."""

    def __init__(self, fleet: Fleet[Any], controls: Controls) -> None:
        super().__init__(fleet, controls)
        self._share, self._capacity, self._goal = np.zeros((3, *fleet.shape))
        self._arriving = np.full(fleet.shape, np.nan)
        for a, vehicle in enumerate(fleet):
            comfortable = comfort_band(fleet.site, vehicle, vehicle.spec.soc)[0]
            for s, stays in enumerate(vehicle.stays):
                for stay in stays:
                    steps, self._share[s, steps, a] = parked(stay, fleet.site.timeline)
                    self._capacity[s, steps, a] = stay.capacity
                    self._goal[s, steps, a] = max(stay.wanted, comfortable)
                    self._arriving[s, steps[0], a] = stay.initial
        self._soc = np.zeros(fleet.shape[::2])
        self._in, self._out = fleet.each(lambda x: (x.efficiency, x.efficiency_out))
        self._most_in, self._most_out = fleet.each(lambda x: (x.charge_power, x.discharge_power))
        self._floor, self._top = fleet.each(lambda x: (max(x.discharge_floor, x.soc[0]), x.soc[1]))

    def step(self, t: int, orders: Orders) -> None:
        labels, share = self._fleet.labels, self._share[:, t]
        soc = np.where(np.isnan(self._arriving[:, t]), self._soc, self._arriving[:, t])
        full_in_a_step = self._capacity[:, t] / self._fleet.site.timeline.step
        planned = self._in * orders.of(labels, "charge", t)
        planned = planned - orders.of(labels, "discharge", t, 0) / self._out
        by_rule = (full_in_a_step * (self._goal[:, t] - soc)).clip(min=0)
        inflow = np.where(np.isnan(planned), by_rule, planned).clip(
            np.minimum(full_in_a_step * (self._floor - soc), 0),
            np.maximum(full_in_a_step * (self._top - soc), 0),
        )
        power = np.where(inflow > 0, inflow / self._in, inflow * self._out)
        power = self._shared(t, power.clip(-share * self._most_out, share * self._most_in))
        charge, discharge = power.clip(min=0), (-power).clip(min=0)
        self._controls["charge"][:, t], self._controls["discharge"][:, t] = charge, discharge
        stored = self._in * charge - discharge / self._out
        self._soc = soc + stored / np.where(full_in_a_step > 0, full_in_a_step, 1)

    def _shared(self, t: int, power: Array) -> Array:
        """A group over its limit is throttled evenly."""
        site = self._fleet.site
        for charger in site.spec.chargers.values():
            group = np.array([vehicle.declared in charger.vehicles for vehicle in self._fleet])
            limit = site.values(charger.limit)[:, t, None].clip(min=0)
            total = np.abs(power[:, group].sum(axis=1, keepdims=True))
            power[:, group] *= np.minimum(limit / np.maximum(total, 1e-12), 1)
        return power
