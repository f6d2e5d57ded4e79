"""Measured series laid on the horizon: the planned day's own, or days from history."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.data.records import HOUR, Instants, Measurements, Sessions
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.day_types import DayTypes
from dr_compiler.forecast.parking import Log
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import Trace
from dr_compiler.phrases import counted, listed
from dr_compiler.spec.equipment.visits import Visits
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.sections.uncertainty import History

Records = Mapping[str, Measurements | Sessions]
Sources = Mapping[str, Trace | Log]


@dataclass(frozen=True, eq=False)
class Pool:
    """Series that come from the same day, on each of the days that a scenario may take."""

    name: str
    days: tuple[dt.date, ...]
    series: Mapping[str, Array]
    """By day and time."""
    visits: Mapping[str, Sequence[Visits]]
    """For each series of sessions, by day."""


def planned_pool(records: Records, timeline: Timeline, findings: Findings) -> Pool:
    """The planned day's own data."""
    sources = _sources(records, None)
    for name, source in sources.items():
        if isinstance(source, Trace):
            _check_measured(name, source, timeline, findings)
        else:
            _check_logged(name, source, timeline, findings)
    return _pool("planned", sources, timeline.dates[:1], timeline, findings)


def history_pools(
    factors: Mapping[str, Records],
    history: History,
    types: DayTypes,
    timeline: Timeline,
    now: int,
    findings: Findings,
) -> list[Pool]:
    """For each factor, the latest days by `now` that match the planned one, and are whole."""
    pools, shortfalls = [], []
    for name, records in factors.items():
        sources = _sources(records, now)
        days: list[dt.date] = []
        passed: dict[dt.date, tuple[str, ...]] = {}
        for day in _candidates(sources, history, types, timeline, now):
            if lacking := _lacking(sources, day, timeline):
                passed[day] = lacking
            else:
                days.append(day)
            if len(days) == history.days:
                _note_passed(passed, sources, timeline, findings)
                break
        else:
            shortfalls.append((len(days), passed, records))
        pools.append(_pool(name, sources, days[::-1], timeline, findings))
    if shortfalls:
        # The fix that suits the shortest factor suits them all.
        _refuse_too_few(*min(shortfalls, key=lambda each: each[0]), history, timeline, findings)
    return pools


def _sources(records: Records, before: int | None) -> Sources:
    return {
        name: Log.of(record, before) if isinstance(record, Sessions) else Trace.of(record, before)
        for name, record in records.items()
    }


def _pool(
    name: str, sources: Sources, days: Sequence[dt.date], timeline: Timeline, findings: Findings
) -> Pool:
    spans = [step_spans(day, timeline) for day in days]
    series, visits = {}, {}
    for key, source in sources.items():
        if isinstance(source, Log):
            visits[key] = [source.visits(day, timeline) for day in days]
            continue
        series[key] = np.array([source.means(*span) for span in spans])
        gaps = {gap for starts, ends in spans for gap in source.filled_within(starts[0], ends[-1])}
        if gaps:
            findings.note(
                ("series", key),
                f"Series '{key}' has {counted(len(gaps), 'gap')} of up to 2 h, which drc "
                f"interpolated: at {listed([timeline.clock.shown(g) for g in sorted(gaps)], 3)}.",
            )
    return Pool(name, tuple(days), series, visits)


def step_spans(first: dt.date, timeline: Timeline) -> tuple[Instants, Instants]:
    """For each step, the span at the same clock time in the run of days that begins on `first`."""
    clock, shift = timeline.clock, first - timeline.dates[0]
    if not shift:
        return timeline.edges[:-1], timeline.edges[1:]
    step = round(HOUR * timeline.step)
    starts, ends = np.empty((2, len(timeline)), dtype=np.int64)
    for index, planned in enumerate(timeline.dates):
        steps = timeline.day == index
        begin, end = clock.reaches(planned + shift), clock.reaches(planned + shift + DAY)
        if end - begin == 24 * HOUR:
            starts[steps] = begin + 60 * timeline.minutes[steps]
        else:
            moved = np.array([clock.moved(edge, shift) for edge in timeline.edges[:-1][steps]])
            starts[steps] = np.where(moved < end, moved, moved - HOUR)
        ends[steps] = np.minimum(starts[steps] + step, end)
    return starts, ends


def _candidates(
    sources: Sources, history: History, types: DayTypes, timeline: Timeline, now: int
) -> Iterator[dt.date]:
    """Where a run of days may begin that has ended by `now`, the latest first."""
    if not all(sources.values()):
        return
    earliest = timeline.clock.date(max(source.starts[0] for source in sources.values()))
    reported = timeline.dates[: timeline.day[timeline.reported - 1] + 1]
    day = timeline.clock.date(now) - len(timeline.dates) * DAY
    while day >= earliest:
        if history.match == "any" or all(
            types.is_weekend(day + n * DAY) == types.is_weekend(planned)
            for n, planned in enumerate(reported)
        ):
            yield day
        day -= DAY


def _lacking(sources: Sources, first: dt.date, timeline: Timeline) -> tuple[str, ...]:
    """The series that do not cover the run of days that begins on `first`."""
    starts, ends = step_spans(first, timeline)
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


