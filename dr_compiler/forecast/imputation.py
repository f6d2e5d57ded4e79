"""Fills what a series lacks from its own values on other days."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.data.records import HOUR, Instants, Measurements, Sessions
from dr_compiler.data.splicing import between, overlaid, without
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.day_types import LikeDays
from dr_compiler.forecast.sessions import SessionLog
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import LONGEST_FILLED, Trace

_SEARCHED_DAYS = 7


class Imputation(NamedTuple):
    record: Measurements
    since: int
    """When the first imputed value starts."""
    days: list[dt.date]
    """Those whose mean was taken. Where the horizon's days differ in that, the fewest."""


def impute(record: Measurements, timeline: Timeline, like: LikeDays | None) -> Imputation | None:
    """Each missing step becomes the mean at its clock time on earlier days that have it.

    With `like`, the steps after the record's end are missing, and each day takes its like days.
    Without, any step may be missing, and all take the latest day that begins a complete horizon.
    None if no step is missing, or if there is no such day.
    """
    trace, starts, ends = Trace.of(record), timeline.edges[:-1], timeline.edges[1:]
    if not trace:
        return None
    if like:
        starts, missing = np.maximum(starts, record.ends[-1]), ends > record.ends[-1]
        blocks = [missing & (timeline.day == day) for day in np.unique(timeline.day[missing])]
    else:
        missing, blocks = ~trace.covers(starts, ends), [np.ones(len(timeline), bool)]
    if not missing.any():
        return None
    values, used = np.zeros(len(timeline)), []
    for steps in blocks:
        if not (days := _earlier_days(trace, timeline, steps, like or LikeDays(1))):
            return None
        values[steps] = np.mean(list(days.values()), axis=0)
        used.append(list(days))
    new = replace(record, starts=starts[missing], ends=ends[missing], values=values[missing])
    return Imputation(overlaid(record, new), int(new.starts[0]), min(used, key=len))


def _earlier_days(
    trace: Trace, timeline: Timeline, steps: Flags, like: LikeDays
) -> dict[dt.date, Array]:
    """The values in these steps on the latest like days that have them all."""
    date, found = timeline.dates[timeline.day[steps][0]], dict[dt.date, Array]()
    for back in range(1, (date - timeline.clock.date(trace.starts[0])).days + 1):
        if like.match(date - back * DAY, date):
            values = trace.means(*timeline.spans_from(timeline.dates[0] - back * DAY))[steps]
            if np.isfinite(values).all():
                found[date - back * DAY] = values
        if len(found) == like.count:
            break
    return found


def filled_from_nearest(
    record: Measurements, timeline: Timeline, like: LikeDays
) -> Measurements | None:
    """With hindsight: what a step lacks is the mean at its clock time on the nearest like days.

    Those may be earlier or later days of the timeline. None if no day has a value at that time.
    """
    trace, starts, ends = Trace.of(record), timeline.edges[:-1], timeline.edges[1:]
    values = trace.means(starts, ends)
    if not (missing := np.isnan(values)).any():
        return record
    slot = timeline.minutes // round(60 * timeline.step)
    table = np.full((len(timeline.dates), slot.max() + 1), np.nan)
    table[timeline.day, slot] = values
    days, weekend = np.arange(len(table)), np.array([*map(like.is_weekend, timeline.dates)])
    for day in np.unique(timeline.day[missing]):
        steps, unlike = missing & (timeline.day == day), weekend != weekend[day]
        order = np.lexsort((np.abs(days - day), unlike))
        nearest, unlike = table[order][:, slot[steps]], unlike[order, None]
        usable = ~np.isnan(nearest)
        usable &= ~unlike | ~(usable & ~unlike).any(axis=0)
        usable &= usable.cumsum(axis=0) <= like.count
        if not usable.any(axis=0).all():
            return None
        values[steps] = np.mean(nearest, axis=0, where=usable)
    new = replace(record, starts=starts[missing], ends=ends[missing], values=values[missing])
    # A step that a gap only touches keeps the readings that it has.
    return overlaid(record, without(new, record))


def by_time_of_day(record: Measurements, starts: Instants, ends: Instants) -> Array:
    """For each span, the record's latest value a whole number of days from it, or else NaN."""
    values, trace, day = np.full(len(starts), np.nan), Trace.of(record), 24 * HOUR
    for back in range(_SEARCHED_DAYS if trace else 0):
        shift = day * ((trace.ends[-1] - ends) // day - back)
        values = np.where(np.isnan(values), trace.means(starts + shift, ends + shift), values)
    return values


def latest_mean(record: Measurements, seconds: int) -> float:
    """Of the readings in its last so many seconds. It must have one."""
    last = between(record, first=record.ends[-1] - seconds + 1)
    return float(np.average(last.values, weights=last.ends - last.starts))


def repeat_last_day(values: Array, day: int) -> Array:
    """In place, for rows that are already resampled: a NaN takes the value `day` steps earlier."""
    for step in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        missing = np.isnan(values[:, step])
        values[missing, step] = values[missing, max(step - day, 0)]
    return values


def forward_filled(record: Measurements | Sessions, now: int) -> Measurements | Sessions:
    """Without hindsight: a value holds over a short gap, and an energy is the mean up to `now`."""
    if isinstance(record, Sessions):
        mean = SessionLog.of(record, now).mean_energy
        return replace(record, energy=np.where(np.isnan(record.energy), mean, record.energy))
    following = np.append(record.starts[1:], record.ends[-1:])
    short = following - record.ends <= LONGEST_FILLED
    return replace(record, ends=np.where(short, following, record.ends))
