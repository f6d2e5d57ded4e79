"""The hours after a spec's horizon, which a running site plans into. No data is needed for them."""

from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import Sessions
from dr_compiler.scenarios.history import Pool, Records, step_spans
from dr_compiler.scenarios.parking import Log
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.scenarios.trace import Trace


def prolonged(pool: Pool, records: Records, timeline: Timeline, before: int | None) -> Pool:
    """On the longer timeline. Where nothing was recorded by `before`, the last day repeats."""
    spans = [step_spans(day, timeline) for day in pool.days]
    series, visits = {}, {}
    for name in (*pool.series, *pool.visits):
        record = records.get(name)
        if isinstance(record, Sessions):
            log = Log.of(record, before)
            visits[name] = [log.visits(day, timeline) for day in pool.days]
            continue
        values = np.full((len(pool.days), len(timeline)), np.nan)
        if record is not None:
            trace = Trace.of(record, before)
            values[:] = [trace.means(*span) for span in spans]
        values[:, : timeline.due + 1] = pool.series[name]
        series[name] = repeating(values, round(24 / timeline.step))
    return replace(pool, series=series, visits=visits)


def repeating(values: Array, day: int) -> Array:
    """Each NaN becomes the value of `day` steps earlier."""
    for step in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        lacking = np.isnan(values[:, step])
        values[lacking, step] = values[lacking, max(step - day, 0)]
    return values
