"""The vocabulary in which each part of the model is written.

Arrays and terms broadcast over (scenario, time, asset). One value for each asset is a plain
vector, and one for each step a column.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Generic

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.model.draft import Contribution, Draft, Reserve, Slack
from dr_compiler.model.flows import OpenInlets, PortFlow, drawn
from dr_compiler.model.formulation import Expression, GroupedExpression, Where
from dr_compiler.model.layout import Layout, index_of
from dr_compiler.model.terms import TIME, Labels, Relation, Terms, Values
from dr_compiler.site.buses import FEEDS, INLET, buses_at
from dr_compiler.site.plan import Rank
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.assets import A
from dr_compiler.spec.quantities.values import Varying
from dr_compiler.spec.quantities.week import Hours

if TYPE_CHECKING:
    from linopy import Model

__all__ = [
    "DAILY",
    "ONCE",
    "Builder",
    "Contribution",
    "Draft",
    "FleetBuilder",
    "Reserve",
    "Slack",
    "retention",
]

ONCE = ("scenario", "asset")
"""The dimensions of what holds once in the horizon, such as its end."""
DAILY = ("scenario", "day", "asset")


class Builder:
    """Adds variables and constraints over scenario and time, under a common prefix."""

    def __init__(self, draft: Draft, prefix: str) -> None:
        self.draft, self.prefix = draft, prefix
        self.site = draft.site
        self.step = self.site.timeline.step
        self.indexes = dict(draft.indexes)
        self.dims: tuple[str, ...] = ("scenario", "time")

    @property
    def model(self) -> "Model":
        """For what only linopy can say. It makes each solve of a dispatch several times as slow."""
        return self.draft.formulation.model

    def along(self, dim: str, labels: Sequence[str]) -> None:
        """Gives what is added from now on one more dimension."""
        self.indexes[dim] = index_of(tuple(labels))
        self.dims = (*self.dims, dim)

    def values(self, value: Varying | None) -> Array:
        """A constant or a series from the spec."""
        return self.site.values(value)[..., None]

    def variable(
        self,
        name: str,
        lower: Values | Terms = 0.0,
        upper: Values | Terms = np.inf,
        *,
        where: Where = True,
        dims: Sequence[str] | None = None,
        integer: bool = False,
    ) -> Terms:
        """A variable that exists only `where` that is true, and reads as zero elsewhere."""
        grid = Layout(self.indexes, self.dims if dims is None else dims)
        if not np.count_nonzero(where):
            return Terms(np.zeros(grid.shape))
        if isinstance(lower, Terms) or isinstance(upper, Terms):
            return self._between(name, Terms(0.0) + lower, Terms(0.0) + upper, where, dims)
        named, bounds = self._named(name), (lower, upper)
        return self.draft.formulation.add_variable(named, grid, bounds, where, integer)

    def _between(
        self, name: str, lower: Terms, upper: Terms, where: Where, dims: Sequence[str] | None
    ) -> Terms:
        """Within bounds that follow a size. It rides on the lower one, which so needs no rows."""
        (least, least_at_most), (most_at_least, most) = self.draft.extremes([lower, upper])
        value = self.variable(name, least, most, where=where, dims=dims)
        if (rides := least < least_at_most).any():
            value += (lower - least) * where
        moves = where & (rides | (most_at_least < most))
        meaning = "It stays within what the chosen size allows."
        self.constrain(f"{name}_within_size", value <= upper, meaning, moves, dims)
        return value

    def capped(self, name: str, bound: Array | Terms, cap: Array) -> Array | Terms:
        """An upper bound that is the lower of the two."""
        if not isinstance(bound, Terms):
            return np.minimum(bound, cap)
        binds = self.draft.extremes([bound])[0][1] > cap
        lower = self.variable(f"{name}_most", 0, cap, where=binds)
        self.constrain(f"{name}_most", lower <= bound, "The chosen size bounds it too.", binds)
        return lower + bound * ~binds if binds.any() else bound

    def binary(self, name: str, where: Where = True) -> Terms:
        return self.variable(name, 0, 1, where=where, integer=True)

    def breach(
        self,
        name: str,
        rank: Rank,
        weight: float = 1.0,
        *,
        most: Values = np.inf,
        where: Where = True,
        dims: Sequence[str] | None = None,
    ) -> Terms:
        """By how much a service limit is passed, if there is no plan that keeps it."""
        amount = self.variable(f"breach_{name}", 0, 0, where=where, dims=dims)
        self.draft.slacks.append(Slack(amount.arrays()[1][..., 0], rank, most, weight))
        return amount

    def constrain(
        self,
        name: str,
        relation: Relation,
        meaning: str,
        where: Where = True,
        dims: Sequence[str] | None = None,
    ) -> None:
        """Adds a constraint. `meaning` is the sentence that explains it in `model.md`."""
        if not np.count_nonzero(where):
            return
        grid = Layout(self.indexes, self.dims if dims is None else dims)
        self.draft.formulation.add_constraint(self._named(name), grid, relation, where)
        self.draft.meanings[self._named(name)] = meaning

    def never_both(
        self, name: str, flow: tuple[Terms, Values], other: tuple[Terms, Values], where: Where
    ) -> Terms:
        """Allows only one of two flows, each given with its rating. Returns the switch."""
        switch = self.binary(name, where)
        self.constrain(
            f"if_{name}", flow[0] <= flow[1] * switch, f"It flows only if {name}.", where
        )
        off = other[0] <= other[1] * (1 - switch)
        self.constrain(f"unless_{name}", off, f"The opposite never flows if {name}.", where)
        return switch

    def expose(self, name: str, terms: Terms) -> Terms:
        """Lets users reach a sum of variables in `model.expressions`, for their own constraints."""
        layout = Layout(self.indexes, self.dims)
        self.draft.formulation.add(Expression(self._named(name), layout, terms))
        return terms

    def expose_sums(self, name: str, pieces: Sequence[tuple[Terms, Labels]]) -> None:
        """As `expose`, for the pieces of a `GroupedExpression`. Only the linopy model adds them."""
        layout = Layout(self.indexes, self.dims)
        self.draft.formulation.add(GroupedExpression(self._named(name), layout, pieces))

    def when_due(self, state: Terms) -> Terms:
        """The state at the end of the spec's horizon, where `final` holds."""
        return state.take([self.site.timeline.due], TIME)

    def per_day(self, power: Terms) -> Terms:
        """The energy in each local day."""
        return (self.step * power).sum_by(self.site.timeline.day)

    def _named(self, name: str) -> str:
        return f"{self.prefix}_{name}"


