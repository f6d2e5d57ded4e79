"""A site whose zones are emulated, while its other assets stay in drc's own physics."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import LocalController, with_heat
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.response import Response
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.control.state.site_state import SiteState
from dr_compiler.emulator.building import EmulatedBuilding, ZoneSetPoints
from dr_compiler.physics.replay import Replay, temperature_excesses
from dr_compiler.site.buses import GAS
from dr_compiler.site.site import Fleet, Site

_UNFELT = 0.05
"""In K. EnergyPlus holds a set point no closer than this."""


class EmulatedZone(LocalController[Any]):
    """A fleet of one. It takes only its thermostat's set points, and is never shed."""

    def __init__(self, fleet: Fleet[Any], building: EmulatedBuilding) -> None:
        super().__init__(fleet)
        self.building, self._response = building, Response(fleet)
        self.written: list[ZoneSetPoints] = []
        self.electricity, self.fuel, self.outdoor, self._heat = np.zeros((4, *fleet.shape))
        self._zones = np.full((fleet.shape[1], len(building.read().zones)), np.nan)

    def step(self, t: int, orders: Orders) -> None:
        sides = orders.thermostats[self.fleet.labels[0]][:, t].round(2).tolist()
        self.written.append(ZoneSetPoints(*(None if np.isnan(side) else side for side in sides)))
        self.building.write(self.written[-1])
        self.building.advance(moment(self.fleet.site, t + 1))
        read = self.building.read()
        self.electricity[:, t], self.fuel[:, t] = read.hvac, read.fuel
        self.outdoor[:, t], self._zones[t] = read.outdoor, read.zones
        self._heat[:, t] = self._response.heat_for(t, np.array(read.indoor))
        self._response.add(t, self._heat[:, t])

    def power(self, t: int) -> Array:
        return self.electricity[:, t]

    def measured(self) -> Replay:
        """Limits and comfort count zone by zone, by floor area. The walls are the model's."""
        site, (member,) = self.fleet.site, self.fleet.members
        modelled, shares = with_heat(self.fleet, self._heat), self.building.read().shares
        assert modelled.limits is not None
        below, above = member.spec.margins
        low, high = modelled.limits[0] - below - _UNFELT, modelled.limits[1] + above + _UNFELT

        def mean(by_zone: Array) -> Array:
            return np.asarray(np.nan_to_num(by_zone) @ shares)[None, :, None]

        by_zone, level, gas = temperature_excesses(self._zones, low, high), None, site.spec.gas
        if member.spec.comfort is not None:
            level = mean(site.spec.comfort.curves[member.spec.comfort].at(self._zones))
        burnt = site.timeline.step * self.fuel
        return replace(
            modelled,
            power=self.electricity,
            faults={},
            excesses=[replace(each, by=mean(each.by.clip(min=0))) for each in by_zone],
            costs={"gas": burnt * site.values(gas.price)[..., None]} if gas else {},
            comfort_level=level,
            flows={**modelled.flows, GAS: self.fuel},
        )


class EmulatedPlant(Simulator):
    """`buildings` are by their zone's label, and stand at the site's start."""

    def __init__(self, site: Site, buildings: Mapping[str, EmulatedBuilding]) -> None:
        members = {member.label: member for member in site.members}
        self.emulated = {
            label: EmulatedZone(Fleet(site, members[label].spec.type, (members[label],)), building)
            for label, building in buildings.items()
        }
        super().__init__(site, [*self.emulated.values()])
        self._since = slice(0, 0)

    def read(self) -> SiteState:
        state, power = super().read(), {}
        readings = dict(state.readings)
        for label, zone in self.emulated.items():
            readings[label] = dict.fromkeys(readings[label], zone.building.read().indoor)
            if self._since.stop:
                power[label] = float(zone.electricity[0, self._since].mean())
        return replace(state, readings=readings, power=power)

    def run(self, orders: Orders, until: int) -> None:
        super().run(orders, until)
        self._since = slice(self._since.stop, until)


def moment(site: Site, step: int) -> dt.datetime:
    """When a step starts."""
    return dt.datetime.fromtimestamp(int(site.timeline.edges[step]), site.timeline.clock.zone)
