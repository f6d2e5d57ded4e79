"""The hours in which a plant runs, as a log shows them."""

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.spec.quantities.values import Window
from dr_compiler.spec.quantities.week import DAYS, MINUTES, Week, open_minutes
from dr_compiler.studies.fit.log import BuildingLog, Steps

_WORKDAYS = range(5)
_SHORTEST = 4
"""In hours. A shorter run is the plant cycling."""
_MOST_HOLIDAYS = 0.2
"""A plant that is off on a larger share of the workdays goes by the weather."""
_CLEAR = 0.75
_RUNNING, _OFF = 0.04, 0.02
"""The shares of its usual peak above which a plant is on, and below which it is surely off."""


def usual_hours(log: BuildingLog, steps: Steps) -> Week:
    """When the plant is nearly always on."""
    return best_hours(log, steps[~on_holidays(log, steps)], _running(log, steps, _RUNNING))


def on_holidays(log: BuildingLog, steps: Steps) -> Flags:
    """Which of the steps are of a workday on which the plant does not keep the usual hours."""
    _, firsts, date = np.unique(log.clock[steps] // (60 * MINUTES), True, True)
    by_date, weekdays = np.zeros((len(firsts), log.day)), log.weekdays[steps[firsts]]
    slot = log.minutes[steps] * log.day // MINUTES
    np.add.at(by_date, (date, slot), _running(log, steps, _OFF)[steps])
    if not (worked := np.isin(weekdays, _WORKDAYS)).any():
        return np.zeros(len(steps), bool)
    kept = by_date[:, _best_run(np.median(by_date[worked], axis=0), log.step)].sum(axis=1) >= 0
    odd = worked & ~kept & np.isin(weekdays, weekdays[kept])
    return np.asarray(odd[date] & (odd.sum() <= _MOST_HOLIDAYS * worked.sum()))


def _running(log: BuildingLog, steps: Steps, share: float) -> Array:
    """As evidence, in which a step that is off weighs as much as four that are on."""
    running = log.electricity > share * np.quantile(log.electricity[steps], 0.95)
    return np.where(running, 0.2, -0.8)


def best_hours(log: BuildingLog, steps: Steps, evidence: Array) -> Week:
    """For each day of the week, the window that gathers most evidence of the plant being on.

    Weekdays share one, unless a day is far better off without it and the log bears that out.
    Evidence from a model also holds that model's errors.
    """
    sums, slot = np.zeros((7, log.day)), log.minutes * log.day // MINUTES
    np.add.at(sums, (log.weekdays[steps], slot[steps]), evidence[steps])
    shared = _best_run(sums[_WORKDAYS].sum(axis=0), log.step)
    scale = np.abs(sums).sum(axis=1)
    runs = []
    for day, of_day in enumerate(sums):
        own = _best_run(of_day, log.step)
        gain = of_day[own].sum() - of_day[shared].sum()
        is_apart = gain > (0.2 if day in _WORKDAYS else 0.02) * scale[day]
        if is_apart and day in _WORKDAYS:
            is_apart = _bears_out(log, steps, day, own, shared)
        runs.append(own if is_apart else shared)
    length = MINUTES // log.day
    days = [(Window(r.start * length, r.stop * length),) if r.stop else () for r in runs]
    return Week(tuple(days + days[-1:] * (len(DAYS) - 7)))


def _bears_out(log: BuildingLog, steps: Steps, day: int, own: slice, shared: slice) -> bool:
    """Whether the plant is mostly on and off as `own` says, where the two runs differ."""
    slot = log.minutes[steps] * log.day // MINUTES
    in_own, in_shared = ((run.start <= slot) & (slot < run.stop) for run in (own, shared))
    disputed = (log.weekdays[steps] == day) & (in_own != in_shared)
    agrees = (_running(log, steps, _RUNNING)[steps] > 0) == in_own
    return bool(agrees[disputed].mean() >= _CLEAR)


def inside(hours: Week, log: BuildingLog) -> Flags:
    return open_minutes(hours, tuple(range(7)))[MINUTES * log.weekdays + log.minutes]


def _best_run(values: Array, step: float) -> slice:
    totals = np.concatenate([[0], values.cumsum()])
    sums = np.triu(totals - totals[:, None], round(_SHORTEST / step))
    start, stop = np.unravel_index(sums.argmax(), sums.shape)
    return slice(int(start), int(stop))
