"""Finds the holidays that a spec does not name, once a meter has shown them."""

import numpy as np
from scipy.ndimage import label

from dr_compiler.arrays import Array, Flags

PERIODS, FEWEST_TURNS = (7, 14), 3
"""The days after which a habit recurs. Two turns are none: Christmas and New Year make two."""
_LONGEST = 2
"""More workdays in a row are a closure or a new way of working, which the level should follow."""
_HALFWAY = 0.5
_BEYOND_CHANCE = 4.5
"""Times the median. That is three standard deviations."""
_LEAST_SEEN = 0.05
"""Of the weekend's shape. A night alone says nothing of its day."""
_TYPICAL = 0.75
"""With fewer weekend days that have the weekend's shape, it is chance, such as a cloudy Sunday."""


def days_off(departures: Array, weekend_effect: Array, weekend: Flags) -> Flags:
    """Which workdays went over half of the way to a weekend day, or are due to by habit.

    `departures` is by day and time.
    """
    way = _way_to_a_weekend(departures, weekend_effect)
    judged, off = np.isfinite(way), np.zeros_like(weekend)
    workdays, weekends = way[judged & ~weekend], way[judged & weekend]
    if not (len(workdays) and len(weekends)) or np.mean(weekends > -_HALFWAY) < _TYPICAL:
        return off
    far = way[~weekend] > max(_HALFWAY, _BEYOND_CHANCE * np.median(np.abs(workdays)))
    runs, _ = label(far)
    off[~weekend] = far & (np.bincount(runs)[runs] <= _LONGEST)
    for day in np.flatnonzero(~judged & ~weekend):
        off[day] = any(off[day::-n][1 : FEWEST_TURNS + 1].sum() == FEWEST_TURNS for n in PERIODS)
    return off


def _way_to_a_weekend(departures: Array, weekend_effect: Array) -> Array:
    """By shape alone, so that a fall in the level is none. NaN where too little is known."""
    known = np.isfinite(departures)
    level = known @ weekend_effect / known.sum(axis=1).clip(min=1)
    shape = known * (weekend_effect - level[:, None])
    size = (shape**2).sum(axis=1)
    judged = size > max(_LEAST_SEEN * size.max(initial=0), 1e-12)
    return np.asarray((np.nan_to_num(departures) * shape).sum(1) / np.where(judged, size, np.nan))
