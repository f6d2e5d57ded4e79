"""Series that are written in the spec, laid on the horizon."""

from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.scenarios.clock import DAY
from dr_compiler.scenarios.timeline import Timeline
from dr_compiler.spec.series import DailySeries, ValuesSeries
from dr_compiler.spec.units import Unit, parse_unit

_MINUTES = 24 * 60


def lay_inline(
    series: DailySeries | ValuesSeries, timeline: Timeline, names: Sequence[str], currency: str
) -> Array:
    """One row for each named scenario, or a single row for all."""
    unit = parse_unit(series.unit, currency)
    if isinstance(series, DailySeries):
        return _daily(series.daily, unit, timeline)[None]
    given = series.values
    lists = [given[name] for name in names] if isinstance(given, dict) else [given]
    return np.stack([_spanning(values, unit, timeline) for values in lists])


def describe_inline(series: DailySeries | ValuesSeries) -> str:
    unit = f", in {series.unit}" if series.unit else ""
    if isinstance(series, DailySeries):
        return f"Written in the spec{unit}: the same every day, by local clock time."
    each = " for each scenario" if isinstance(series.values, dict) else ""
    return f"Written in the spec{each}{unit}: equal intervals that span the horizon."


def _converted(numbers: Array, unit: Unit, hours: Array | float) -> Array:
    values = numbers * unit.scale + unit.offset
    return values if unit.dimension.per_hour is unit.dimension else values / hours


def _spanning(numbers: Sequence[float], unit: Unit, timeline: Timeline) -> Array:
    count, steps = len(numbers), timeline.reported
    values = _converted(np.array(numbers, dtype=float), unit, steps * timeline.step / count)
    # In units of 1 / (count · steps) of the horizon, all intervals and steps have whole lengths.
    edges = np.union1d(steps * np.arange(count + 1), count * np.arange(steps + 1))
    weighted = values[edges[:-1] // steps] * (np.diff(edges) / count)
    return np.resize(np.bincount(edges[:-1] // count, weighted), len(timeline))


def _daily(numbers: dict[int, float], unit: Unit, timeline: Timeline) -> Array:
    by_minute = {minute % _MINUTES: numbers[minute] for minute in sorted(numbers, reverse=True)}
    times = sorted(by_minute)
    # Days to spare on both sides give the true length of an interval that crosses midnight.
    spare = 4 * _MINUTES + round(60 * timeline.hours)
    minutes = Timeline.starting(timeline.clock, timeline.dates[0] - 2 * DAY, 1 / 60, spare)
    entry = len(times) * minutes.day + np.searchsorted(times, minutes.minutes, "right") - 1
    hours = np.bincount(entry + 1)[entry + 1] / 60
    values = _converted(np.array([by_minute[t] for t in times])[entry % len(times)], unit, hours)
    first, last = (timeline.edges[[0, -1]] - minutes.edges[0]) // 60
    by_step = values[first:last].reshape(len(timeline), -1)
    return by_step[:, 0] + (by_step - by_step[:, :1]).mean(axis=1)