def _note_passed(
    passed: Mapping[dt.date, tuple[str, ...]],
    sources: Sources,
    timeline: Timeline,
    findings: Findings,
) -> None:
    by_series: dict[str, list[dt.date]] = {}
    for day in sorted(passed):
        for name in passed[day]:
            by_series.setdefault(name, []).append(day)
    alike: dict[tuple[tuple[dt.date, ...], str], list[str]] = {}
    for name, days in by_series.items():
        source = sources[name]
        logged = isinstance(source, Log)
        last = timeline.clock.date(source.starts[-1])
        why = "the log has a hole" if logged else "a gap is longer than 2 h"
        why = f"nothing was recorded after {last}" if last < days[-1] else why
        alike.setdefault((tuple(days), why), []).append(name)
    for (days_lost, why), names in alike.items():
        findings.note(
            ("series", names[0]),
            f"History passed over {counted(len(days_lost), 'day')} for earlier ones, since {why} "
            f"in series {listed([repr(name) for name in names])}: {listed(days_lost)}.",
        )


def _refuse_too_few(
    found: int,
    passed: Mapping[dt.date, tuple[str, ...]],
    records: Records,
    history: History,
    timeline: Timeline,
    findings: Findings,
) -> None:
    planned, length = timeline.dates[0], len(timeline.dates)
    kind = "day" if length == 1 else f"{length}-day run"
    kind = kind if history.match == "any" else f"matching {kind}"
    cause = (
        f"history needs {counted(history.days, kind)} before {planned}, "
        f"and the data have {found or 'none'}."
    )
    begins, ends = _extents(records, timeline)
    last, first = max(begins, key=begins.__getitem__), min(ends, key=ends.__getitem__)
    keys = ("scenarios", "history", "days")
    if ends[first] < begins[last] < dt.date.max:
        cause += (
            f" Series '{first}' ends on {ends[first]} and '{last}' begins on {begins[last]}, "
            "but a scenario takes both from the same day."
        )
        findings.refuse(keys, cause, "Put them in different `scenarios.factors`, or add data.")
        return
    cause += f" Series '{last}' "
    cause += "is empty." if begins[last] == dt.date.max else f"begins on {begins[last]}."
    if passed:
        names = list(dict.fromkeys(repr(name) for lacking in passed.values() for name in lacking))
        cause += f" Gaps in {listed(names)} rule out {listed(sorted(passed), 3)}."
    fixes = [f"Set `days: {found}`" if found else "Plan a later day"]
    fixes += ["use `match: any`"] if history.match != "any" else []
    findings.refuse(keys, cause, f"{', '.join(fixes)}, or add data.")


def _extents(records: Records, timeline: Timeline) -> tuple[dict[str, dt.date], ...]:
    """Each series' first day and its last. For an empty one they never come."""
    starts = {n: r.arrivals if isinstance(r, Sessions) else r.starts for n, r in records.items()}
    return tuple(
        {n: timeline.clock.date(s[end]) if len(s) else dt.date.max for n, s in starts.items()}
        for end in (0, -1)
    )


def _uncovered(name: str, source: Trace | Log, when: int, timeline: Timeline) -> str:
    shown = timeline.clock.shown
    span = f"run from {shown(source.starts[0])} to {shown(source.ends.max())}" if source else ""
    return f"series '{name}' has no data for {shown(when)}. Its data {span or 'are empty'}."


def _how_to_cover(findings: Findings) -> str:
    if findings.spec.scenarios and findings.spec.scenarios.history:
        return "Add the planned day to its file, or remove `known` to take it from history."
    return "Set `horizon.day` to a day that it covers, or plan from `scenarios.history`."


def _check_measured(name: str, trace: Trace, timeline: Timeline, findings: Findings) -> None:
    missing = np.flatnonzero(~trace.covers(timeline.edges[:-1], timeline.edges[1:]))
    if not len(missing):
        return
    start, end = timeline.edges[missing[0] : missing[0] + 2]
    cause, fix = _uncovered(name, trace, start, timeline), _how_to_cover(findings)
    if trace and trace.starts[0] <= start and end <= trace.ends[-1]:
        cause = f"series '{name}' has a gap of more than 2 h at {timeline.clock.shown(start)}."
        fix = "Fill the gap in its file, or plan another day."
    if missing[0] >= timeline.reported:
        fix = "Add the data, or shorten `horizon.look_ahead`."
    findings.refuse(("series", name), cause, fix)


def _check_logged(name: str, log: Log, timeline: Timeline, findings: Findings) -> None:
    clock = timeline.clock
    unlogged = [
        day
        for day in timeline.dates
        if not log.covers(clock.reaches(day), clock.reaches(day + DAY))
    ]
    if len(unlogged) == len(timeline.dates) and not log.visits(timeline.dates[0], timeline):
        cause = _uncovered(name, log, timeline.edges[0], timeline)
        findings.refuse(("series", name), cause, _how_to_cover(findings))
    elif unlogged:
        findings.note(
            ("series", name),
            f"Series '{name}' does not cover {listed(unlogged)}, so no vehicle arrives then.",
        )
