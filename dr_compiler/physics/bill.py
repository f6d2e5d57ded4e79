"""What the site pays for its electricity. Arrays are by scenario and time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.buses import Replayed
from dr_compiler.registry import Parts, StreamParts
from dr_compiler.site.billing import Begun, BillingMonth, PeakCharge, billing_months
from dr_compiler.site.site import Site
from dr_compiler.site.stream import Carried, Stream

S = TypeVar("S", bound=Stream)


class Line(NamedTuple):
    """One line of a month's bill. Where it has a quantity, the amount is that times the rate."""

    month: BillingMonth
    part: str
    """Such as `energy`, `demand`, `fixed`, `minimum` or `day_ahead`."""
    name: str
    amount: float
    """Negative for what is earned."""
    quantity: float | None = None
    unit: str = ""
    rate: float | None = None


@dataclass(frozen=True, eq=False)
class Settlement(ABC, Generic[S]):
    """What one stream makes of the flows at the meter."""

    stream: S
    site: Site
    net_import: Array
    bid: Array | None
    kvar: Array
    """The reactive power that is drawn."""
    replays: Sequence[Replayed] = ()
    """What the assets did, where more is known than the meter's flows."""

    @property
    def step(self) -> float:
        return self.site.timeline.step

    @abstractmethod
    def costs(self) -> dict[str, Array]:
        """Each step's money as a plan counts it, by the part of the bill."""

    def as_billed(self, earlier: Carried) -> dict[str, Array]:
        """The parts that the utility bills otherwise, in a day that follows on earlier ones."""
        return {}

    def lines(self) -> Iterator[Line]:
        """Its lines on the bills of a period, in the first scenario. By default one a part."""
        months = billing_months(self.site.timeline, self.site.spec.billing_day)
        for part, cost in (self.costs() | self.as_billed({})).items():
            name = self.stream.parts.get(part, self.stream.kind.capitalize())
            for month, steps in months.items():
                yield Line(month, part.removeprefix("tariff_"), name, float(cost[0, steps].sum()))

    def carried(self, earlier: Carried) -> dict[str, Any]:
        """Its state when the reported steps end, in the first scenario."""
        return {}

    def tallies(self) -> dict[str, Array]:
        """Each step's part of its stream's `tallies`."""
        return {}

    def series(self) -> dict[str, Array]:
        """Its variables in the results, by time or by scenario and time."""
        return {}

    def summary(self) -> dict[str, Any]:
        """Its keys in `summary.json`."""
        return {}

    def statement(self) -> dict[str, Any]:
        """Its keys in `bill.json` and in a backtest's day, which show how it was billed."""
        return {}

    def import_ceiling(self) -> Array | None:
        """By time, the import that local controllers should hold, for a plan to earn its pay."""
        return None

    def warnings(self) -> Iterator[tuple[str, str]]:
        """What to know before acting on the plan, each with its topic."""
        yield from ()


SETTLEMENTS: Parts[type[Settlement[Any]]] = StreamParts("settlement")
settles = SETTLEMENTS.register


def settlements(
    site: Site,
    net_import: Array,
    bid: Array | None,
    kvar: Array | float,
    replays: Sequence[Replayed] = (),
) -> list[Settlement[Any]]:
    flows = net_import, bid, kvar + 0 * net_import, replays
    return [SETTLEMENTS[stream.kind](stream, site, *flows) for stream in site.streams]


def settle(
    site: Site, net_import: Array, bid: Array | None, kvar: Array | float = 0.0
) -> dict[str, Array]:
    """Each step's money, by the part of the bill."""
    parts: dict[str, Array] = {}
    for settlement in settlements(site, net_import, bid, kvar):
        for part, cost in settlement.costs().items() if settlement.stream.billed else ():
            parts[part] = parts.get(part, 0) + cost
    return parts


def bill_lines(
    site: Site,
    net_import: Array,
    bid: Array | None,
    kvar: Array | float = 0.0,
    replays: Sequence[Replayed] = (),
) -> list[Line]:
    """The bills of a period, month after month. The assets' own costs, such as gas, are apart."""
    billed = (x for x in settlements(site, net_import, bid, kvar, replays) if x.stream.billed)
    return sorted((line for each in billed for line in each.lines()), key=lambda line: line.month)


def metered(charge: PeakCharge, net_import: Array, kvar: Array) -> Array:
    """What the charge's meter reads in each step, in its unit. Only what is above zero counts."""
    if charge.unit == "kVA":
        return np.hypot(net_import.clip(min=0), kvar)
    return kvar if charge.unit == "kvar" else net_import


def running_peak(charge: PeakCharge, power: Array) -> Array:
    """The month's `peak_so_far` as it stands after each step. An interval counts when it ends."""
    if charge.days_averaged > 1:
        return _by_day(charge, power)[0]
    return np.maximum.accumulate(_means(charge, power).clip(min=charge.peak_so_far), axis=1)


def running_demand(charge: PeakCharge, power: Array) -> Array:
    """What the month would be billed for after each step, but for its ratchet."""
    if charge.days_averaged == 1:
        return running_peak(charge, power)
    level, higher = _by_day(charge, power)
    return np.asarray((level + higher.sum(axis=-1)) / charge.days_averaged)


def highest_days(charge: PeakCharge, power: Array, step: int) -> list[float]:
    """The peaks that are averaged after that step, in the first scenario."""
    level, higher = _by_day(charge, power[:1])
    return sorted([float(level[0, step]), *higher[0, step].tolist()])


def _by_day(charge: PeakCharge, power: Array) -> tuple[Array, Array]:
    """After each step: the level that the day must pass, and the other peaks that are averaged."""
    means, counts = _means(charge, power), charge.interval >= 0
    day = np.where(counts, charge.day_of[charge.interval], -1)
    firsts = np.unique(day, return_index=True)[1][int(not counts.all()) :]
    highest = np.tile(charge.other_days, (len(power), 1))
    highest[:, 0] = highest[:, 0].clip(min=charge.peak_so_far)
    level, higher = np.empty(power.shape), np.empty((*power.shape, charge.days_averaged - 1))
    for start, stop in pairwise([0, *firsts[1:], power.shape[1]]):
        level[:, start:stop] = np.maximum.accumulate(means[:, start:stop], 1).clip(highest[:, :1])
        higher[:, start:stop] = highest[:, None, 1:]
        highest = np.sort(np.c_[level[:, stop - 1], highest[:, 1:]])
    return level, higher


def _means(charge: PeakCharge, power: Array) -> Array:
    """Each metering interval's mean import, at its last step. Other steps have zero."""
    means, counted = np.zeros(power.shape), (charge.interval >= 0).nonzero()[0]
    if len(counted):
        steps, begun = np.ones(len(counted)), charge.begun if counted[0] == 0 else Begun()
        steps[0] *= begun.share_left
        drawn = steps * power[:, counted].clip(min=0)
        drawn[:, 0] += begun.drawn
        steps[0] += begun.steps
        interval = charge.interval[counted]
        changes = np.concatenate([[True], interval[1:] != interval[:-1], [True]])
        firsts, lasts = changes[:-1].nonzero()[0], counted[changes[1:]]
        means[:, lasts] = np.add.reduceat(drawn, firsts, axis=1) / np.add.reduceat(steps, firsts)
    return means
