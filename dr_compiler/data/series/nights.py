"""The nights of a series of sunshine, for which a sleeping inverter reports nothing."""

import datetime as dt

import numpy as np

from dr_compiler.data.records import HOUR
from dr_compiler.data.series.merge import Intervals
from dr_compiler.data.series.parts import Part
from dr_compiler.data.times.zones import DAY, walls_at

_EARLIEST_DUSK, _LATEST_DAWN = 14 * HOUR, 11 * HOUR
_TWILIGHT = 1 / 3
"""The most, as a share of the highest reading, that those beside a night may be."""


def with_zeros(readings: Intervals, parts: list[Part], zone: dt.tzinfo) -> Intervals:
    """Fills each gap from a fading afternoon over midnight to a faint morning."""
    starts, ends, values = readings
    rows = np.concatenate([np.r_[part.timing.starts, part.timing.ends] for part in parts])
    begins, stops = np.r_[rows.min(), ends], np.r_[starts, rows.max()]
    dusk, dawn = walls_at(begins, zone), walls_at(stops, zone)
    midnight = dawn // DAY * DAY
    is_night = (midnight - DAY + _EARLIEST_DUSK <= dusk) & (dusk <= midnight)
    is_night &= (begins < stops) & (dawn <= midnight + _LATEST_DAWN)
    is_night &= np.maximum(np.r_[0, values], np.r_[values, 0]) <= _TWILIGHT * values.max()
    at = np.flatnonzero(is_night)
    return (
        np.insert(starts, at, begins[at]),
        np.insert(ends, at, stops[at]),
        np.insert(values, at, 0),
    )
