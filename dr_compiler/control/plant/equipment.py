"""Machines and tanks as a sequence sees them, in one scenario and one step.

They hold plain floats, since a year has many steps and a plant few machines.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

NEGLIGIBLE_KW = 1e-6

_STAGE_DOWN = 0.9
"""By rule, a machine stops only when the others would carry the load at this share."""


class Reach(IntEnum):
    """How far a sequence goes."""

    MODULATE = 1
    """No machine starts or stops, and a tank only slows down."""
    STAGE = 2
    """A machine starts for a load that it can follow."""
    FORCE = 3
    """It also starts for less than its least load, and stops for more."""
    TRIP = 4
    """It also cuts its shortest run short."""


@dataclass(eq=False, slots=True)
class Lever:
    """Something that gives `level` kW to one bus, between `low` and `high`."""

    label: str
    buses: tuple[str, ...]
    low: float = 0.0
    high: float = 0.0
    level: float = 0.0
    commanded: bool = False
    """Whether its level is given, and changes only to balance a bus or to hold a limit."""

    def gives(self, level: float) -> Sequence[float]:
        """The kW to each of its buses."""
        return (level,)

    def slope(self, bus: str) -> float:
        """About the kW that this bus gets for each kW of its level."""
        return 1.0

    def options(self, wanted: float, reach: Reach) -> Sequence[float]:
        """The levels that it could take for a wanted one, the boldest first."""
        low, high = self.low, self.high
        if reach is Reach.MODULATE:
            low, high = min(self.level, 0.0), max(self.level, 0.0)
        return (min(max(wanted, low), high),)


@dataclass(eq=False, slots=True)
class Tank(Lever):
    """Its level is its discharge."""

    most_in: float = 0.0
    most_out: float = 0.0
    usable: float = 0.0
    """The kWh between its limits."""
    stored: float = 0.0
    """The kWh above its lower limit."""


@dataclass(eq=False, slots=True)
class Machines(Lever):
    """Equal machines, which share their output evenly. Their level is that output."""

    count: int = 1
    rating: float = 0.0
    least: float = 0.0
    loads: Sequence[float] = (0.0, 1.0)
    """The shares of one machine's rating between which its flows are linear."""
    table: Sequence[Sequence[float]] = ()
    """For one machine at each of those: the kW to each bus, its electricity, and its fuel's cost
    for an hour."""
    running: int = 0
    """Those that ran in the step before, or else those that are commanded."""
    owing: int = 0
    """Those whose shortest run is not over."""

    def units(self, level: float) -> int:
        """How many run for this output."""
        if not self.rating:
            return 0
        kept, level = self.running, max(level - NEGLIGIBLE_KW, 0.0)
        if not self.commanded:
            kept = min(kept, math.ceil(level / self.rating / _STAGE_DOWN))
        kept = max(kept, self.owing)
        if self.least:
            kept = min(kept, int((level + 2 * NEGLIGIBLE_KW) / self.least))
        return max(math.ceil(level / self.rating), kept)

    def gives(self, level: float) -> Sequence[float]:
        """Its electricity and its fuel's cost follow the buses."""
        if len(self.loads) == 2:
            share = level / self.rating if level else 0.0
            return [share * full for full in self.table[1]]
        units, loads = self.units(level), self.loads
        load = level / (units * self.rating) if units else 0.0
        n = bisect_left(loads, load, 1, len(loads) - 1)
        share = (load - loads[n - 1]) / (loads[n] - loads[n - 1])
        rows = zip(self.table[n - 1], self.table[n], strict=True)
        return [units * (low + share * (high - low)) for low, high in rows]

    def slope(self, bus: str) -> float:
        return self.table[-1][self.buses.index(bus)] / self.rating

    @property
    def power(self) -> float:
        return self.gives(self.level)[-2]

    @property
    def intensity(self) -> float:
        """The electricity for each kW of output. A generator's is negative."""
        return self.table[-1][-2] / self.rating

    def cost(self, price: float) -> float:
        """Of a kWh of output."""
        full = self.table[-1]
        return (full[-2] * price + full[-1]) / self.rating

    def options(self, wanted: float, reach: Reach) -> Sequence[float]:
        fewest, most = self.owing * (reach < Reach.TRIP), self.count
        if reach is Reach.MODULATE:
            fewest = most = self.units(self.level)
        wanted = min(max(wanted, min(fewest * self.least, self.level)), most * self.rating)
        units = math.ceil((wanted - NEGLIGIBLE_KW) / self.rating)
        if wanted >= units * self.least:
            return (wanted,)
        below, above = (units - 1) * self.rating, units * self.least
        if wanted < self.level:
            return (below, above) if reach >= Reach.FORCE else (above,)
        return (above, below) if reach >= Reach.FORCE or units <= self.running else (below,)
