"""How long each row's value holds."""

import datetime as dt

import numpy as np

from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Integers, Mask
from dr_compiler.data.times import zones
from dr_compiler.data.times.stamps import NONE
from dr_compiler.data.times.written import WrittenTimes
from dr_compiler.data.times.zones import DAY

# So many equal steps in a row are a resolution, and not rows that went missing in a pattern.
_RUN = 6


def usual(steps: Integers) -> int:
    """The commonest, and of those the shortest."""
    lengths, counts = np.unique(steps, return_counts=True)
    return int(lengths[np.argmax(counts)])


def is_uneven(steps: Integers) -> bool:
    """Whether rows come when something happened, and not on a grid."""
    multiples = steps / np.quantile(steps, 0.25, method="lower")
    on_grid = (abs(multiples - np.round(multiples)) < 0.1) & (multiples > 0.9)
    repeats = np.mean(np.diff(steps) == 0) if len(steps) > 1 else 1
    return len(steps) >= 4 and bool(np.mean(on_grid) < 0.7 and repeats < 0.5)


def lengths(steps: Integers, interval: int | None) -> Integers:
    """The length of each row, given the `steps` from each to the next, or to the one before.

    A row reaches its neighbour unless another could have stood between them.
    """
    if interval:
        return np.append(np.minimum(steps, interval), interval)
    if is_uneven(steps):
        middle = int(np.median(steps))
        return np.append(np.where(steps <= max(4 * middle, HOUR), steps, middle), middle)
    expected = _resolution(steps)
    return np.append(np.where(steps < 1.9 * expected, steps, expected), expected[-1])


def _resolution(steps: Integers) -> Integers:
    """The step that the file keeps around each row. It may change, as from hours to quarters."""
    firsts = np.flatnonzero(np.diff(steps, prepend=0))
    runs = np.diff(firsts, append=len(steps))
    commonest = usual(steps)
    settled = (runs >= _RUN) | (steps[firsts] == commonest)
    settled[[0, -1]] |= runs[[0, -1]] >= 3
    latest = np.maximum.accumulate(np.where(settled, np.arange(len(runs)), np.argmax(settled)))
    return np.repeat(steps[firsts][latest], runs)


def stated_ends(
    starts: Integers, first: WrittenTimes, last: WrittenTimes, zone: dt.tzinfo, is_energy: bool
) -> tuple[Integers, Mask]:
    """The ends that the file states, and which of them make sense."""
    length = np.where(last.valid, last.walls - first.walls, 0)
    # 23:00 to 00:00 ends on the next day, and 00:00 to 00:59 is a whole hour.
    length += np.where((length < -HOUR) & (length > -DAY), DAY, 0)
    length += np.where(length % 60 == 59, 1, np.where(length % 300 == 240, 60, 0))
    walls = first.walls + length
    # Around a clock change an end has two readings, and the one just after the start is meant.
    readings = np.array([walls - zones.offsets_by_wall(zone, walls + by) for by in (0, HOUR)])
    ends = np.where(readings.min(axis=0) > starts, readings.min(axis=0), readings.max(axis=0))
    # A meter that shows the repeated hour once has put both hours' energy in that row.
    short = (length > 0) & (length < HOUR if is_energy else length <= HOUR)
    ends = np.where(short | (ends <= starts), starts + length, ends)
    ends = np.where(last.offsets == NONE, ends, walls - last.offsets)
    return ends, last.valid & (ends > starts)
