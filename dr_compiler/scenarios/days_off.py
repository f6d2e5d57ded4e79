"""Finds the holidays that a spec does not name, once a meter has shown them."""

import numpy as np
from scipy.ndimage import label

from dr_compiler.arrays import Array, Flags

_LONGEST = 2
"""More workdays in a row are a closure or a new way of working, which the level should follow."""
_BEYOND_CHANCE = 4.5
"""Times the median. That is three standard deviations."""
_LEAST_SEEN = 0.05
"""Of the weekend's shape. A night alone says nothing of its day."""


def days_off(departures: Array, weekend_effect: Array) -> Flags:
    """Which workdays went over half of the way to a weekend day. `departures` is by day and time.

    It goes by their shape alone, so that a fall in the level is none.
    """
    known = np.isfinite(departures)
    level = known @ weekend_effect / known.sum(axis=1).clip(min=1)
    shape = known * (weekend_effect - level[:, None])
    size = (shape**2).sum(axis=1)
    judged = size > max(_LEAST_SEEN * size.max(initial=0), 1e-12)
    if not judged.any():
        return np.zeros(len(departures), bool)
    way = (np.nan_to_num(departures) * shape).sum(axis=1) / np.where(judged, size, np.inf)
    off = way > max(0.5, _BEYOND_CHANCE * np.median(np.abs(way[judged])))
    runs, _ = label(off)
    return np.asarray(off & (np.bincount(runs)[runs] <= _LONGEST))
