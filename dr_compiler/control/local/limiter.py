"""Keeps the power of groups of assets within limits, by shedding in order of priority."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import LocalController, Sacrifice, share_of
from dr_compiler.control.plant.buses import Buses
from dr_compiler.site.circuits import circuits_of, export_limit
from dr_compiler.site.site import Site

_NEGLIGIBLE_KW = 1e-9


class Direction(IntEnum):
    """The sign of the power that a limit binds."""

    DRAW = 1
    FEED = -1


@dataclass(frozen=True, eq=False)
class Limit:
    """The most that some assets may draw, or feed in, together."""

    most: Array
    """In kW, by scenario and time. It is read at each step, so its owner may change it."""
    direction: Direction = Direction.DRAW
    members: frozenset[str] | None = None
    """The assets' labels. None for the whole site."""
    dearest: Sacrifice = Sacrifice.TEMPERATURE
    """The limit is passed, if it would take more than this to hold it."""
    plain: bool = False
    """Whether it only throttles what flows, with no regard to targets and no help from storage."""
    one_way: frozenset[str] = frozenset()
    """The members whose power counts only if it flows in the limit's direction."""
    restages: bool = True
    """Whether it is worth running machines out of their order of merit."""


def site_limits(site: Site, *, managed: bool) -> list[Limit]:
    """The inverters, the circuits and the connection, innermost first.

    Unless the site is `managed`, only what equipment does by itself: nothing limits the import.
    """
    limits = [
        Limit(circuit.limit, direction, circuit.members, plain=not managed)
        for circuit in circuits_of(site)
        if np.isfinite(circuit.limit).any()
        for direction in Direction
    ]
    limits[:0] = [
        Limit(site.values(member.spec.inverter_kva), way, frozenset([member.label]), plain=True)
        for member in site.members
        if member.spec.inverter_kva < np.inf
        for way in Direction
    ]
    if takers := frozenset(m.label for m in site.members if m.spec.solar_only):
        members = takers.union(m.label for m in site.members if m.spec.is_solar)
        limits.append(Limit(np.zeros(site.shape), members=members, plain=True, one_way=takers))
    if site.islanded.any():
        cut = np.broadcast_to(np.where(site.islanded, 0.0, np.inf), site.shape)
        limits += [Limit(cut, way, dearest=Sacrifice.CRITICAL) for way in Direction]
    if managed or site.spec.grid.export_limit is not None:
        limits.append(Limit(export_limit(site), Direction.FEED, plain=not managed))
    return [*limits, Limit(site.import_limit)] if managed else limits


