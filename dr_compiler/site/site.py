"""A site: the spec with all of its data laid on the horizon. The model and the audit read it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Generic

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.problems import Notice
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.member import Member, by_type
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import A, Asset, ComfortAsset
from dr_compiler.spec.quantities.values import Curve, SeriesRef, Varying, Window
from dr_compiler.spec.quantities.week import Hours


@dataclass(frozen=True, eq=False)
class Rates:
    """A tariff laid on the horizon. Prices are per kWh, by scenario and time."""

    buy: Array
    sell: Array
    peaks: tuple[PeakCharge, ...] = ()


@dataclass(frozen=True)
class Factor:
    """Series that come from the same history day, and the day that each scenario takes."""

    name: str
    series: tuple[str, ...]
    available: int
    """How many days there were to choose from."""
    days: tuple[str, ...]
    """The ISO date for each scenario."""


@dataclass(frozen=True)
class Provenance:
    """Where the scenarios came from, for the report."""

    method: str = ""
    """How they were made, in a sentence or two."""
    factors: tuple[Factor, ...] = ()
    series: Mapping[str, str] = field(default_factory=dict)
    """For each series in use, what drc understood of it."""
    files: tuple[Path, ...] = ()
    """Every data file that was read."""
    digest: str = ""
    """Changes with what was read from them."""


@dataclass(frozen=True, eq=False)
class Site:
    """Everything that a plan depends on, as numbers in drc's own units."""

    spec: Spec
    timeline: Timeline
    scenarios: tuple[str, ...]
    probability: Array
    series: Mapping[str, Array]
    """Each series in use, by scenario and time."""
    members: tuple[Member[Asset], ...]
    rates: Rates | None = None
    provenance: Provenance = field(default_factory=Provenance)
    notices: tuple[Notice, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.scenarios), len(self.timeline)

    def only(self, chosen: list[int]) -> "Site":
        """With just these scenarios, whose probabilities again add up to 1."""
        rates = self.rates
        return replace(
            self,
            scenarios=tuple(self.scenarios[s] for s in chosen),
            probability=self.probability[chosen] / self.probability[chosen].sum(),
            series={name: values[chosen] for name, values in self.series.items()},
            members=tuple(
                replace(member, stays=tuple(member.stays[s] for s in chosen if member.stays))
                for member in self.members
            ),
            rates=rates and replace(rates, buy=rates.buy[chosen], sell=rates.sell[chosen]),
        )

    def values(self, value: Varying | None) -> Array:
        """A constant or a series, by scenario and time. What the spec leaves out is zero."""
        if isinstance(value, SeriesRef):
            return value.applied(self.series[value.series])
        return np.full(self.shape, value or 0.0)

    def daily_energy(self, value: Varying, window: Hours) -> Array:
        """The kWh due within a window, by scenario and day. A day cut short owes its share."""
        day, share = self.timeline.day, self.timeline.share_planned(window)
        if not isinstance(value, SeriesRef):
            return np.tile(value * share, (len(self.scenarios), 1))
        in_day = day[:, None] == np.arange(len(share))
        whole_day = self.timeline.share_planned(Window())
        return self.timeline.step * self.values(value) @ in_day * share / whole_day

    @cached_property
    def comfort_hours(self) -> NDArray[np.bool_]:
        """The steps in `comfort.hours`. A building may have its own: see `comfort_hours_of`."""
        return self.timeline.inside(self.spec.comfort.hours)

    def comfort_hours_of(self, member: Member[Asset]) -> NDArray[np.bool_]:
        return self.timeline.inside(self.spec.comfort_hours(member.building))

    @cached_property
    def import_limit(self) -> Array:
        """The most that the site may import or export, by scenario and time."""
        grid = self.spec.grid
        return grid.limit * np.clip(self.values(grid.demand_response), 0, 1)

    @cached_property
    def buying_price(self) -> Array:
        """What a kWh is expected to cost in each step, if it is planned for."""
        market, rates = self.spec.market, self.rates
        price = self.values(market.day_ahead.price if market else None)
        return self.probability @ (price + rates.buy if rates else price)

    def curve(self, member: Member[Asset]) -> Curve | None:
        """Its comfort, over the state that is modelled."""
        asset = member.spec
        if not isinstance(asset, ComfortAsset) or asset.comfort is None:
            return None
        curve = self.spec.comfort.curves[asset.comfort]
        return curve.narrowed(*asset.margins) if any(asset.margins) else curve

    def fleets(self, but: Collection[str] = ()) -> list["Fleet[Asset]"]:
        """The members by type."""
        members = [member for member in self.members if member.label not in but]
        return [Fleet(self, kind, own) for kind, own in by_type(members).items()]


@dataclass(frozen=True, eq=False)
class Fleet(Generic[A]):
    """All members of one asset type, whose values come as arrays with the asset axis last."""

    site: Site
    kind: str
    members: tuple[Member[A], ...]

    def __iter__(self) -> Iterator[Member[A]]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)

    @property
    def labels(self) -> list[str]:
        return [member.label for member in self]

    @property
    def shape(self) -> tuple[int, int, int]:
        return (*self.site.shape, len(self))

    @cached_property
    def comfort_hours(self) -> NDArray[np.bool_]:
        """When each member's comfort counts, by time and asset."""
        return np.stack([self.site.comfort_hours_of(member) for member in self], axis=-1)

    def each(self, pick: Callable[[A], Any]) -> NDArray[Any]:
        """A number or an array from each member's spec."""
        picked = np.array([pick(member.spec) for member in self])
        return np.ascontiguousarray(picked.transpose(*range(1, picked.ndim), 0))

    def varying(self, pick: Callable[[A], Varying | None]) -> Array:
        """A constant or a series from each member's spec, by scenario, time and asset."""
        return self.each(lambda spec: self.site.values(pick(spec)))

    def start(self, state: str) -> Array:
        """Each member's state at the horizon's start, or zero where it has no such state."""
        return np.array([member.start.get(state, 0.0) for member in self])
