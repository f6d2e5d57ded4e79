"""Times as a file writes them, before a zone makes them instants."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from dr_compiler.data.table import Integers, Mask
from dr_compiler.data.times.names import Edge
from dr_compiler.data.times.stamps import NONE, DateOrder
from dr_compiler.data.times.zones import offsets_by_wall


@dataclass(frozen=True)
class WrittenTimes:
    """Times as the file's clock shows them, in seconds since 1970 on that clock."""

    walls: Integers
    offsets: Integers
    """From UTC, or NONE where a row does not say."""
    marked: Mask
    """Flagged as the repeated hour, or as daylight saving time."""
    valid: Mask
    edge: Edge | None = None
    """The edge of the interval that the columns show these times to be."""
    length: int | None = None
    """The intervals' length, where they are numbered."""

    def __getitem__(self, rows: Integers | Mask) -> "WrittenTimes":
        fields = ("walls", "offsets", "marked", "valid")
        return replace(self, **{name: getattr(self, name)[rows] for name in fields})

    def instants(self, zone: dt.tzinfo, later: int = 0) -> Integers:
        """With an hour `later`, times in the repeated hour are in its second pass."""
        local = offsets_by_wall(zone, self.walls + later)
        return self.walls - np.where(self.offsets == NONE, local, self.offsets)


@dataclass(frozen=True)
class Hints:
    """What the spec, or the rest of the file, says about reading the times."""

    zone: dt.tzinfo
    order: DateOrder | None = None
    stamp: Edge | None = None
    interval: int | None = None
