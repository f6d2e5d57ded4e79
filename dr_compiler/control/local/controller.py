"""The part of an asset type that runs it on a site."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.plant.equipment import Lever
from dr_compiler.physics.replay import RULES, Replay
from dr_compiler.registry import Parts
from dr_compiler.site.buses import ELECTRICITY, FEEDS, HEAT
from dr_compiler.site.member import Member
from dr_compiler.site.site import Fleet, Site
from dr_compiler.spec.equipment.assets import A


class Sacrifice(IntEnum):
    """The shedding priority. Each is shed to hold a limit only if those before fall short."""

    SLACK = 1
    """Power that can as well be drawn later."""
    RESERVE = 2
    """Stored energy, and sunshine."""
    COMFORT = 3
    """Within the limits."""
    TARGET = 4
    TEMPERATURE = 5
    LOAD = 6
    """This and the rest only in an outage."""
    BACKUP = 7
    """Stored energy that is saved for the critical loads."""
    CRITICAL = 8


class BiasUpdate(NamedTuple):
    """The correction that a meter's reading gives, by asset."""

    states: Mapping[str, Array]
    disputed: Array | None = None
    """The model's own power where that is far from the meter's, and else NaN."""


class PeakShaver(NamedTuple):
    """Stationary storage as the meter sees it."""

    power: float
    energy: float
    """The kWh that it gives from full."""
    efficiency: float
    """In and out together."""
    wear: float
    """Money for each kWh that it gives, and takes back."""
    follows_meter: bool
    stored: float = 0.0
    """The kWh that it can give at the start."""


class Operation(NamedTuple):
    """One way to run a type's assets. Arrays are by scenario, time and asset."""

    controls: Mapping[str, Array]
    replay: Replay


