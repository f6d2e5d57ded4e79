"""A utility's rate, as far as drc models it."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.spec.equipment.electrical import PowerUnit

DemandTiers = tuple[tuple[float, float], ...]
"""For each tier, the kW at which it begins and its money per kW. The first begins at zero."""


@dataclass(frozen=True)
class EnergyTier:
    """Money per kWh, while the month's import is at most `end`."""

    buy: float
    sell: float
    end: float = math.inf
    per_kw: bool = False
    """Whether `end` is for each kW of the month's peak."""
    per_day: bool = False
    """Whether `end` is for each day of the month."""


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
    in_dollars: bool
    valid: tuple[dt.date, dt.date]
    caveats: tuple[str, ...]
    """A sentence for each way in which the above departs from the record."""
    digest: str
    """Of the bytes that were read."""
