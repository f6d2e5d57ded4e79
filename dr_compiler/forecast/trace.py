"""Time-weighted means of a series that has gaps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array, Flags
from dr_compiler.data.records import HOUR, Instants, Measurements

LONGEST_FILLED = 2 * HOUR


@dataclass(frozen=True, eq=False)
class Trace:
    """Values that each hold over an interval. Intervals are in order and never overlap."""

    starts: Instants
    ends: Instants
    values: Array
    filled: Flags
    """Which intervals were interpolated."""

    @classmethod
    def of(cls, record: Measurements, before: int | None = None) -> Self:
        """The record with its short gaps filled, from nothing that ends after `before`."""
        kept = slice(None if before is None else np.searchsorted(record.ends, before, "right"))
        starts, ends, values = record.starts[kept], record.ends[kept], record.values[kept]
        if not len(starts):
            return cls(starts, ends, values, np.zeros(0, dtype=bool))
        # A gap that reaches `before` has no far side, so the last value holds across it.
        gaps = np.append(starts[1:], ends[-1] if before is None else before) - ends
        short = np.flatnonzero((gaps > 0) & (gaps <= LONGEST_FILLED))
        if not len(short):
            return cls(starts, ends, values, np.zeros(len(starts), dtype=bool))
        # A gap is filled with the rows that it lacks, each as long as the one before it.
        rows = np.ceil(gaps[short] / np.maximum(ends - starts, 60)[short]).astype(np.int64)
        after = np.repeat(short, rows)
        row = np.arange(len(after)) - np.repeat(np.cumsum(rows) - rows, rows)
        begin, end = (
            ends[after] + gaps[after] * k // np.repeat(rows, rows) for k in (row, row + 1)
        )
        between = np.interp((begin + end) / 2, (starts + ends) / 2, values)
        return cls(
            np.insert(starts, after + 1, begin),
            np.insert(ends, after + 1, end),
            np.insert(values, after + 1, between),
            np.insert(np.zeros(len(starts), dtype=bool), after + 1, True),
        )

    def __len__(self) -> int:
        return len(self.starts)

    def _rows(self, starts: Instants, ends: Instants) -> tuple[Instants, Instants]:
        """The first interval that each span touches, and the one after its last."""
        return np.searchsorted(self.ends, starts, "right"), np.searchsorted(self.starts, ends)

    @cached_property
    def _gaps_before(self) -> NDArray[np.int64]:
        return np.concatenate([[0], np.cumsum(self.starts[1:] > self.ends[:-1])])

    def covers(self, starts: Instants, ends: Instants) -> Flags:
        if not len(self):
            return np.zeros(np.shape(starts), dtype=bool)
        first, stop = self._rows(starts, ends)
        first, last = np.minimum(first, len(self) - 1), np.maximum(stop - 1, 0)
        unbroken = self._gaps_before[first] == self._gaps_before[last]
        return (self.starts[first] <= starts) & (self.ends[last] >= ends) & unbroken

    def means(self, starts: Instants, ends: Instants) -> Array:
        """The mean over each span, or NaN where a part of it has no value."""
        means = np.full(len(starts), np.nan)
        covered = self.covers(starts, ends)
        starts, ends = starts[covered], ends[covered]
        first, stop = self._rows(starts, ends)
        # Each span is summed by itself: a running total would let far values blur the last digits.
        counts = stop - first
        span = np.repeat(np.arange(len(starts)), counts)
        row = np.arange(len(span)) + np.repeat(stop - np.cumsum(counts), counts)
        held = np.minimum(self.ends[row], ends[span]) - np.maximum(self.starts[row], starts[span])
        weighted = self.values[row] * (held / (ends - starts)[span])
        means[covered] = np.bincount(span, weighted, len(starts))
        return means

    def filled_within(self, start: int, end: int) -> set[int]:
        """When each interpolated gap begins that touches the span."""
        begins = self.filled & ~np.roll(self.filled, 1)
        finishes = self.filled & ~np.roll(self.filled, -1)
        starts, ends = self.starts[begins], self.ends[finishes]
        return set(starts[(starts < end) & (ends > start)].tolist())