class LocalController(Generic[A]):
    """Runs assets of one type, step by step, and never looks at a later step's series.

    As it stands it follows its set points, is idle in business as usual, and sheds nothing. Arrays
    are in kW, by scenario and asset. `controls` has the set points by name, with time in between.
    A type that stands at several depths of a chain of `feeds` has a controller for each.
    """

    in_plant: ClassVar[bool] = False
    """Whether the plant's sequence may move its assets, as `levers`."""
    verbs: ClassVar[tuple[str, str]] = ("run {}", "take power from {}")
    """What a report calls it when an asset draws and delivers. `{}` stands for its name."""
    at_rest: ClassVar[str] = ""
    """What a report says where a plan has no action for an asset."""

    def __init__(self, fleet: Fleet[A]) -> None:
        self.fleet, self.controls = fleet, no_controls(fleet)
        self.feeders: list[tuple[LocalController[Any], Array]] = []
        """Each that feeds these assets heat, with a matrix of which feeds which."""
        self._inlet_heat = np.zeros(fleet.shape)

    def step(self, t: int, orders: Orders) -> None:
        """Sets the step's `controls`, by the commands or else by business as usual."""
        labels = self.fleet.labels
        for name in {name for label in labels for name in orders.set_points.get(label, ())}:
            self.controls[name][:, t] = orders.of(labels, name, t, 0)

    def follow_rule(self) -> bool:
        """Sets all steps' `controls` by business as usual, if no step depends on another.

        Returns whether it has. If so, it is stepped only where a limit is passed.
        """
        return type(self) is LocalController

    def finish(self, t: int) -> None:
        """Called when nothing can change the step's `controls` any more."""

    def state(self, name: str, t: int) -> Array:
        """A state when the step starts, by the type's physics."""
        start = np.broadcast_to(self.fleet.start(name), self.fleet.shape[::2])
        return self._replay().states[name][:, t - 1] if t else start

    def heat_fed(self, t: int) -> Array:
        """The heat that other assets pass to each of these, as their controls now stand."""
        if self.feeders:
            self._inlet_heat[:, t] = sum(feeder.fed(t) @ takers for feeder, takers in self.feeders)
        return self._inlet_heat[:, t]

    def bus_flows(self, t: int) -> Mapping[str, Array]:
        """By port, what each asset draws from the bus there."""
        self.heat_fed(t)
        return {port: flow[:, t] for port, flow in self._replay().flows.items()}

    def power(self, t: int) -> Array:
        """The electricity that each asset draws."""
        return self.bus_flows(t)[ELECTRICITY]

    def least_power(self, t: int, sacrifice: Sacrifice) -> Array | float | None:
        """How far `turn_down` may go at that shedding priority. None if the assets shed nothing."""
        return None

    def turn_down(self, t: int, power: Array) -> None:
        """Changes the step's `controls`, so that the assets draw this."""
        raise NotImplementedError

    def most_power(self, t: int, sacrifice: Sacrifice) -> Array | float | None:
        """How far `turn_up` may go, where too much is fed in. None if the assets do not help."""
        return None

    def turn_up(self, t: int, power: Array) -> None:
        """As `turn_down`, to a power above the present one."""
        self.turn_down(t, power)

    def levers(self, scenario: int) -> Sequence[Lever]:
        """With which the plant's sequence balances the buses, between `step` and `finish`."""
        return ()

    def mean_levers(self, steps: slice) -> Sequence[Lever]:
        """Those of the first scenario, as they are on average in these steps."""
        return self.levers(0)

    def least_drawn(self, t: int, port: str, sacrifice: Sacrifice) -> Array | float | None:
        """As `least_power`, for what the assets draw from a named bus."""
        return None

    def draw_less(self, t: int, port: str, kw: Array) -> None:
        """Changes the step's `controls`, so that they draw so much less from that bus."""
        raise NotImplementedError

    def measured(self) -> Replay | None:
        """What the assets did, if they are equipment that follows no physics of drc's."""
        return None

    @cached_property
    def has_heat(self) -> bool:
        """Whether the assets are in the site's heat balance."""
        return HEAT in self._idle.flows

    def heat(self, t: int) -> Array | float:
        """The assets' part in the site's heat balance, together."""
        return -self.bus_flows(t)[HEAT].sum(axis=1) if self.has_heat else 0.0

    def cover_heat(self, t: int, lacking: Array) -> Array:
        """Makes more heat for the heat loads. Returns what they still lack, by scenario."""
        return lacking

    def fed(self, t: int) -> Array:
        """The heat that each asset passes to the one that it `feeds`."""
        flows = self.bus_flows(t)
        return -flows[FEEDS] if FEEDS in flows else np.zeros(self.fleet.shape[::2])

    def feed_more(self, t: int, takers: Array, change: Array) -> Array:
        """Changes what each of the `takers` is fed by up to `change`. Returns the change made."""
        return np.zeros_like(change)

    @classmethod
    def rule_band(cls, site: Site, member: Member[A]) -> Array | None:
        """What its thermostat is set to in business as usual: lowest and highest, by time."""
        return None

    @classmethod
    def planned_band(
        cls, site: Site, member: Member[A], limits: Array, plan: Array
    ) -> Array | None:
        """The same under a plan, given the limits of its state and the planned course."""
        return None

    @classmethod
    def efforts(cls, member: Member[A]) -> tuple[str | None, str | None]:
        """The set points that its thermostat's heating and cooling sides stand for."""
        return None, None

    @classmethod
    def model_error(cls, member: Member[A]) -> float:
        """The share by which a change of its power may be off. It keeps a plan near the rule."""
        return 0.0

    @classmethod
    def overshoot(cls, site: Site, member: Member[A]) -> Array:
        """With a `model_error`, the share by which a planned rise may peak higher, by time."""
        return np.zeros(len(site.timeline))

    @classmethod
    def ordered_steps(
        cls, site: Site, member: Member[A], planned: Mapping[str, Array]
    ) -> np.ndarray:
        """The steps in which its planned set points are commands. In others it follows its rule."""
        return np.ones(len(site.timeline), bool)

    @classmethod
    def counted(cls, site: Site, member: Member[A], power: Array) -> Mapping[str, Array]:
        """The states that follow from its power alone, after each step. `power` is by time."""
        return {"used": energy_each_day(site, power)}

    @classmethod
    def unmeasured(
        cls, fleet: Fleet[A], courses: Sequence[Mapping[str, Array]], step: int
    ) -> Mapping[str, Array]:
        """Estimates, by asset, of the states that no sensor gives when `step` starts.

        `courses` has each asset's states at each step's start. The fleet's site has one scenario.
        """
        return {}

    @classmethod
    def following(
        cls, member: Member[A], departures: Mapping[str, float], hours: float
    ) -> Mapping[str, float]:
        """The residuals of unmeasured states, if measured ones have had these for so many hours."""
        return {}

    @classmethod
    def learned(
        cls, fleet: Fleet[A], courses: Sequence[Mapping[str, Array]], steps: slice, power: Array
    ) -> BiasUpdate:
        """As `unmeasured`, from each one's metered mean `power` in these steps, or NaN."""
        return BiasUpdate({})

    @classmethod
    def plan_actions(cls, fleet: Fleet[A], own: Operation, usual: Operation) -> Mapping[str, Array]:
        """What a plan has the assets do, by its words, with the kW that go into it."""
        power = own.replay.power
        return dict(zip(cls.verbs, (power.clip(min=0), (-power).clip(min=0)), strict=True))

    @classmethod
    def store_worth(cls, fleet: Fleet[A], price: float) -> Mapping[str, Array]:
        """For each state, what a unit more of it at the horizon's end would cost to put there.

        `price` is that of a kWh. The model must have a variable of the state's name.
        """
        return {}

    @classmethod
    def share_returned(cls, fleet: Fleet[A], price: float) -> Array:
        """By asset, what a surplus gives back after its losses, as a share of its `store_worth`."""
        return np.ones(len(fleet))

    @classmethod
    def most_worth(cls, fleet: Fleet[A], price: float) -> Array | None:
        """By asset, the sum of `store_worth` times the states beyond which more is of no use."""
        return None

    @classmethod
    def unavoidable(cls, fleet: Fleet[A]) -> Array:
        """The power that no decision can do away with, by scenario, time and asset."""
        if fleet.members[0].spec.takes_orders:
            return np.zeros(fleet.shape)
        return with_heat(fleet, np.zeros(fleet.shape)).power

    @classmethod
    def bus_demand(cls, fleet: Fleet[A]) -> Mapping[str, Array]:
        """As `unavoidable`, by port, for what the assets draw from named buses."""
        if fleet.members[0].spec.takes_orders:
            return {}
        return with_heat(fleet, np.zeros(fleet.shape)).flows

    @classmethod
    def peak_shaver(cls, member: Member[A]) -> PeakShaver | None:
        return None

    @classmethod
    def on_a_timer(
        cls, site: Site, member: Member[A], price: Array, usable: Array
    ) -> Mapping[str, Array]:
        """Set points by time, for the usual prices and the kW that the site could use."""
        return {}

    @classmethod
    def kept_full(cls, site: Site, member: Member[A]) -> Mapping[str, Array]:
        """Set points by time that keep storage ready to shave a peak."""
        return {}

    def _replay(self) -> Replay:
        if not (self.fleet.members[0].spec.takes_orders or self.feeders):
            return self._idle
        return RULES[self.fleet.kind](self.fleet, self.controls, self._inlet_heat.copy())

    @cached_property
    def _idle(self) -> Replay:
        return with_heat(self.fleet, np.zeros(self.fleet.shape))


