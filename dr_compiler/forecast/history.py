"""Measured series resampled to the horizon: the planned day's own, or days from history."""

import datetime as dt
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import Measurements, Sessions
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.day_types import LikeDays
from dr_compiler.forecast.imputation import repeat_last_day
from dr_compiler.forecast.sessions import SessionLog
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import Trace
from dr_compiler.spec.equipment.visits import Visits

Records = Mapping[str, Measurements | Sessions]
Sources = Mapping[str, Trace | SessionLog]

_SEARCHED = 31
"""How many days back a like day may lie, for a day beyond the spec's horizon."""


@dataclass(frozen=True, eq=False)
class Pool:
    """Series that come from the same day, on each of the days that a scenario may take."""

    days: tuple[dt.date, ...]
    series: Mapping[str, Array]
    """By day and time."""
    visits: Mapping[str, Sequence[Visits]]
    """For each series of sessions, by day."""
    sources: Sources
    skipped: Mapping[dt.date, tuple[str, ...]] = field(default_factory=dict)
    """The like days that were left out, each with the series that do not cover it."""
    name: str = ""


def planned_day(records: Records, timeline: Timeline) -> Pool:
    """The planned day's own data, with NaN where a series has none."""
    return _pool(sources_of(records, None), timeline.dates[:1], timeline)


def past_days(records: Records, timeline: Timeline, now: int, like: LikeDays | None = None) -> Pool:
    """The days that all the series cover by `now`, oldest first. With `like`, only those days."""
    sources, days, skipped = sources_of(records, now), list[dt.date](), {}
    for day in _candidates(sources, timeline, now, like):
        if missing := _not_covering(sources, day, timeline):
            skipped[day] = missing
        else:
            days.append(day)
        if like and len(days) == like.count:
            break
    return replace(_pool(sources, days[::-1], timeline), skipped=skipped)


def days_so_far(records: Records, timeline: Timeline, now: int, like: LikeDays) -> Pool:
    """For a site that is new: the like days that there are, or else days of any type.

    A log of sessions that rules out every day counts as having had no arrival on them.
    """
    measured = {name: x for name, x in records.items() if isinstance(x, Measurements)}
    for days_like in (like, replace(like, types=None)):
        for needed in filter(None, (records, measured)):
            if days := past_days(needed, timeline, now, days_like).days:
                return _pool(sources_of(records, now), days, timeline)
    latest = timeline.clock.date(now) - len(timeline.dates) * DAY
    return _pool(sources_of(records, now), [] if measured else [latest], timeline)


def extended(pool: Pool, timeline: Timeline, now: int = 0, like: LikeDays | None = None) -> Pool:
    """On an open-ended timeline. Where the pool's sources have no value, the last day repeats.

    With `like`, each further day comes from one of its type that has ended by `now`.
    """
    runs = [list(_runs(day, timeline, now, like)) for day in pool.days]
    spans = {first: timeline.spans_from(first) for first in set().union(*runs)}
    series, visits = {}, {}
    for name in (*pool.series, *pool.visits):
        source = pool.sources.get(name)
        if isinstance(source, SessionLog):
            logged = {first: source.visits(first, timeline) for first in spans}
            visits[name] = [_joined([logged[first] for first in run]) for run in runs]
            continue
        values = np.full((len(pool.days), len(timeline)), np.nan)
        if source is not None:
            means = {first: source.means(*span) for first, span in spans.items()}
            at = timeline.day, np.arange(len(timeline))
            values[:] = [np.array([means[first] for first in run])[at] for run in runs]
        values[:, : timeline.due + 1] = pool.series[name]
        series[name] = repeat_last_day(values, round(24 / timeline.step))
    return replace(pool, series=series, visits=visits)


def with_forecast_errors(
    pool: Pool, planned: Pool, forecasts: Mapping[str, str], signed: Container[str]
) -> Pool:
    """A series that has a forecast becomes the planned day's, plus each past day's error.

    Only a `signed` series may fall further below zero than it or its forecast has.
    """
    series = {name: v for name, v in pool.series.items() if name not in forecasts.values()}
    for name in series.keys() & forecasts.keys():
        forecast = planned.series[forecasts[name]]
        least = -np.inf if name in signed else min(series[name].min(), forecast.min(), 0)
        series[name] = (forecast + series[name] - pool.series[forecasts[name]]).clip(min=least)
    return replace(pool, series=series)


def sources_of(records: Records, before: int | None) -> Sources:
    return {
        name: SessionLog.of(each, before) if isinstance(each, Sessions) else Trace.of(each, before)
        for name, each in records.items()
    }


def _pool(sources: Sources, days: Sequence[dt.date], timeline: Timeline) -> Pool:
    spans = [timeline.spans_from(day) for day in days]
    series, visits = {}, {}
    for name, source in sources.items():
        if isinstance(source, SessionLog):
            visits[name] = [source.visits(day, timeline) for day in days]
        else:
            series[name] = np.reshape([source.means(*span) for span in spans], (-1, len(timeline)))
    return Pool(tuple(days), series, visits, sources)


def _candidates(
    sources: Sources, timeline: Timeline, now: int, like: LikeDays | None
) -> Iterator[dt.date]:
    """Where a run of days may begin that has ended by `now`, the latest first."""
    if not all(sources.values()):
        return
    earliest = timeline.clock.date(max(source.starts[0] for source in sources.values()))
    reported = timeline.dates[: timeline.day[timeline.reported - 1] + 1]
    day = timeline.clock.date(now) - len(timeline.dates) * DAY
    while day >= earliest:
        if not like or all(like.match(day + n * DAY, each) for n, each in enumerate(reported)):
            yield day
        day -= DAY


def _not_covering(sources: Sources, first: dt.date, timeline: Timeline) -> tuple[str, ...]:
    """The series that do not cover the run of days that begins on `first`."""
    starts, ends = timeline.spans_from(first)
    midnights = [timeline.clock.reaches(first + n * DAY) for n in range(len(timeline.dates) + 1)]
    return tuple(
        name
        for name, source in sources.items()
        if not (
            source.covers(starts[0], ends[-1])
            if isinstance(source, Trace)
            else all(map(source.covers, midnights, midnights[1:]))
        )
    )


def _runs(first: dt.date, timeline: Timeline, now: int, like: LikeDays | None) -> Iterator[dt.date]:
    """For each day of the timeline, the first date of the run of past days that it is part of."""
    for number, planned in enumerate(timeline.dates):
        day = first + number * DAY
        if like and like.types and number > timeline.day[timeline.due]:
            ended = (min(day, timeline.clock.date(now) - DAY) - n * DAY for n in range(_SEARCHED))
            day = next((each for each in ended if like.match(each, planned)), day)
        yield day - number * DAY


def _joined(runs: Sequence[Visits]) -> Visits:
    """Each day's arrivals from that day's run."""
    return tuple(v for day, visits in enumerate(runs) for v in visits if max(v.day, 0) == day)
