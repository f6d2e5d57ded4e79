"""A utility's rate, as far as drc models it."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.spec.equipment.electrical import PowerUnit

DemandTiers = tuple[tuple[float, float], ...]
"""For each tier, the kW at which it begins and its money per kW. The first begins at zero."""


class TierEnd(NamedTuple):
    kwh: float
    per_kw: bool = False
    """Whether that is for each kW of the month's peak."""
    per_day: bool = False
    """Whether it is for each day of the month."""


@dataclass(frozen=True)
class EnergyTier:
    """Money per kWh, until the month's energy passes the first of its `ends`."""

    buy: float
    sell: float
    ends: tuple[TierEnd, ...] = ()

    def limits(self, days: float, share: float = 1.0) -> tuple[float, float]:
        """Its end in kWh and in kWh per kW, over so many days, which are a `share` of a month."""
        ends = [(x.per_kw, x.kwh * (days if x.per_day else share)) for x in self.ends]
        kwh = min((end for per_kw, end in ends if not per_kw), default=math.inf)
        return kwh, min((end for per_kw, end in ends if per_kw), default=math.inf)

    def end(self, peak: float, days: float, share: float = 1.0) -> float:
        kwh, per_kw = self.limits(days, share)
        return min(kwh, per_kw * max(peak, 1e-9))


class Recurring(NamedTuple):
    """Money for each day, month and year."""

    day: float = 0.0
    month: float = 0.0
    year: float = 0.0


class RecordedRatchet(NamedTuple):
    shares: tuple[float, ...]
    """For the bill of each month of the year."""
    look_back: int
    months: tuple[int, ...] | None
    """Those whose peaks count, from 1 to 12, if not all do."""


@dataclass(frozen=True, eq=False)
class DemandPeriod:
    name: str
    tiers: DemandTiers
    hours: NDArray[np.bool_]
    """When it applies, laid out like `RateRecord.periods`."""
    flat: bool
    unit: PowerUnit = "kW"


@dataclass(frozen=True, eq=False)
class RateRecord:
    tiers: tuple[tuple[EnergyTier, ...], ...]
    """Those of each energy period."""
    periods: NDArray[np.int64]
    """The energy period, by day type (weekday, weekend), month and local hour."""
    fuel: Array
    """What each month adds to the price of buying."""
    demand: tuple[DemandPeriod, ...]
    interval: float | None
    """The metering interval in hours."""
    fixed: Recurring
    minimum: Recurring
    ratchet: RecordedRatchet | None
    net_metering: bool
    nets_hours: bool
    """Whether exports offset the imports of the same hour, though not of the month."""
    in_dollars: bool
    valid: tuple[dt.date, dt.date]
    caveats: tuple[str, ...]
    """A sentence for each way in which the above departs from the record."""
    digest: str
    """Of the bytes that were read."""
