"""Gathers all that a site's scenarios are made from, checked and resampled to the horizon."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from dr_compiler import data
from dr_compiler.arrays import Array
from dr_compiler.data.records import Measurements
from dr_compiler.data.splicing import between
from dr_compiler.forecast.history import Pool, Records, extended, sources_of, with_forecast_errors
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.problems import InputError
from dr_compiler.site.coverage import history_pools, planned_pool, with_imputed
from dr_compiler.site.horizon import check_size, make_timeline, scenario_count
from dr_compiler.site.inline import lay_inline
from dr_compiler.site.knowledge import bid_time, like_days
from dr_compiler.site.stream import Stream, StreamInputs, read_stream_files, streams_of
from dr_compiler.site.uses import check_dimensions, check_forecasts, factors, from_files, on_horizon
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in
from dr_compiler.spec.sections.series import DailySeries, ValuesSeries

_SIGNED = (Dimension.ENERGY_PRICE, Dimension.TEMPERATURE)
"""What a forecast error may take below zero, though it has never been there."""


class Purpose(Enum):
    """What a site is for, which says what may be known of it."""

    BID = auto()
    """Only what came before the market closed."""
    DISPATCH = auto()
    """All that came before the horizon, with the price spikes that a bid leaves out."""
    HINDSIGHT = auto()
    """What really happened, and no forecast. The spec must have no history."""


@dataclass(frozen=True, eq=False)
class SiteInputs:
    purpose: Purpose
    now: int
    timeline: Timeline
    records: Records
    inline: Mapping[str, Array]
    planned: Pool
    pools: Sequence[Pool]
    streams: tuple[Stream, ...]
    stream_inputs: StreamInputs


def gather(
    given: Records,
    findings: Findings,
    purpose: Purpose,
    beyond: float | None,
    *,
    solved: bool = True,
    repeats: bool = False,
) -> SiteInputs:
    """With `beyond`, the timeline is open-ended, and that many hours longer than the spec's."""
    spec = findings.spec
    timeline, groups = make_timeline(spec), factors(spec)
    check_size(spec, timeline, scenario_count(spec, len(groups)), findings, solved=solved)
    now = bid_time(spec, timeline) if purpose is Purpose.BID else int(timeline.edges[0])
    records = _read(spec, given, findings)
    check_dimensions(records, findings)
    check_forecasts(records, findings)
    forecasts = {} if purpose is Purpose.HINDSIGHT else spec.forecasts
    own = _own_day(records, groups, forecasts, timeline, findings)
    planned = planned_pool(own, timeline, findings)
    pools = _history(records, groups, timeline, now, findings)
    whole = timeline if beyond is None else timeline.prolonged(beyond)
    meters, files = _by(records, now, timeline), read_stream_files(findings)
    bids_at = now if purpose is Purpose.BID else None
    past, ahead = purpose is Purpose.HINDSIGHT, _ahead(spec, records)
    inputs = StreamInputs(
        whole,
        meters,
        files,
        findings,
        bids_at,
        past and beyond is None,
        past,
        ahead,
        repeats=repeats,
    )
    streams = streams_of(inputs)
    findings.raise_problems()
    if beyond is not None:
        # A forecast for the days beyond has not been made yet.
        sure = {n: r for n, r in own.items() if n not in (*forecasts, *forecasts.values())}
        sources = sources_of(with_imputed(sure, whole, Findings(spec)), None)
        planned = extended(replace(planned, sources=sources), whole)
        pools = [extended(pool, whole, now, like_days(spec)) for pool in pools]
    signed = {n for n, r in records.items() if getattr(r, "dimension", None) in _SIGNED}
    pools = [with_forecast_errors(pool, planned, forecasts, signed) for pool in pools]
    return SiteInputs(
        purpose, now, whole, records, _inline(spec, whole), planned, pools, streams, inputs
    )


def _read(spec: Spec, given: Records, findings: Findings) -> Records:
    names, records = from_files(spec, series_in_use(spec)), dict(given)
    try:
        records |= data.read(spec, [name for name in names if name not in given])
    except InputError as error:
        findings.problems += error.problems
    records = {name: records[name] for name in names if name in records}
    findings.notices += [notice for record in records.values() for notice in record.notices]
    return records


def _own_day(
    records: Records,
    groups: Mapping[str, Sequence[str]],
    forecasts: Mapping[str, str],
    timeline: Timeline,
    findings: Findings,
) -> Records:
    """The series that are read for the planned day itself. A forecast stands for its series."""
    spec = findings.spec
    left_out = {name for names in groups.values() for name in names}
    left_out |= set(spec.forecasts.values()) - set(forecasts.values()) - _named(spec)
    sources = {name: forecasts.get(name, name) for name in on_horizon(spec) if name not in left_out}
    own = {name: records[source] for name, source in sources.items() if source in records}
    whole = with_imputed(own, timeline, findings)
    has_history = spec.scenarios and spec.scenarios.history
    if has_history and not groups and all(whole[name] is own[name] for name in own):
        text = "No series in use comes from history, so there is one scenario."
        findings.note(("scenarios", "history"), text)
    return whole


def _named(spec: Spec) -> set[str]:
    return {ref.series for _, ref in series_in(spec)}


def _history(
    records: Records,
    groups: Mapping[str, Sequence[str]],
    timeline: Timeline,
    now: int,
    findings: Findings,
) -> list[Pool]:
    spec, read = findings.spec, {}
    if not (like := like_days(spec)):
        return []
    for factor, names in groups.items():
        with_their_forecasts = (*names, *(spec.forecasts.get(name, name) for name in names))
        if group := {name: records[name] for name in with_their_forecasts if name in records}:
            read[factor] = group
    return history_pools(read, like, timeline, now, findings)


def _by(records: Records, now: int, timeline: Timeline) -> Records:
    """The meters as they stood when the bid was made."""
    if now == timeline.edges[0]:
        return records
    return {n: between(r, last=now) for n, r in records.items() if isinstance(r, Measurements)}


def _ahead(spec: Spec, records: Records) -> Records:
    known = (name for name in records if getattr(spec.series[name], "known", False))
    return {name: records[name] for name in (*spec.forecasts.values(), *known) if name in records}


def _inline(spec: Spec, timeline: Timeline) -> dict[str, Array]:
    named = list(spec.scenarios.probabilities or ()) if spec.scenarios else []
    return {
        name: lay_inline(series, timeline, named, spec.currency)
        for name in on_horizon(spec)
        if isinstance(series := spec.series[name], DailySeries | ValuesSeries)
    }
