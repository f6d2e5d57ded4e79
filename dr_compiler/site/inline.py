"""Series that are written in the spec, resampled to the horizon."""

from collections.abc import Mapping, Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.units import Unit, parse_unit
from dr_compiler.spec.quantities.week import MINUTES
from dr_compiler.spec.sections.series import DailySeries, ValuesSeries


def lay_inline(
    series: DailySeries | ValuesSeries, timeline: Timeline, names: Sequence[str], currency: str
) -> Array:
    """One row for each named scenario, or a single row for all."""
    unit = parse_unit(series.unit, currency)
    if isinstance(series, DailySeries):
        return _daily(series.days, unit, timeline)[None]
    given = series.values
    lists = [given[name] for name in names] if isinstance(given, dict) else [given]
    return np.stack([_spanning(values, unit, timeline) for values in lists])


def repeated_daily(spec: Spec) -> dict[str, DailySeries]:
    """The `values` in use, which span the spec's horizon, as they hold on each day of a period."""
    findings, repeated = Findings(spec), {}
    for name in series_in_use(spec):
        if not isinstance(series := spec.series[name], ValuesSeries):
            continue
        values, dimension = series.lists[0], parse_unit(series.unit, spec.currency).dimension
        if len(set(values)) == 1 and dimension.per_hour is dimension:
            values = values[:1]
        elif spec.horizon.days > 1 or MINUTES % len(values):
            findings.refuse(
                ("series", name),
                f"the {len(values)} `values` of series '{name}' are not those of one day, so they "
                "cannot repeat over a period.",
                "Write them as `daily`, or put them in a file with their times.",
            )
        daily = {MINUTES * n // len(values): value for n, value in enumerate(values)}
        repeated[name] = DailySeries.model_construct(daily=daily, unit=series.unit)
    findings.raise_problems()
    return repeated


def describe_inline(series: DailySeries | ValuesSeries) -> str:
    unit = f", in {series.unit}" if series.unit else ""
    if isinstance(series, DailySeries):
        period = "day" if all(day == series.days[0] for day in series.days) else "week"
        return f"Written in the spec{unit}: the same every {period}, by local clock time."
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


def _daily(days: Sequence[Mapping[int, float]], unit: Unit, timeline: Timeline) -> Array:
    # Days to spare on both sides give the true length of an interval that crosses midnight.
    spare = 5 * MINUTES + round(60 * timeline.hours)
    minutes = Timeline.starting(timeline.clock, timeline.dates[0] - 2 * DAY, 1 / 60, spare)
    kinds = minutes.with_holidays(timeline.holidays).kinds[:-1]
    times, numbers = np.transpose(
        [
            (MINUTES * day + time, number)
            for day, kind in enumerate(kinds, start=-1)
            for time, number in sorted(days[kind].items())
        ]
    )
    entry = np.searchsorted(times, MINUTES * minutes.day + minutes.minutes, "right") - 1
    values = _converted(numbers[entry], unit, np.bincount(entry)[entry] / 60)
    first, last = (timeline.edges[[0, -1]] - minutes.edges[0]) // 60
    by_step = values[first:last].reshape(len(timeline), -1)
    return by_step[:, 0] + (by_step - by_step[:, :1]).mean(axis=1)
