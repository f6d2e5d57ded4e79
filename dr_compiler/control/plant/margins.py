"""A plant as the meter sees it: what its buses' loads cost, and what its tanks can hold back.

Tanks level a day's loads, so the plant is taken as linear around their means.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.control.local.controller import CONTROLLERS, PeakShaver
from dr_compiler.control.plant.equipment import NEGLIGIBLE_KW, Lever, Machines, Tank
from dr_compiler.control.plant.sequence import PlantSequence
from dr_compiler.site.buses import incidence, named_buses, named_ports
from dr_compiler.site.mean import mean_site
from dr_compiler.site.site import Site

_NUDGE = 0.1
"""The share of a bus's load by which it is changed, to find what a kW of it costs."""


def bus_demand(site: Site) -> tuple[Array, Array]:
    """By scenario, time and named bus, the fixed loads, and those that a plan can move."""
    buses = named_buses(site)
    demand = np.zeros((2, *site.shape, len(buses)))
    for fleet in site.fleets():
        if ports := {port for member in fleet for port in named_ports(member)}:
            for port, kw in CONTROLLERS[fleet.kind].bus_demand(fleet).items():
                if port in ports:
                    movable = int(fleet.members[0].spec.takes_orders)
                    demand[movable] += kw @ incidence(buses, fleet, port).T
    return demand[0], demand[1]


@dataclass(frozen=True, eq=False)
class Margins:
    """In the order of merit at one price. Arrays are by bus."""

    buses: list[str]
    load: Array
    power: float
    fuel: float
    """The plant's kW at that load, and its fuel's cost for an hour."""
    power_per_kw: Array
    fuel_per_kw: Array
    capacity: Array
    """What the machines can make."""
    tanks: Array
    """The most kW in and out, the kWh between their limits, and those that they hold."""

    def drawn(self, demand: Array) -> Array:
        """The plant's electricity for this demand, which has the buses last, with idle tanks."""
        return np.asarray(self.power + (demand - self.load) @ self.power_per_kw)

    @property
    def has_tank(self) -> Flags:
        return np.asarray(self.tanks[2] > 0)

    @property
    def stored_per_kw(self) -> Array:
        """The electricity that a kW from a tank saves."""
        return self.power_per_kw.clip(min=0) * self.has_tank

    def displaced(self, demand: Array) -> Array:
        """The part of that electricity which the tanks have the power to save."""
        return np.asarray(demand.clip(0, self.tanks[1]) @ self.stored_per_kw)

    def refill(self, demand: Array) -> Array:
        """The most that the plant can draw besides, to fill them."""
        return np.asarray((self.capacity - demand).clip(0, self.tanks[0]) @ self.stored_per_kw)

    @property
    def shaver(self) -> PeakShaver:
        """The tanks as one battery, which can give no more in a day than the loads take."""
        full, held = np.minimum(self.tanks[2:], 24 * self.load.clip(min=0)) @ self.stored_per_kw
        return PeakShaver(float(self.displaced(self.load)), full, 1.0, 0.0, True, held)


@dataclass(frozen=True, eq=False)
class MeanPlant:
    """A site's plant on its mean day, with no least load and no curves."""

    buses: list[str]
    load: Array
    sequence: PlantSequence
    tanks: Array

    @classmethod
    def of(cls, site: Site, steps: slice = slice(None)) -> Self | None:
        """None if the site has no machines or tanks."""
        buses = named_buses(site)
        fleets = [x.kind for x in site.fleets() if CONTROLLERS[x.kind].in_plant]
        if not (
            buses or any(m.spec.most_delivered and m.spec.type in fleets for m in site.members)
        ):
            return None
        site = site if len(site.scenarios) == 1 else mean_site(site)
        load, levers = np.add(*bus_demand(site))[0, steps].mean(axis=0), list[Lever]()
        for fleet in (each for each in site.fleets() if each.kind in fleets):
            levers += CONTROLLERS[fleet.kind](fleet).mean_levers(steps)
        tanks = np.zeros((4, len(buses)))
        for x in (each for each in levers if isinstance(each, Tank)):
            tanks[:, buses.index(x.buses[0])] += x.most_in, x.most_out, x.usable, max(x.stored, 0)
        machines = [each for each in levers if isinstance(each, Machines)]
        dumps = {bus: site.spec.buses[bus].dump for bus in buses}
        return cls(buses, load, PlantSequence(machines, dumps), tanks)

    def at(self, price: float) -> Margins:
        power, fuel, served = self._run(self.load, price)
        capacity = np.array([self.sequence.capacity(bus) for bus in self.buses])
        per_kw = np.zeros((2, len(self.buses)))
        for b, nudge in enumerate(
            np.diag(_NUDGE * np.where(served > 0, served, _NUDGE * capacity))
        ):
            less, more = self._run(served - nudge, price), self._run(served + nudge, price)
            if (kw := more[2][b] - less[2][b]) > NEGLIGIBLE_KW:
                per_kw[:, b] = (more[0] - less[0]) / kw, (more[1] - less[1]) / kw
        return Margins(self.buses, served, power, fuel, per_kw[0], per_kw[1], capacity, self.tanks)

    def _run(self, load: Array, price: float) -> tuple[float, float, Array]:
        """The electricity, the fuel's cost, and the load that is served."""
        plant = self.sequence
        for each in plant.machines:
            each.level = 0.0
        plant.balance(dict(zip(self.buses, load.tolist(), strict=True)), price)
        fuel = sum(each.gives(each.level)[-1] for each in plant.machines)
        return plant.power(), fuel, load - [plant.lacking[bus] for bus in self.buses]


def bus_prices(site: Site, price: float) -> dict[str, float]:
    """By bus, what one more kWh would cost on the horizon's last day, at this price of electricity.

    With heat recovery that may be below zero: a use for cold is then worth the gas that it saves.
    It jumps where boilers take over, so it is the mean of the scenarios' own prices.
    """
    last_day = slice(-round(24 / site.timeline.step), None)
    if (plant := MeanPlant.of(site, last_day)) is None:
        return {}
    loads = np.add(*bus_demand(site))[:, last_day].mean(axis=1)
    margins = (replace(plant, load=load).at(price) for load in loads)
    prices = [price * each.power_per_kw + each.fuel_per_kw for each in margins]
    return dict(zip(plant.buses, site.probability @ prices, strict=True))
