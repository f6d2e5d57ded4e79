"""The stretches of time in each of which an asset is due some energy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.site.member import Member
from dr_compiler.site.site import Site


@dataclass(frozen=True, eq=False)
class QuotaPeriod:
    steps: slice
    energy: Array
    """The kWh that it must have used by the end, by scenario."""
    earlier: float = 0.0
    """The kWh that it had used when the horizon started."""

    @property
    def left(self) -> Array:
        return np.maximum(self.energy - self.earlier, 0)


def daily_periods(site: Site, member: Member[Any]) -> list[QuotaPeriod]:
    """One for each local day, or none if the asset has no daily quota."""
    if (quota := member.spec.daily_quota()) is None:
        return []
    energy, day = site.daily_energy(*quota), site.timeline.day
    edges = np.searchsorted(day, np.arange(day[-1] + 2)).tolist()
    return [
        QuotaPeriod(slice(*edges[d : d + 2]), energy[:, d], member.start["used"] * (d == 0))
        for d in range(day[-1] + 1)
    ]
