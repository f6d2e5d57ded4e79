"""Takes the days that a spec needs from its series, and says what those lack."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dr_compiler.data.records import HOUR, Measurements, Sessions
from dr_compiler.forecast import LikeDays, impute, past_days
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Pool, Records, days_so_far, planned_day
from dr_compiler.forecast.sessions import SessionLog
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.forecast.trace import Trace
from dr_compiler.phrases import counted, listed
from dr_compiler.problems import FallbackNotice
from dr_compiler.site.horizon import make_timeline
from dr_compiler.site.knowledge import like_days
from dr_compiler.site.uses import factors, on_horizon
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.findings import Findings

_STALE = 24 * HOUR
"""A file that ends longer than this before the horizon is out of date, and is refused."""


def with_imputed(known: Records, timeline: Timeline, findings: Findings) -> Records:
    """The known series, each up to the horizon's end as far as the spec has history for it."""
    records, like = dict(known), like_days(findings.spec)
    for name, record in known.items():
        if not (like and isinstance(record, Measurements) and len(record.ends)):
            continue
        ends_early = timeline.edges[0] - _STALE <= record.ends[-1] < timeline.edges[-1]
        if ends_early and (found := impute(record, timeline, like)):
            records[name] = found.record
            findings.note(
                ("series", name),
                f"Series '{name}' ends at {timeline.clock.shown(record.ends[-1])}, before the "
                "horizon does. The rest is imputed: the mean of "
                f"{counted(len(found.days), 'earlier day')} at each time of day.",
            )
    return records


def with_fallbacks(spec: Spec, given: Records) -> tuple[Records, list[FallbackNotice]]:
    """For a running site, which cannot wait for the data that `drc solve` would ask for."""
    records, notices, timeline = dict(given), [], make_timeline(spec)
    drawn = {name for names in factors(spec).values() for name in names}
    for name in on_horizon(spec):
        record = None if name in drawn or name in spec.forecasts else given.get(name)
        if isinstance(record, Measurements) and (found := impute(record, timeline, None)):
            records[name], since = found.record, timeline.clock.shown(found.since)
            text = f"lacks values from {since}, so they are imputed from {found.days[0]}."
            notices.append(FallbackNotice(f"Series '{name}' {text}"))
    return records, notices


def planned_pool(records: Records, timeline: Timeline, findings: Findings) -> Pool:
    pool = planned_day(records, timeline)
    for name, source in pool.sources.items():
        if isinstance(source, Trace):
            _check_measured(name, source, timeline, findings)
        else:
            _check_logged(name, source, timeline, findings)
    _note_interpolated(pool, timeline, findings)
    return pool


def history_pools(
    groups: Mapping[str, Records], like: LikeDays, timeline: Timeline, now: int, findings: Findings
) -> list[Pool]:
    """One for each factor."""
    pools = [replace(past_days(each, timeline, now, like), name=n) for n, each in groups.items()]
    for pool in pools:
        if len(pool.days) == like.count:
            _note_skipped(pool, timeline, findings)
        _note_interpolated(pool, timeline, findings)
    if findings.falls_back:
        pools = [_so_far(pool, groups[pool.name], like, timeline, now, findings) for pool in pools]
    fewest = 1 if findings.falls_back else like.count
    if short := [pool for pool in pools if len(pool.days) < fewest]:
        # The fix that suits the shortest factor suits them all.
        pool = min(short, key=lambda each: len(each.days))
        _refuse_too_few(pool, groups[pool.name], like, timeline, findings)
    return pools


def _so_far(
    pool: Pool, records: Records, like: LikeDays, timeline: Timeline, now: int, findings: Findings
) -> Pool:
    if len(pool.days) == like.count:
        return pool
    pool = replace(days_so_far(records, timeline, now, like), name=pool.name)
    unlike = not all(like.match(day, timeline.dates[0]) for day in pool.days)
    days = counted(len(pool.days), "day") + " of another type" * unlike
    text = (
        f"History is still short: the scenarios of {listed([repr(name) for name in records])} "
        f"rest on {days}, and the spec asks for {counted(like.count, 'like day')}."
    )
    findings.notices.append(FallbackNotice(text))
    return pool


