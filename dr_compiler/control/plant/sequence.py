"""Balances the buses of one scenario in one step, by moving levers in order.

A machine on two buses moves only as far as the other bus's own levers can make up for it.
"""

import math
from collections.abc import Collection, Mapping, Sequence

from dr_compiler.control.plant.equipment import NEGLIGIBLE_KW, Lever, Machines, Reach, Tank

Levers = Mapping[str, Sequence[Lever]]
"""By bus, the cheapest supply first."""
Helpers = Sequence[tuple[Levers, Reach]]

ANY_PRICE = 1e4
"""At this price of a kWh, the order of merit is that of the least electricity."""

_TRIES, _DEPTH = 12, 2
"""For a curve's flows to settle, and the machines that one move may draw in, one after another."""


class PlantSequence:
    def __init__(self, levers: Sequence[Lever], dumps: Mapping[str, bool]) -> None:
        """`dumps` says of each bus whether it may throw a surplus away."""
        levers = sorted(levers, key=lambda each: each.label)
        self.machines = [x for x in levers if isinstance(x, Machines) and x.rating]
        self.tanks = [x for x in levers if isinstance(x, Tank)]
        self.lacking = dict.fromkeys(sorted(dumps), 0.0)
        """The kW by bus. Negative for a surplus."""
        dumped = [Lever("", (bus,), low=-math.inf) for bus in dumps if dumps[bus]]
        self._idle = [Lever("", (bus,)) for bus in dumps]
        self._spills, self._all = dumped, [*self.machines, *self.tanks, *dumped, *self._idle]
        self._machines = {b: [x for x in self.machines if b in x.buses] for b in self.lacking}
        self._tanks, self._dumps, self._unserved = (
            {bus: [x for x in each if bus in x.buses] for bus in self.lacking}
            for each in (self.tanks, dumped, self._idle)
        )
        self.generators = [x for x in self.machines if x.intensity < 0]
        self._merit: Levers = self._machines

    def balance(self, demand: Mapping[str, float], price: float) -> None:
        """From the levels as they stand. Under commands, tanks take up a difference first."""
        self._begin(demand)
        merit = self._merit = self._by_merit(price)
        stage, dumps = (merit, Reach.STAGE), (self._dumps, Reach.STAGE)
        tanks = self._tanks, Reach.STAGE
        if any(machine.commanded for machine in self.machines):
            running = merit, Reach.MODULATE
            rounds = [(tanks, []), (running, [tanks, running])]
        else:
            self._settle_all(stage, [stage])
            self._economise(stage)
            rounds = [(tanks, [])]
        last = stage, (merit, Reach.FORCE), dumps, (merit, Reach.TRIP)
        for levers, helpers in (*rounds, *((each, [stage, tanks, dumps]) for each in last)):
            if not self._settle_all(levers, helpers):
                break
        for each in self.generators:
            if not each.commanded and each.cost(price) < 0:
                self._move(each, math.inf, Reach.STAGE, [stage, dumps], (), 0)

    def use_tanks(self, kw: float, counted: Collection[str], *, fully: bool) -> None:
        """Draws so many kW less, or more if negative. Unless `fully`, tanks only slow down."""
        tanks = self._tanks, Reach.STAGE if fully else Reach.MODULATE
        machines = [x for x in self.machines if x.intensity > 0]
        self._shed(kw, machines, counted, Reach.FORCE if fully else Reach.MODULATE, [tanks])

    def restage(self, kw: float, counted: Collection[str]) -> None:
        """As `use_tanks`, by way of machines that need less electricity, and of generators."""
        order = self._by_merit(ANY_PRICE) if kw > 0 else self._merit
        helpers = [(each, Reach.STAGE) for each in (self._tanks, order, self._dumps)]
        self._shed(kw, self.machines if kw > 0 else self.generators, counted, Reach.FORCE, helpers)

    def throttle(
        self, kw: float, counted: Collection[str], spare: Mapping[str, float], reach: Reach
    ) -> dict[str, float]:
        """Turns down what draws, or what feeds in. Returns what each bus gave of its `spare` kW."""
        for lever in self._idle:
            lever.level, lever.high = 0.0, spare.get(lever.buses[0], 0.0)
        machines = [x for x in self.machines if x.intensity * kw > 0 and x.label in counted]
        others = {bus: [x for x in own if x not in machines] for bus, own in self._merit.items()}
        takers = (self._tanks, others) * (reach is Reach.TRIP or kw < 0)
        helpers = [(each, Reach.STAGE) for each in (*takers, self._unserved)]
        self._shed(kw, machines, counted, reach, helpers)
        return {lever.buses[0]: lever.level for lever in self._idle}

    def power(self, counted: Collection[str] | None = None) -> float:
        return sum(x.power for x in self.machines if counted is None or x.label in counted)

    def capacity(self, bus: str) -> float:
        """What its machines can make, if their other buses let them."""
        return sum(x.count * x.rating * max(x.slope(bus), 0) for x in self._machines[bus])

    def _begin(self, demand: Mapping[str, float]) -> None:
        self.lacking.update(demand)
        for lever in (*self._spills, *self._idle):
            lever.level = 0.0
        for lever in (*self.machines, *self.tanks):
            if lever.level:
                for bus, kw in zip(lever.buses, lever.gives(lever.level), strict=False):
                    self.lacking[bus] -= kw

    def _economise(self, stage: tuple[Levers, Reach]) -> None:
        """No fuel is burnt just to fill a tank. A machine that is first on both of its buses
        takes the others' load on one, and leaves its surplus on the other to the tanks."""
        merit = stage[0]
        free = {bus: [x for x in own if not x.commanded] for bus, own in self._tanks.items()}
        for each in self.machines if self.tanks else ():
            if len(each.buses) == 1 and each.level and each.intensity >= 0 and each.cost(0) > 0:
                filling = sum(min(tank.level, 0) for tank in free[each.buses[0]])
                self._move(each, each.level + filling, Reach.STAGE, [(free, Reach.MODULATE)], (), 0)
        for each in self.machines if self.tanks else ():
            if len(each.buses) > 1 and all(merit[bus][0] is each for bus in each.buses):
                for bus in each.buses:
                    if dearer := sum(x.level * x.slope(bus) for x in merit[bus][1:]):
                        helpers = [stage, (free | {bus: []}, Reach.STAGE)]
                        wanted = each.level + dearer / each.slope(bus)
                        self._move(each, wanted, Reach.STAGE, helpers, (), 0)

    def _settle_all(self, levers: tuple[Levers, Reach], helpers: Helpers) -> bool:
        """Returns whether any bus was out of balance."""
        unbalanced = [bus for bus, kw in self.lacking.items() if abs(kw) > NEGLIGIBLE_KW]
        for bus in unbalanced:
            self._settle(bus, levers[0][bus], levers[1], helpers, (), 0)
        return bool(unbalanced)

    def _by_merit(self, price: float) -> Levers:
        """What a machine gives to another bus counts at that bus's cheapest supply of its own."""
        cost = {each: each.cost(price) for each in self.machines}
        worth = {
            bus: min([cost[x] for x in own if len(x.buses) == 1], default=0.0)
            for bus, own in self._machines.items()
        }
        for each in self.machines:
            cost[each] -= sum([worth[bus] * each.slope(bus) for bus in each.buses])
        return {
            bus: sorted(own, key=lambda x: cost[x] / x.slope(bus))
            for bus, own in self._machines.items()
        }

    def _settle(
        self,
        bus: str,
        levers: Sequence[Lever],
        reach: Reach,
        helpers: Helpers,
        held: tuple[str | Lever, ...],
        depth: int,
    ) -> None:
        """`held` are the buses and levers that an outer move is working on."""
        lacking = self.lacking
        for lever in levers if lacking[bus] > 0 else reversed(levers):
            if held and (lever in held or any(each in held for each in lever.buses)):
                continue
            for _ in range(_TRIES):
                if abs(kw := lacking[bus]) <= NEGLIGIBLE_KW:
                    return
                wanted = lever.level + kw / lever.slope(bus)
                if not self._move(lever, wanted, reach, helpers, held, depth):
                    break

    def _move(
        self,
        lever: Lever,
        wanted: float,
        reach: Reach,
        helpers: Helpers,
        held: tuple[str | Lever, ...],
        depth: int,
    ) -> bool:
        """Towards a level, as far as no bus is the worse for it. Returns whether it got there."""
        start, asked = lever.level, wanted
        for _ in range(_TRIES):
            for level in lever.options(wanted, reach):
                if abs(level - start) <= NEGLIGIBLE_KW / 10:
                    return False
                # What a least load makes too much, or too little, is for the tanks to take up.
                rounded = (level - wanted) * (level - start) > 0
                own = [*helpers, (self._tanks, Reach.STAGE)] if rounded else helpers
                if (
                    share := self._try(lever, level, own if depth < _DEPTH else (), held, depth)
                ) == 1:
                    return level == asked
            wanted = start + share * (level - start)
        return False

    def _try(
        self,
        lever: Lever,
        level: float,
        helpers: Helpers,
        held: tuple[str | Lever, ...],
        depth: int,
    ) -> float:
        """Returns 1 if the buses bear it. Else it is undone, and about this share would do."""
        lacking, start, share = self.lacking, lever.level, 1.0
        before, levels = lacking.copy(), None
        flows = zip(lever.buses, lever.gives(start), lever.gives(level), strict=False)
        changes = [(bus, new - old) for bus, old, new in flows]
        for bus, change in changes:
            lacking[bus] -= change
        for bus, change in changes:
            if _beyond(lacking[bus], before[bus]) > NEGLIGIBLE_KW:
                levels = levels or self._levels()
                others = (*held, lever, *(each for each in lever.buses if each != bus))
                for levers, reach in helpers:
                    self._settle(bus, levers[bus], reach, helpers, others, depth + 1)
                if (left := _beyond(lacking[bus], before[bus])) > NEGLIGIBLE_KW:
                    share = min(share, max(1 - left / abs(change), 0.0))
        if levels and share < 1:
            self._restore(levels, before)
        else:
            lever.level = level
        return share

    def _shed(
        self,
        kw: float,
        machines: Sequence[Machines],
        counted: Collection[str],
        reach: Reach,
        helpers: Helpers,
    ) -> None:
        way, goal = math.copysign(1, kw), self.power(counted) - kw
        for each in sorted(machines, key=lambda x: -way * x.intensity):
            slope = each.intensity * (each.label in counted)
            for _ in range(_TRIES if slope else 0):
                power, level, saved = self.power(counted), each.level, self._levels()
                if way * (power - goal) <= NEGLIGIBLE_KW:
                    return
                before = self.lacking.copy()
                self._move(each, level + (goal - power) / slope, reach, helpers, (), 0)
                if way * (gained := power - self.power(counted)) <= NEGLIGIBLE_KW / 10:
                    self._restore(saved, before)
                    break
                slope = gained / (level - each.level)

    def _levels(self) -> list[float]:
        return [lever.level for lever in self._all]

    def _restore(self, levels: Sequence[float], lacking: Mapping[str, float]) -> None:
        self.lacking.update(lacking)
        for lever, level in zip(self._all, levels, strict=True):
            lever.level = level


def _beyond(now: float, before: float) -> float:
    """How far a bus's imbalance lies outside the span from none to the one before."""
    return max(now - max(before, 0.0), min(before, 0.0) - now)