class FleetBuilder(Builder, Generic[A]):
    """A builder for all assets of one type, over scenario, time and asset."""

    def __init__(self, draft: Draft, fleet: Fleet[A]) -> None:
        super().__init__(draft, fleet.kind)
        self.fleet = fleet
        self.each, self.varying, self.start = fleet.each, fleet.varying, fleet.start
        self.along("asset", fleet.labels)

    def rating(self, key: str) -> Array | Terms:
        """Each asset's value of that key: a decision where `drc size` chooses it.

        `each` then gives the most that it can be.
        """
        chosen = self.draft.ratings.get((self.fleet.kind, key))
        return self.each(lambda x: getattr(x, key)) if chosen is None else chosen

    @property
    def sized(self) -> Flags:
        """Which assets have a rating that is a decision."""
        labels = {label for label, _ in self.draft.added}
        return np.array([member.declared in labels for member in self.fleet])

    def store(self, key: str) -> tuple[Array, Array | Terms]:
        """For a store of that capacity: the kWh in one unit of its content, and the units that
        fill it. Content is a share of a given capacity, and in kWh of a chosen one."""
        capacity = self.rating(key)
        unit = np.where(self.sized, 1.0, self.each(lambda x: getattr(x, key)))
        return unit, capacity / unit

    def control(
        self,
        name: str,
        lower: Values | Terms,
        upper: Values | Terms,
        where: Where = True,
        *,
        unrest: float = 1.0,
    ) -> Terms:
        """A set point in kW. The plan holds it under this name, for the audit to replay.

        Where it makes no difference to the cost, it is kept steady, and low if `unrest` is above 0.
        """
        control = self.variable(name, lower, upper, where=where)
        self.draft.move_penalties.append(unrest * control)
        return self.record(name, control)

    def record(self, name: str, terms: Terms) -> Terms:
        """Puts these terms' values into the plan."""
        self.draft.controls.setdefault(self.prefix, {})[name] = terms
        return terms

    def inside(self, window: Callable[[A], Hours]) -> Flags:
        """Whether each step is inside each asset's window."""
        return self.each(lambda spec: self.site.timeline.inside(window(spec)))

    def heat_fed(self) -> Terms:
        """The heat that other assets pass to each of these."""
        return self._inlet_heat

    @cached_property
    def _inlet_heat(self) -> Terms:
        """The sum of the feeders' flows, or a variable where one of them is still to be built."""
        draft, inlets = self.draft, buses_at(self.fleet, INLET)
        if not any(inlets):
            return Terms(0.0)
        built = {flow.fleet.kind for flow in draft.flows}
        awaited = {m.buses[FEEDS] for m in self.site.members if m.spec.type not in built}
        is_open = np.array([bus is not None and bus in awaited for bus in inlets])
        heat = -drawn(draft.flows, inlets) * ~is_open
        if is_open.any():
            unknown = self.variable("inlet_heat", -np.inf, where=is_open)
            buses = [bus if bus in awaited else None for bus in inlets]
            draft.open_inlets.append(OpenInlets(buses, unknown))
            heat += unknown
        draft.flows.append(PortFlow(self.fleet, INLET, heat))
        return heat

    def still_due(self, energy: Array) -> Array:
        """Energy by scenario, day and asset, less what was used before the horizon started."""
        first_day = np.arange(energy.shape[TIME])[:, None] == 0
        return np.maximum(energy - first_day * self.start("used"), 0)


def retention(rate: Array, step: float) -> tuple[Array, Array]:
    """For a store that loses `rate` of its content an hour, exactly over one step: the share of
    its content that it keeps, and the hours for which an inflow counts."""
    kept = np.exp(-rate * step)
    return kept, np.divide(1 - kept, rate, out=np.full_like(kept, step), where=rate > 0)
