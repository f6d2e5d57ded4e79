"""The hours after a spec's horizon, which a running site plans into. No data is needed for them."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import Sessions
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.history import Pool, Records, step_spans
from dr_compiler.forecast.parking import Log
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import Trace
from dr_compiler.spec.equipment.visits import Visits

_SEARCHED = 31
"""How many days back a like day may lie."""


def prolonged(
    pool: Pool,
    records: Records,
    timeline: Timeline,
    before: int | None = None,
    types: DayTypes | None = None,
) -> Pool:
    """On the longer timeline. Where nothing was recorded by `before`, the last day repeats.

    With `types`, each further day comes from one of its own type: a Monday is no second Sunday.
    """
    runs = [list(_runs(day, timeline, before, types)) for day in pool.days]
    spans = {first: step_spans(first, timeline) for first in set().union(*runs)}
    series, visits = {}, {}
    for name in (*pool.series, *pool.visits):
        record = records.get(name)
        if isinstance(record, Sessions):
            log = Log.of(record, before)
            logged = {first: log.visits(first, timeline) for first in spans}
            visits[name] = [_joined([logged[first] for first in run]) for run in runs]
            continue
        values = np.full((len(pool.days), len(timeline)), np.nan)
        if record is not None:
            trace = Trace.of(record, before)
            means = {first: trace.means(*span) for first, span in spans.items()}
            at = timeline.day, np.arange(len(timeline))
            values[:] = [np.array([means[first] for first in run])[at] for run in runs]
        values[:, : timeline.due + 1] = pool.series[name]
        series[name] = repeating(values, round(24 / timeline.step))
    return replace(pool, series=series, visits=visits)


def _runs(
    first: dt.date, timeline: Timeline, before: int | None, types: DayTypes | None
) -> Iterator[dt.date]:
    """For each day of the timeline, the first date of the run of past days that it is part of."""
    for number, planned in enumerate(timeline.dates):
        day = first + number * DAY
        if types is not None and before is not None and number > timeline.day[timeline.due]:
            ended = (
                min(day, timeline.clock.date(before) - DAY) - n * DAY for n in range(_SEARCHED)
            )
            day = next((d for d in ended if types.is_weekend(d) == types.is_weekend(planned)), day)
        yield day - number * DAY


def _joined(runs: Sequence[Visits]) -> Visits:
    """Each day's arrivals from that day's run."""
    return tuple(v for day, visits in enumerate(runs) for v in visits if max(v.day, 0) == day)


def repeating(values: Array, day: int) -> Array:
    """Each NaN becomes the value of `day` steps earlier."""
    for step in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        lacking = np.isnan(values[:, step])
        values[lacking, step] = values[lacking, max(step - day, 0)]
    return values
