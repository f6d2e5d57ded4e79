"""Balances a simulated site's buses in each step, and sheds the plant's load at a limit."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import LocalController, Sacrifice, share_of
from dr_compiler.control.plant.equipment import NEGLIGIBLE_KW, Reach
from dr_compiler.control.plant.margins import bus_demand
from dr_compiler.control.plant.sequence import PlantSequence
from dr_compiler.site.buses import incidence, named_buses, named_ports
from dr_compiler.site.site import Site


class Buses:
    """Arrays are by scenario and bus."""

    def __init__(self, site: Site, controllers: Sequence[LocalController[Any]]) -> None:
        self._site, self._names, self._controllers = site, named_buses(site), controllers
        self._heated = sorted((each for each in controllers if each.has_heat), key=merit_order)
        dumps = {bus: site.spec.buses[bus].dump for bus in self._names}
        levers = [[x for each in controllers for x in each.levers(s)] for s in range(site.shape[0])]
        self.has_plant = bool(dumps or levers[0])
        self._sequences = [PlantSequence(own, dumps) for own in levers] if self.has_plant else []
        self._fixed = np.zeros((*site.shape, len(dumps)))
        self._users: list[tuple[LocalController[Any], str, Array]] = []
        for each in (each for each in controllers if dumps and not each.in_plant):
            for port in sorted({port for member in each.fleet for port in named_ports(member)}):
                links = incidence(self._names, each.fleet, port).T
                if each.fleet.members[0].spec.takes_orders or each.feeders:
                    self._users.append((each, port, links))
                else:
                    self._fixed += each.bus_demand(each.fleet)[port] @ links
        self._generates = any(sequence.generators for sequence in self._sequences)

    def serve(self, t: int) -> None:
        """The named buses. Where the plant falls short, zones get less, and then loads."""
        if not self.has_plant:
            return
        for s, row in enumerate(self._demand(t).tolist()):
            sequence = self._sequences[s]
            for b, kwh in enumerate(() if self._kept is None else self._kept[s, t].tolist()):
                if kwh:
                    _keep_for_later(sequence, self._names[b], kwh, self._site.timeline.step)
            sequence.balance(dict(zip(self._names, row, strict=True)), self._price[t])
        if self._generates:
            self._stop_exports(t)
        if self._users:
            lacking = self._by_bus([each.lacking for each in self._sequences]).clip(min=0)
            for priority in (Sacrifice.SLACK, Sacrifice.COMFORT, Sacrifice.TEMPERATURE):
                if lacking.max() > NEGLIGIBLE_KW:
                    lacking -= (cut := self._cut(t, lacking, priority))
                    for (s, b), kw in np.ndenumerate(cut):
                        self._sequences[s].lacking[self._names[b]] -= kw

    def serve_heat(self, t: int) -> bool:
        """The site's heat loads. Returns whether any heat was lacking."""
        if not self._heated:
            return False
        made = sum(each.heat(t) for each in self._heated)
        if not (lacking := np.maximum(-made, np.zeros(self._site.shape[0]))).any():
            return False
        for controller in self._heated:
            lacking = controller.cover_heat(t, lacking)
        return True

    def use_tanks(self, kw: Array, counted: Collection[str], priority: Sacrifice) -> None:
        """The `counted` machines draw so many kW less by scenario, or more if negative."""
        for sequence, less in self._over(kw):
            sequence.use_tanks(less, counted, fully=priority > Sacrifice.SLACK or less < 0)

    def restage(self, kw: Array, counted: Collection[str]) -> None:
        for sequence, less in self._over(kw):
            sequence.restage(less, counted)

    def throttle(self, t: int, kw: Array, counted: Collection[str], priority: Sacrifice) -> None:
        """Zones get less, as far as that priority allows. At the last, loads go unserved."""
        if not kw.any():
            return
        is_last = priority is Sacrifice.TEMPERATURE
        spare = sum(
            (kw @ links for (*_, links), kw in self._spare(t, priority)), 0 * self._fixed[:, t]
        )
        spare = self._demand(t).clip(min=0) if is_last else spare
        reach, given = Reach.TRIP if priority >= Sacrifice.TARGET else Reach.MODULATE, []
        for sequence, less, row in zip(self._sequences, kw.tolist(), spare.tolist(), strict=True):
            own = dict(zip(self._names, row, strict=True))
            given.append(sequence.throttle(less, counted, own, reach))
        if self._users:
            self._cut(t, self._by_bus(given), priority)

    def _over(self, kw: Array) -> Iterator[tuple[PlantSequence, float]]:
        return ((each, x) for each, x in zip(self._sequences, kw.tolist(), strict=True) if x)

    def _by_bus(self, values: Sequence[Mapping[str, float]]) -> Array:
        return np.array([[each[bus] for bus in self._names] for each in values])

    def _demand(self, t: int) -> Array:
        drawn = (each.bus_flows(t)[port] @ links for each, port, links in self._users)
        return sum(drawn, self._fixed[:, t])

    def _spare(
        self, t: int, priority: Sacrifice
    ) -> Iterator[tuple[tuple[LocalController[Any], str, Array], Array]]:
        for user in self._users:
            each, port, _ = user
            if (least := each.least_drawn(t, port, priority)) is not None:
                yield user, (each.bus_flows(t)[port] - least).clip(min=0)

    def _cut(self, t: int, lacking: Array, priority: Sacrifice) -> Array:
        """All give up the same share of what they could. Returns what that comes to."""
        spare = list(self._spare(t, priority))
        total = sum((kw @ links for (*_, links), kw in spare), np.zeros(lacking.shape))
        share = share_of(lacking, total)
        for (each, port, links), kw in spare:
            each.draw_less(t, port, share @ links.T * kw)
        return share * total

    def _stop_exports(self, t: int) -> None:
        """By rule, generators follow the site's load unless exports earn the full price."""
        prices = self._site.prices
        imports = sum(each.power(t).sum(axis=1) for each in self._controllers)
        for sequence, kw in self._over(
            np.minimum(imports, 0) * (prices.sell[:, t] < prices.buy[:, t])
        ):
            if not any(each.commanded for each in sequence.machines):
                sequence.restage(kw, [each.label for each in sequence.machines])

    @cached_property
    def _price(self) -> list[float]:
        return list(self._site.buying_price.tolist())

    @cached_property
    def _kept(self) -> Array | None:
        """By scenario, time and bus, the kWh that the rest of the day needs of the tanks."""
        site, plant = self._site, self._sequences[0]
        if not plant.tanks:
            return None
        loads = np.add(*bus_demand(site))
        demand = dict(zip(self._names, np.moveaxis(loads, -1, 0), strict=True))
        beyond = dict(demand)
        for each in plant.machines:
            for bus in (bus for bus in each.buses if each.slope(bus) > 0):
                others = (x for x in each.buses if x != bus and not site.spec.buses[x].dump)
                taken = [demand[x] / each.slope(x) for x in others if each.slope(x) > 0]
                most = reduce(np.minimum, taken, each.count * each.rating)
                beyond[bus] = beyond[bus] - each.slope(bus) * most
        kwh = site.timeline.step * np.stack([*beyond.values()], axis=-1).clip(min=0).cumsum(axis=1)
        day = site.timeline.day
        return kwh[:, day.searchsorted(day, "right") - 1] - kwh if kwh.any() else None


def merit_order(controller: LocalController[Any]) -> tuple[bool, bool, str]:
    """Who is asked for heat first, whatever the spec's order. Demand goes unserved last."""
    asset = controller.fleet.members[0].spec
    return not asset.takes_orders, asset.takes_heat, asset.type


def _keep_for_later(plant: PlantSequence, bus: str, kwh: float, hours: float) -> None:
    """Without commands, the tanks of a bus keep that much, or go on filling towards it."""
    tanks = [each for each in plant.tanks if bus in each.buses and not each.commanded]
    spare = (sum(each.stored for each in tanks) - kwh) / hours
    for tank in tanks:
        tank.level = min(tank.level, max(spare, 0.0))
        spare -= tank.level
        tank.commanded = tank.level <= 0 or spare < tank.high - tank.level
