"""What the sense checks look at."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.trace import Trace
from dr_compiler.site.site import Site
from dr_compiler.spec.quantities.values import KeyPath, SeriesRef, Varying

_CONTEXT = 30 * 24 * HOUR


@dataclass(frozen=True, eq=False)
class Evidence:
    site: Site
    records: Records
    spans: Mapping[str, tuple[int, int]]
    """For each measured series, the first and the last instant that the site draws on."""

    def recent(self, name: str) -> Trace | None:
        """The readings that the site draws on, with a month's at least where there are so many.

        One day may be odd, with a price spike or a dark morning, so more days judge it.
        """
        record = self.records.get(name)
        if not isinstance(record, Measurements):
            return None
        start, end = self.spans[name]
        rows = (record.ends > min(start, end - _CONTEXT)) & (record.ends <= end)
        unfilled = np.zeros(rows.sum(), dtype=bool)
        return Trace(record.starts[rows], record.ends[rows], record.values[rows], unfilled)

    def sample(self, value: Varying) -> Array:
        """Values that a constant or a series takes."""
        if isinstance(value, SeriesRef) and (trace := self.recent(value.series)):
            return value.applied(trace.values)
        return self.site.values(value).ravel()


def subject(keys: KeyPath, value: Varying) -> tuple[KeyPath, str]:
    """Where a wrong unit would have to be mended, and how a sentence names the value."""
    if isinstance(value, SeriesRef):
        return ("series", value.series, "unit"), f"Series '{value.series}'"
    return keys, f"`{keys[-1]}`"
