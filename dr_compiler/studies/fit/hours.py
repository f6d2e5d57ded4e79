"""The hours in which a plant runs, as a log shows them."""

import numpy as np
from numpy.typing import NDArray

from dr_compiler.arrays import Array
from dr_compiler.spec.values import Window
from dr_compiler.spec.week import DAYS, MINUTES, Week, open_minutes
from dr_compiler.studies.fit.log import Log, Steps

_WORKDAYS = range(5)
_SHORTEST = 4
"""In hours. A shorter run is the plant cycling."""
_RUNNING = 0.04
"""The share of its usual peak above which a plant is on."""


def usual_hours(log: Log, steps: Steps) -> Week:
    """When the plant is nearly always on."""
    running = log.electricity > _RUNNING * np.quantile(log.electricity[steps], 0.95)
    return best_hours(log, steps, np.where(running, 0.2, -0.8))


def best_hours(log: Log, steps: Steps, evidence: Array) -> Week:
    """For each day of the week, the window that gathers most evidence of the plant being on.

    Weekdays share one, unless a day is far better off without it.
    """
    sums, slot = np.zeros((7, log.day)), log.minutes * log.day // MINUTES
    np.add.at(sums, (log.weekdays[steps], slot[steps]), evidence[steps])
    shared = _best_run(sums[_WORKDAYS].sum(axis=0), log.step)
    scale = np.abs(sums).sum(axis=1)
    runs = []
    for day, of_day in enumerate(sums):
        own = _best_run(of_day, log.step)
        gain = of_day[own].sum() - of_day[shared].sum()
        runs.append(own if gain > (0.2 if day in _WORKDAYS else 0.02) * scale[day] else shared)
    length = MINUTES // log.day
    days = [(Window(r.start * length, r.stop * length),) if r.stop else () for r in runs]
    return Week(tuple(days + days[-1:] * (len(DAYS) - 7)))


def inside(hours: Week, log: Log) -> NDArray[np.bool_]:
    return open_minutes(hours, tuple(range(7)))[MINUTES * log.weekdays + log.minutes]


def _best_run(values: Array, step: float) -> slice:
    totals = np.concatenate([[0], values.cumsum()])
    sums = np.triu(totals - totals[:, None], round(_SHORTEST / step))
    start, stop = np.unravel_index(sums.argmax(), sums.shape)
    return slice(int(start), int(stop))