class Limiter:
    """Its arrays are by scenario and asset, with the controllers' assets side by side."""

    def __init__(
        self, controllers: Sequence[LocalController[Any]], plant: Buses | None = None
    ) -> None:
        self._plant = plant
        ends = np.cumsum([len(each.fleet) for each in controllers])
        self._columns = {
            each: slice(end - len(each.fleet), end)
            for each, end in zip(controllers, ends, strict=True)
        }
        self.labels = [label for each in controllers for label in each.fleet.labels]
        self._follows = np.array([not m.spec.holds_command for x in controllers for m in x.fleet])
        self._masks: dict[frozenset[str] | None, Array] = {None: np.ones(len(self.labels))}

    def hold(self, t: int, limits: Sequence[Limit]) -> None:
        """Holds the limits in turn, and none at the expense of one that comes before it.

        At each shedding priority, a limit's members all shed the same share of what they could.
        """
        if not (limits and self.labels):
            return
        self._hold(t, limits)
        if self._plant:
            # Other machines may have taken a load over, and their circuits must bear that.
            self._hold(t, [each for each in limits if each.members is not None])

    def _hold(self, t: int, limits: Sequence[Limit]) -> None:
        power = self.power(t)
        for number, limit in enumerate(limits):
            skips = limit.plain and limit.direction is Direction.DRAW
            for priority in map(
                Sacrifice, range(Sacrifice.TARGET if skips else 1, limit.dearest + 1)
            ):
                if self._excess(t, limit, power).max() <= _NEGLIGIBLE_KW:
                    break
                if self._plant and not limit.plain and priority <= Sacrifice.RESERVE:
                    self._plant.use_tanks(*self._of_plant(t, limit, power), priority)
                    power = self.power(t)
                spare = self._spare(t, limit, priority, power)
                for earlier in limits[:number]:
                    if earlier.direction is not limit.direction:
                        spare = self._within(t, earlier, power, spare)
                given = share_of(self._excess(t, limit, power), spare.sum(axis=1))[:, None] * spare
                self._shed(t, limit.direction, power, given)
                if self._plant:
                    self._shed_plant(self._plant, t, limit, priority, power)
                    power = self.power(t)

    def passing(self, limits: Sequence[Limit], power: Mapping[str, Array]) -> list[int]:
        """The steps in which these kW, by label, pass a limit in any scenario."""
        flows = np.stack([power[label] for label in self.labels], axis=-1)
        excess = np.max([self._excess(slice(None), limit, flows) for limit in limits], axis=(0, 1))
        return list(np.flatnonzero(excess > _NEGLIGIBLE_KW).tolist())

    def power(self, t: int) -> Array:
        return np.concatenate([each.power(t) for each in self._columns], axis=1)

    def _of_plant(self, t: int, limit: Limit, power: Array) -> tuple[Array, Collection[str]]:
        """The kW that the limit's members must draw less, and their labels."""
        excess = self._excess(t, limit, power)
        members = self.labels if limit.members is None else limit.members
        return limit.direction * excess * (excess > _NEGLIGIBLE_KW), members

    def _shed_plant(
        self, plant: Buses, t: int, limit: Limit, priority: Sacrifice, power: Array
    ) -> None:
        """What its tanks and all other assets have left at this priority."""
        if priority is Sacrifice.RESERVE and limit.restages and not limit.plain:
            plant.restage(*self._of_plant(t, limit, power))
            power = self.power(t)
        if limit.direction is Direction.DRAW or limit.plain or priority > Sacrifice.RESERVE:
            plant.throttle(t, *self._of_plant(t, limit, power), priority)

    def _mask(self, members: frozenset[str] | None) -> Array:
        if members is not None and members not in self._masks:
            self._masks[members] = np.array([label in members for label in self.labels], float)
        return self._masks[members]

    def _excess(self, t: int | slice, limit: Limit, power: Array) -> Array:
        flow = limit.direction * power
        if limit.one_way:
            flow = np.where(self._mask(limit.one_way), flow.clip(min=0), flow)
        return flow @ self._mask(limit.members) - limit.most[:, t]

    def _spare(self, t: int, limit: Limit, priority: Sacrifice, power: Array) -> Array:
        """How far each member could move away from the limit."""
        mask, furthest = self._mask(limit.members), power.copy()
        for each, columns in self._columns.items():
            bound_of = each.least_power if limit.direction is Direction.DRAW else each.most_power
            if mask[columns].any() and (bound := bound_of(t, priority)) is not None:
                furthest[:, columns] = bound
        spare = limit.direction * (power - furthest)
        # In an outage an inverter forms the grid, whatever it was told.
        follows = self._follows | (limit.dearest is Sacrifice.CRITICAL)
        spare = np.minimum(spare, limit.direction * power) if limit.plain else follows * spare
        return mask * spare.clip(min=0)

    def _within(self, t: int, opposite: Limit, power: Array, spare: Array) -> Array:
        """What is left of the spare power if a limit in the other direction is to hold."""
        mask = self._mask(opposite.members)
        share = share_of(-self._excess(t, opposite, power), spare @ mask)
        return spare * np.where(mask, share[:, None], 1)

    def _shed(self, t: int, direction: Direction, power: Array, given: Array) -> None:
        for each, columns in self._columns.items():
            if sheds := given[:, columns].any():
                turn = each.turn_down if direction is Direction.DRAW else each.turn_up
                turn(t, power[:, columns] - direction * given[:, columns])
            if sheds or each.feeders:
                power[:, columns] = each.power(t)
