"""History stands in for a known series from where its values end."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.history import Records, step_spans
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import Trace
from dr_compiler.phrases import counted
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.sections.uncertainty import History

_STALE = 24 * HOUR
"""A file that ends longer than this before the horizon is out of date, and is refused."""


def with_stand_ins(known: Records, timeline: Timeline, findings: Findings) -> Records:
    """The known series, each up to the horizon's end as far as the spec has history for it."""
    history = findings.spec.scenarios and findings.spec.scenarios.history
    return {
        name: _completed(name, record, history, timeline, findings)
        if history and isinstance(record, Measurements) and _ends_early(record, timeline)
        else record
        for name, record in known.items()
    }


def _ends_early(record: Measurements, timeline: Timeline) -> bool:
    start, end = timeline.edges[[0, -1]]
    return bool(len(record.ends) and start - _STALE <= record.ends[-1] < end)


def _completed(
    name: str, record: Measurements, history: History, timeline: Timeline, findings: Findings
) -> Measurements:
    """Each step that it lacks is the mean of history's days. With no such day it stays as it is."""
    end, trace, types = int(record.ends[-1]), Trace.of(record), DayTypes.of_history(findings.spec)
    lacking = timeline.edges[1:] > end
    means, fewest = np.zeros(len(timeline)), history.days
    for day in np.unique(timeline.day[lacking]):
        steps = np.flatnonzero(lacking & (timeline.day == day))
        days = _like_days(trace, timeline.dates[day], history, types, timeline)
        whole = (values[steps] for values in days if np.isfinite(values[steps]).all())
        if not (found := list(islice(whole, history.days))):
            return record
        means[steps], fewest = np.mean(found, axis=0), min(fewest, len(found))
    findings.note(
        ("series", name),
        f"Series '{name}' ends at {timeline.clock.shown(end)}, before the horizon does. From then "
        f"on history stands in: the mean of {counted(fewest, 'earlier day')} at each time of day.",
    )
    return replace(
        record,
        starts=np.append(record.starts, np.maximum(timeline.edges[:-1][lacking], end)),
        ends=np.append(record.ends, timeline.edges[1:][lacking]),
        values=np.append(record.values, means[lacking]),
    )


def _like_days(
    trace: Trace, date: dt.date, history: History, types: DayTypes, timeline: Timeline
) -> Iterator[Array]:
    """The horizon's values, moved back so that `date` falls on each earlier day that matches."""
    for back in range(1, (date - timeline.clock.date(trace.starts[0])).days + 1):
        if history.match == "any" or types.is_weekend(date - back * DAY) == types.is_weekend(date):
            yield trace.means(*step_spans(timeline.dates[0] - back * DAY, timeline))
