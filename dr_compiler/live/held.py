"""Readings that do not count, since they cannot be true. They are kept for the operator to see."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import nlargest
from itertools import chain
from typing import NamedTuple, Self

from dr_compiler.data import splicing
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.live.history import METER
from dr_compiler.live.store import Change, Store
from dr_compiler.spec.quantities.units import Dimension

_SAID_SECONDS = HOUR
_PAUSE_SECONDS = 15 * 60
"""A fault that comes back within these is still the same run."""


class HeldReading(NamedTuple):
    series: str
    start: int
    end: int
    value: float
    """In drc's own unit for its dimension."""
    dimension: Dimension
    why: str
    came: int
    """When it was held back."""
    is_run: bool = False
    """Whether it stands for all the impossible samples of its time, of which it gives the first."""


def held_rows(name: str, record: Measurements, why: str, now: int) -> list[HeldReading]:
    rows = zip(record.starts.tolist(), record.ends.tolist(), record.values.tolist(), strict=True)
    return [HeldReading(name, *row, record.dimension, why, now) for row in rows]


@dataclass(frozen=True, eq=False)
class HeldReadings:
    by_series: Mapping[str, Sequence[HeldReading]]
    """Those of a series are in order, and never overlap."""

    @classmethod
    def stored(cls, store: Store) -> Self:
        found: dict[str, list[HeldReading]] = {}
        query = "SELECT * FROM held ORDER BY series, starts"
        with store.reading("held"):
            for name, start, end, value, dimension, why, came, is_run in store.rows(query):
                reading = int(start), int(end), math.nan if value is None else float(value)
                row = HeldReading(
                    name, *reading, Dimension[dimension], why, int(came), bool(is_run)
                )
                found.setdefault(name, []).append(row)
        return cls(found)

    def of(self, name: str) -> Sequence[HeldReading]:
        return self.by_series.get(name, ())

    def latest(self, most: int, series: str | None = None) -> list[HeldReading]:
        """The one that came last is first."""
        own = (rows for name, rows in self.by_series.items() if series in (None, name))
        return nlargest(most, chain.from_iterable(own), _recency)

    def problems(self, now: int) -> Iterator[str]:
        for last in self._last:
            if abs(now - last.came) <= _SAID_SECONDS:
                subject = "the meter" if last.series == METER else repr(last.series)
                yield f"Readings of {subject} are held back, and do not count. {last.why}"

    def as_run(self, sample: HeldReading) -> HeldReading:
        """Joined to the run before it, so that a lasting fault stays one row."""
        for last in self.of(sample.series)[-1:]:
            if last.is_run and last.start <= sample.end <= last.end + _reach(sample):
                return last._replace(end=max(last.end, sample.end), came=sample.came)
        return sample._replace(is_run=True)

    def replaced(
        self, name: str, times: Measurements, new: Sequence[HeldReading] = ()
    ) -> tuple[Self, list[Change]]:
        """With `new` in the place of what is held at these times, and the changes that store it."""
        rows = self.of(name)
        first = bisect_right(rows, times.starts[0], key=lambda row: row.end)
        stop = bisect_left(rows, times.ends[-1], key=lambda row: row.start)
        if first >= stop and not new:
            return self, []
        touched = rows[first:stop]
        middle = sorted([*_outside(touched, times), *new], key=lambda row: row.start)
        whole = {**self.by_series, name: [*rows[:first], *middle, *rows[stop:]]}
        table = [(*row[:4], row.dimension.name, *row[5:]) for row in middle]
        return type(self)({series: own for series, own in whole.items() if own}), [
            ("DELETE FROM held WHERE series = ? AND starts = ?", [row[:2] for row in touched]),
            ("REPLACE INTO held VALUES (?, ?, ?, ?, ?, ?, ?, ?)", table),
        ]

    @cached_property
    def _last(self) -> list[HeldReading]:
        return [max(rows, key=_recency) for rows in self.by_series.values()]


def times_of(rows: Sequence[HeldReading]) -> Measurements:
    """Each one's value is its number."""
    starts, ends = [row.start for row in rows], [row.end for row in rows]
    return splicing.readings(starts, ends, range(len(rows)), Dimension.FRACTION)


def _outside(rows: Sequence[HeldReading], times: Measurements) -> list[HeldReading]:
    left = splicing.without(times_of(rows), times) if rows else times_of(rows)
    parts = zip(left.starts.tolist(), left.ends.tolist(), left.values, strict=True)
    return [rows[int(number)]._replace(start=start, end=end) for start, end, number in parts]


def _reach(sample: HeldReading) -> int:
    return sample.end - sample.start + _PAUSE_SECONDS


def _recency(row: HeldReading) -> tuple[int, int]:
    return row.came, row.end