CONTROLLERS: Parts[type[LocalController[Any]]] = Parts("control", LocalController)
controls = CONTROLLERS.register


def no_controls(fleet: Fleet[Any]) -> dict[str, Array]:
    """Set points of any name, all zero."""
    return defaultdict(lambda: np.zeros(fleet.shape))


def with_heat(fleet: Fleet[Any], heat: Array) -> Replay:
    """What idle assets do when they are fed this heat."""
    return RULES[fleet.kind](fleet, no_controls(fleet), heat)


def comfort_band(site: Site, member: Member[Any], limits: tuple[float, float]) -> Array:
    """The lowest and highest state of full comfort, within the limits."""
    curve = site.curve(member)
    return np.clip(curve.best if curve else limits, *limits)


def energy_each_day(site: Site, power: Array) -> Array:
    """The kWh since midnight, after each step of a power by time."""
    day = site.timeline.day[: len(power)]
    return site.timeline.step * np.concatenate([power[day == d].cumsum() for d in np.unique(day)])


def share_of(wanted: Array, available: Array) -> Array:
    return np.clip(wanted / np.maximum(available, 1e-12), 0, 1)


def raise_evenly(values: Array, most: Array, heat_each: Array | float, lacking: Array) -> Array:
    """Raises all by one share of their headroom, for `lacking` kW of heat. Returns the rest."""
    spare = (heat_each * (most - values)).sum(axis=1)
    values += share_of(lacking, spare)[:, None] * (most - values)
    return (lacking - spare).clip(min=0)
