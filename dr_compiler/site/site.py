"""A site: the spec with its data resampled to the horizon. The model and the audit read it."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array, Flags
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.problems import Notice
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.member import Member, by_type
from dr_compiler.site.stream import Carried, Prices, Stream
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import A, Asset, ComfortAsset
from dr_compiler.spec.quantities.values import Curve, SeriesRef, Varying, Window
from dr_compiler.spec.quantities.week import Hours


class Rates(NamedTuple):
    """The sum of the retail streams. Prices are per kWh, by scenario and time."""

    buy: Array
    sell: Array
    peaks: tuple[PeakCharge, ...]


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
    stale: Mapping[str, dt.date] = field(default_factory=dict)
    """The series that lack the latest days, each with the last day that is used."""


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
    streams: tuple[Stream, ...] = ()
    provenance: Provenance = field(default_factory=Provenance)
    notices: tuple[Notice, ...] = ()
    last_import: float | None = None
    """The net kW in the step before the horizon, if that is known."""
    backup_from: int = 0
    """The step from which reserves and the backup are kept."""
    fuel_premium: float = 0.0
    """The share of the cost of fuel that the objective adds to it, and no bill."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.scenarios), len(self.timeline)

    def only(self, chosen: list[int]) -> "Site":
        """With just these scenarios, whose probabilities again add up to 1."""
        return replace(
            self,
            scenarios=tuple(self.scenarios[s] for s in chosen),
            probability=self.probability[chosen] / self.probability[chosen].sum(),
            series={name: values[chosen] for name, values in self.series.items()},
            members=tuple(
                replace(member, stays=tuple(member.stays[s] for s in chosen if member.stays))
                for member in self.members
            ),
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
        by_day = np.add.reduceat(self.values(value), day.searchsorted(range(len(share))), axis=1)
        whole_day = self.timeline.share_planned(Window())
        return self.timeline.step * by_day * share / whole_day

    @cached_property
    def comfort_hours(self) -> Flags:
        """The steps in `comfort.hours`. A building may have its own: see `comfort_hours_of`."""
        return self.timeline.inside(self.spec.comfort.hours)

    def comfort_hours_of(self, member: Member[Asset]) -> Flags:
        return self.timeline.inside(self.spec.comfort_hours(member.building))

    @cached_property
    def grid_limit(self) -> Array:
        """The share of the connection's limit that the operator allows, by scenario and time."""
        grid = self.spec.grid
        return grid.limit * np.clip(self.values(grid.demand_response), 0, 1)

    @cached_property
    def islanded(self) -> Flags:
        """The steps with no grid."""
        cut = (stream.islanded(self) for stream in self.streams)
        return np.asarray(reduce(np.logical_or, cut, np.zeros(len(self.timeline), bool)))

    @cached_property
    def backup_due(self) -> Flags:
        """The steps at whose end reserves and the backup are kept."""
        return ~self.islanded & (np.arange(len(self.timeline)) >= self.backup_from)

    @cached_property
    def import_limit(self) -> Array:
        """The most that the site may import, by scenario and time."""
        limits = (stream.import_limit(self) for stream in self.streams)
        connected = self.grid_limit * ~self.islanded
        return reduce(np.minimum, (kw for kw in limits if kw is not None), connected)

    @cached_property
    def peak_charges(self) -> tuple[PeakCharge, ...]:
        return tuple(charge for stream in self.streams for charge in stream.peak_charges)

    @cached_property
    def prices(self) -> Prices:
        """Those of all streams together."""
        zeros = np.zeros(self.shape)
        return self.prices_of(self.streams) or Prices(zeros, zeros, zeros)

    def prices_of(self, streams: Iterable[Stream]) -> Prices | None:
        """Their sum. None if none of them prices energy."""
        prices = [each for stream in streams if (each := stream.prices(self))]
        return Prices._make(map(sum, zip(*prices, strict=True))) if prices else None

    @cached_property
    def buying_price(self) -> Array:
        """What a kWh is expected to cost in each step, if it is planned for."""
        return self.probability @ self.prices.buy

    @cached_property
    def rates(self) -> Rates | None:
        """None where the site pays only by a bid."""
        retail = self.prices_of(stream for stream in self.streams if not stream.wholesale)
        return Rates(retail.buy, retail.sell, self.peak_charges) if retail else None

    def with_stream(self, stream: Stream) -> "Site":
        """With it in the place of the one of its kind, or else as one more."""
        by_kind = {each.kind: each for each in (*self.streams, stream)}
        return replace(self, streams=tuple(by_kind.values()))

    def with_peak_charges(self, changed: Callable[[PeakCharge], PeakCharge]) -> "Site":
        streams = (replace(x, peak_charges=(*map(changed, x.peak_charges),)) for x in self.streams)
        return replace(self, streams=tuple(streams))

    def known_at(self, instant: int) -> "Site":
        """Without what its streams announce later."""
        return replace(self, streams=tuple(stream.known_at(instant) for stream in self.streams))

    def unforeseen(self) -> "Site":
        """Without what its streams only record."""
        return replace(self, streams=tuple(stream.unforeseen() for stream in self.streams))

    def without_backup(self) -> "Site":
        return replace(self, spec=self.spec.model_copy(update={"backup": None}))

    def continued(self, carried: Carried) -> "Site":
        """With its streams in the state that an earlier day handed on."""
        return replace(self, streams=tuple(stream.continued(carried) for stream in self.streams))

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
    def comfort_hours(self) -> Flags:
        """When each member's comfort counts, by time and asset."""
        return np.stack([self.site.comfort_hours_of(member) for member in self], axis=-1)

    @cached_property
    def in_building(self) -> Array:
        """By member and by the spec's buildings, 1 where it belongs to that one."""
        names = self.site.spec.buildings
        return np.array([[member.building == name for name in names] for member in self], float)

    def each(self, pick: Callable[[A], Any]) -> NDArray[Any]:
        """A number or an array from each member's spec."""
        picked = np.array([pick(member.spec) for member in self.members])
        if picked.ndim == 1:
            return picked
        return np.ascontiguousarray(picked.transpose(*range(1, picked.ndim), 0))

    def varying(self, pick: Callable[[A], Varying | None]) -> Array:
        """A constant or a series from each member's spec, by scenario, time and asset."""
        return self.each(lambda spec: self.site.values(pick(spec)))

    def at(self, pick: Callable[[A], Curve | None], states: Array) -> Array:
        """A curve from each member's spec at these states, or 1 where it has none."""
        levels = np.ones(states.shape)
        for a, member in enumerate(self):
            if curve := pick(member.spec):
                levels[..., a] = curve.at(states[..., a])
        return levels

    def start(self, state: str) -> Array:
        """Each member's state at the horizon's start, or zero where it has no such state."""
        return np.array([member.start.get(state, 0.0) for member in self])
