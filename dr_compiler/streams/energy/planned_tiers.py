"""A month's tiers of energy, in a form that a linear model can price.

The periods share each tier in proportion to their energy. Where the price steps by the same amount
at the same place in all of them, this form is the bill itself. Otherwise it is exact if the month
has either the total or the proportions of a reference.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.data.rates.record import EnergyTier


class Reference(NamedTuple):
    """A month's steps, as the site would draw them with no plan."""

    power: Array
    period: NDArray[np.int64]
    step: float
    days: int
    share: float


class Kink(NamedTuple):
    """Past the lower of two ends, each kWh adds `rise` more to the bill."""

    kwh: float
    per_kw: float
    rise: float

    def beyond(self, energy: float, peak: float) -> float:
        return max(energy - min(self.kwh, self.per_kw * max(peak, 1e-9)), 0.0)


class PlannedTiers(NamedTuple):
    """Each part is for imports, and then for exports."""

    offsets: Array
    """By period, what is added to the first tier's price."""
    kinks: tuple[list[Kink], list[Kink]]

    @property
    def rebate(self) -> float:
        """The most that the kinks take off a kWh that is both bought and sold."""
        return -sum(min(kink.rise, 0.0) for side in self.kinks for kink in side)


def plan_tiers(tiers: Sequence[Sequence[EnergyTier]], usual: Reference, nets: bool) -> PlannedTiers:
    bought, sold = (
        _by_period(x.clip(min=0), usual, len(tiers)) for x in (usual.power, -usual.power)
    )
    buying = [_kinks(each, [x.buy for x in each], usual) for each in tiers]
    selling = [_kinks(each, [-x.sell * (not nets) for x in each], usual) for each in tiers]
    on_imports, imports = _merged(buying, (bought - nets * sold).clip(min=0), usual)
    on_exports, exports = _merged(selling, sold, usual)
    return PlannedTiers(np.array([on_imports, -on_exports]), (imports, exports))


def _by_period(power: Array, usual: Reference, count: int) -> Array:
    return np.asarray(np.bincount(usual.period, usual.step * power, count), float)


def _kinks(tiers: Sequence[EnergyTier], costs: Sequence[float], usual: Reference) -> list[Kink]:
    ends = [tier.limits(usual.days, usual.share) for tier in tiers[:-1]]
    # A tier that ends before the one ahead of it is empty.
    for kind in (0, 1):
        if all(math.isinf(end[1 - kind]) for end in ends):
            ends = list(accumulate(ends, max))
    rises = (later - earlier for earlier, later in pairwise(costs))
    kinks = (Kink(*end, rise) for end, rise in zip(ends, rises, strict=True))
    return [kink for kink in kinks if kink.rise and min(kink.kwh, kink.per_kw) < math.inf]


def _merged(
    kinks: Sequence[Sequence[Kink]], energy: Array, usual: Reference
) -> tuple[Array, list[Kink]]:
    """The periods' offsets, and their kinks as one list."""
    total, peak = float(energy.sum()), max(float(usual.power.max()), 1e-9)
    weights = energy if total else _by_period(np.ones(len(usual.power)), usual, len(kinks))
    weights = weights / weights.sum()
    added = np.array([sum(x.rise * x.beyond(total, peak) for x in own) for own in kinks], float)
    rises: defaultdict[tuple[float, float], float] = defaultdict(float)
    for weight, own in zip(weights, kinks, strict=True):
        for kwh, per_kw, rise in own if weight else ():
            # A model would claim a peak that it does not have, to put off a dearer tier.
            ends = (min(kwh, per_kw * peak), math.inf) if rise > 0 else (kwh, per_kw)
            rises[ends] += float(weight) * rise
    offsets = ((added - weights @ added) / (total or 1.0)).round(12)
    return offsets, [Kink(*ends, rise) for ends, rise in rises.items()]
