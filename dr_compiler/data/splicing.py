"""Joins the readings of one series that come from several sources."""

import zlib
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dr_compiler.data.records import Instants, Measurements, Sessions
from dr_compiler.spec.quantities.units import Dimension

_SOURCE = "Given to the service."


def readings(
    starts: ArrayLike, ends: ArrayLike, values: ArrayLike, dimension: Dimension
) -> Measurements:
    times = np.asarray(starts, np.int64), np.asarray(ends, np.int64)
    return Measurements(*times, np.asarray(values, float), dimension, (), _SOURCE)


def sessions(arrivals: ArrayLike, departures: ArrayLike, energy: ArrayLike) -> Sessions:
    come, go = np.asarray(arrivals, np.int64), np.asarray(departures, np.int64)
    order = np.lexsort((go, come))
    return Sessions(come[order], go[order], np.asarray(energy, float)[order], (), _SOURCE)


def is_empty(record: Measurements | Sessions) -> bool:
    return not len(record.arrivals if isinstance(record, Sessions) else record.starts)


def touching(record: Measurements, start: int, end: int) -> slice:
    first = int(np.searchsorted(record.ends, start, "right"))
    return slice(first, max(int(np.searchsorted(record.starts, end)), first))


def overlaid(base: Measurements, newer: Measurements) -> Measurements:
    """`base`, with what is `newer` in the place of any part of a reading that it covers."""
    if is_empty(base):
        return replace(base, starts=newer.starts, ends=newer.ends, values=newer.values)
    rows = touching(base, newer.starts[0], newer.ends[-1])
    edges = np.unique(np.r_[base.starts[rows], base.ends[rows], newer.starts, newer.ends])
    new, old = _row_at(newer, edges[:-1]), _row_at(base, edges[:-1])
    source = np.where(new >= 0, len(base.values) + new, old)
    firsts = np.flatnonzero(np.diff(source, prepend=-2))
    kept = source[firsts] >= 0
    middle: tuple[np.ndarray, ...] = (
        edges[firsts][kept],
        edges[np.append(firsts[1:], len(source))][kept],
        np.append(base.values, newer.values)[source[firsts][kept]],
    )
    starts, ends, values = (
        np.concatenate([whole[: rows.start], part, whole[rows.stop :]])
        for whole, part in zip((base.starts, base.ends, base.values), middle, strict=True)
    )
    return replace(base, starts=starts, ends=ends, values=values)


def picked(record: Measurements, rows: NDArray[np.bool_] | slice) -> Measurements:
    starts, ends, values = record.starts[rows], record.ends[rows], record.values[rows]
    return replace(record, starts=starts, ends=ends, values=values)


def between(record: Measurements, first: float = -np.inf, last: float = np.inf) -> Measurements:
    """The readings that end within these instants."""
    ends = record.ends
    return picked(record, slice(np.searchsorted(ends, first), np.searchsorted(ends, last, "right")))


def span(start: int, end: int) -> Measurements:
    """One that only marks a time."""
    return readings([start], [end], [0], Dimension.FRACTION)


def without(base: Measurements, times: Measurements) -> Measurements:
    """`base`, but for any part of a reading that these times cover."""
    marked = overlaid(base, replace(times, values=np.full(len(times.values), np.nan)))
    return picked(marked, ~np.isnan(marked.values))


def _row_at(record: Measurements, instants: Instants) -> Instants:
    """-1 where it has none."""
    row = np.searchsorted(record.starts, instants, "right") - 1
    return np.where((row >= 0) & (instants < record.ends[row]), row, -1)


def joined(base: Sessions, newer: Sessions) -> Sessions:
    """`base`, with what is `newer` in the place of the sessions that have the same arrival."""
    kept = ~np.isin(base.arrivals, newer.arrivals)
    both = sessions(
        np.append(base.arrivals[kept], newer.arrivals),
        np.append(base.departures[kept], newer.departures),
        np.append(base.energy[kept], newer.energy),
    )
    return replace(base, arrivals=both.arrivals, departures=both.departures, energy=both.energy)


def not_arriving(log: Sessions, times: Measurements) -> Sessions:
    kept = _row_at(times, log.arrivals) < 0
    return sessions(log.arrivals[kept], log.departures[kept], log.energy[kept])


def interval_at(record: Measurements | Sessions | None, instant: int) -> tuple[int, int]:
    """That of the reading which holds it, or else that second alone."""
    if isinstance(record, Measurements) and (row := _row_at(record, np.array([instant]))[0]) >= 0:
        return int(record.starts[row]), int(record.ends[row])
    return instant, instant + 1


def count(record: Measurements | Sessions, start: int, end: int) -> int:
    """Of the readings that touch this time, or of the sessions that arrive in it."""
    return len(_columns(record, start, end)[0])


def checksum(record: Measurements | Sessions, start: int, end: int) -> int:
    """Of what it holds between these instants. Zero if that is nothing."""
    numbers = np.concatenate(_columns(record, start, end))
    # The disk keeps neither the sign of a zero nor that of a NaN.
    return zlib.crc32((np.nan_to_num(numbers, nan=-1.0) + 0.0).astype("<f8").tobytes())


def _columns(record: Measurements | Sessions, start: int, end: int) -> list[np.ndarray]:
    if isinstance(record, Sessions):
        rows = slice(*np.searchsorted(record.arrivals, [start, end]))
        return [record.arrivals[rows], record.departures[rows], record.energy[rows]]
    part = picked(record, touching(record, start, end))
    return [part.starts.clip(min=start), part.ends.clip(max=end), part.values]