def _note_interpolated(pool: Pool, timeline: Timeline, findings: Findings) -> None:
    spans = [(starts[0], ends[-1]) for starts, ends in map(timeline.spans_from, pool.days)]
    for name, source in pool.sources.items():
        if not isinstance(source, Trace):
            continue
        if gaps := {gap for span in spans for gap in source.filled_within(*span)}:
            findings.note(
                ("series", name),
                f"Series '{name}' has {counted(len(gaps), 'gap')} of up to 2 h, which drc "
                f"interpolated: at {listed([timeline.clock.shown(g) for g in sorted(gaps)], 3)}.",
            )


def _note_skipped(pool: Pool, timeline: Timeline, findings: Findings) -> None:
    by_series: dict[str, list[dt.date]] = {}
    for day in sorted(pool.skipped):
        for name in pool.skipped[day]:
            by_series.setdefault(name, []).append(day)
    alike: dict[tuple[tuple[dt.date, ...], str], list[str]] = {}
    for name, days in by_series.items():
        source = pool.sources[name]
        logged = isinstance(source, SessionLog)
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
    pool: Pool, records: Records, like: LikeDays, timeline: Timeline, findings: Findings
) -> None:
    found, skipped = len(pool.days), pool.skipped
    planned, length = timeline.dates[0], len(timeline.dates)
    kind = "day" if length == 1 else f"{length}-day run"
    kind = f"matching {kind}" if like.types else kind
    cause = (
        f"history needs {counted(like.count, kind)} before {planned}, "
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
    if skipped:
        names = list(dict.fromkeys(repr(name) for lacking in skipped.values() for name in lacking))
        cause += f" Gaps in {listed(names)} rule out {listed(sorted(skipped), 3)}."
    fixes = [f"Set `days: {found}`" if found else "Plan a later day"]
    fixes += ["use `match: any`"] if like.types else []
    findings.refuse(keys, cause, f"{', '.join(fixes)}, or add data.")


def _extents(records: Records, timeline: Timeline) -> tuple[dict[str, dt.date], ...]:
    """Each series' first day and its last. For an empty one they never come."""
    starts = {n: r.arrivals if isinstance(r, Sessions) else r.starts for n, r in records.items()}
    return tuple(
        {n: timeline.clock.date(s[end]) if len(s) else dt.date.max for n, s in starts.items()}
        for end in (0, -1)
    )


def _uncovered(name: str, source: Trace | SessionLog, when: int, timeline: Timeline) -> str:
    shown = timeline.clock.shown
    span = f"run from {shown(source.starts[0])} to {shown(source.ends.max())}" if source else ""
    return f"series '{name}' has no data for {shown(when)}. Its data {span or 'are empty'}."


def _how_to_cover(name: str, findings: Findings) -> str:
    if name in findings.spec.sources:
        return "Run `drc fetch` once that day is published, or plan a day that it covers."
    if findings.spec.scenarios and findings.spec.scenarios.history:
        return "Add the planned day to its file, or remove `known` to take it from history."
    return "Set `horizon.day` to a day that it covers, or plan from `scenarios.history`."


def _check_measured(name: str, trace: Trace, timeline: Timeline, findings: Findings) -> None:
    missing = np.flatnonzero(~trace.covers(timeline.edges[:-1], timeline.edges[1:]))
    if not len(missing):
        return
    start, end = timeline.edges[missing[0] : missing[0] + 2]
    cause, fix = _uncovered(name, trace, start, timeline), _how_to_cover(name, findings)
    if trace and trace.starts[0] <= start and end <= trace.ends[-1]:
        cause = f"series '{name}' has a gap of more than 2 h at {timeline.clock.shown(start)}."
        fix = "Fill the gap in its file, or plan another day."
    if missing[0] >= timeline.reported:
        fix = "Add the data, or shorten `horizon.look_ahead`."
    findings.refuse(("series", name), cause, fix)


def _check_logged(name: str, log: SessionLog, timeline: Timeline, findings: Findings) -> None:
    clock = timeline.clock
    unlogged = [
        day
        for day in timeline.dates
        if not log.covers(clock.reaches(day), clock.reaches(day + DAY))
    ]
    if len(unlogged) == len(timeline.dates) and not log.visits(timeline.dates[0], timeline):
        cause = _uncovered(name, log, timeline.edges[0], timeline)
        fallback = f"Series '{name}' has no sessions that day, so no vehicle is expected."
        findings.lack(("series", name), cause, _how_to_cover(name, findings), fallback)
    elif unlogged:
        findings.note(
            ("series", name),
            f"Series '{name}' does not cover {listed(unlogged)}, so no vehicle arrives then.",
        )
