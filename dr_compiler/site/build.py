"""Builds a site from a spec and its measurements."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dr_compiler import data
from dr_compiler.data.records import Measurements, Sessions
from dr_compiler.forecast.clock import DAY
from dr_compiler.forecast.history import Pool, Records
from dr_compiler.forecast.sampling import random_combinations
from dr_compiler.site.adapt import adapted
from dr_compiler.site.derived import with_derived
from dr_compiler.site.digest import digest_of
from dr_compiler.site.horizon import check_size
from dr_compiler.site.inline import describe_inline
from dr_compiler.site.inputs import Purpose, SiteInputs, gather
from dr_compiler.site.members import make_members
from dr_compiler.site.selection import Selection, from_history, select
from dr_compiler.site.sense import Evidence, remarks
from dr_compiler.site.site import Factor, Provenance, Site
from dr_compiler.site.staleness import stale_series
from dr_compiler.site.stream import stream_files
from dr_compiler.site.uses import from_files
from dr_compiler.site.vehicles import Parking, lay_stays
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.sections.series import DailySeries, ValuesSeries


def read_records(spec: Spec) -> dict[str, Measurements | Sessions]:
    """The measurements of every series in use, for several calls of `build_site` to share."""
    return data.read(spec, from_files(spec, series_in_use(spec)))


def build_site(
    spec: Spec,
    records: Records | None = None,
    *,
    reduce: bool = True,
    purpose: Purpose = Purpose.BID,
    beyond: float | None = None,
    falls_back: bool = False,
    solved: bool = True,
    repeats: bool = False,
) -> Site:
    """The spec with its data resampled to the horizon. Raises `InputError` with every problem.

    `records` replace the files of the series that they name. `reduce=False` is for checking
    a spec: each history day is then used once, as it was, and no combinations are made or selected.
    `beyond` makes the horizon open-ended, and that many hours longer. `falls_back` is for a running
    site, which plans even without the day's sessions or the month's meter readings. A site that
    is not `solved` needs no solver's memory. A period that `repeats` follows on its own end.
    """
    findings = Findings(spec, falls_back=falls_back)
    inputs = gather(records or {}, findings, purpose, beyond, solved=solved, repeats=repeats)
    selection = select(spec, inputs.pools, inputs.timeline, reduce)
    return _assemble(inputs, selection, findings, adapts=reduce)


def unseen_site(
    site: Site,
    count: int,
    seed: int = 0,
    *,
    others: Iterable[Site] = (),
    records: Records | None = None,
) -> Site | None:
    """The site on `count` random combinations of days that neither it nor the `others` saw.

    There are fewer where no more are left, and the answer is None where none is.
    """
    findings = Findings(site.spec)
    inputs = gather(records or {}, findings, Purpose.BID, None)
    if not inputs.pools:
        return None
    check_size(site.spec, inputs.timeline, count, findings)
    seen = {pick for other in (site, *others) for pick in _picks(other, inputs.pools)}
    picks = random_combinations([len(pool.days) for pool in inputs.pools], count, seed, seen)
    if not len(picks):
        return None
    method = f"These are {len(picks):,} random combinations of days that the plan did not see."
    return _assemble(inputs, from_history(inputs.pools, picks, method), findings)


def _picks(site: Site, pools: Sequence[Pool]) -> list[tuple[int, ...]]:
    """Those of the site's scenarios that are combinations of the pools' days."""
    taken = {factor.name: factor.days for factor in site.provenance.factors}
    columns = []
    for pool in pools:
        index = {day.isoformat(): number for number, day in enumerate(pool.days)}
        columns.append([index.get(day, -1) for day in taken.get(pool.name, ())])
    return [pick for pick in zip(*columns, strict=False) if -1 not in pick]


def _assemble(
    inputs: SiteInputs, selection: Selection, findings: Findings, *, adapts: bool = True
) -> Site:
    spec, timeline, count = findings.spec, inputs.timeline, len(selection.names)
    series = {name: np.resize(rows, (count, len(timeline))) for name, rows in inputs.inline.items()}
    parking: dict[str, Parking] = {}
    days = (np.zeros(count, np.int64), *selection.picks.T)
    for pool, day in zip((inputs.planned, *inputs.pools), days, strict=True):
        series |= {name: values[day] for name, values in pool.series.items()}
        parking |= {name: Parking(visits, day) for name, visits in pool.visits.items()}
    stays = lay_stays(parking, selection.probability, timeline, findings)
    findings.raise_problems()
    site = Site(
        spec,
        timeline,
        selection.names,
        selection.probability,
        {name: series[name] for name in spec.series if name in series},
        tuple(make_members(spec, stays)),
        inputs.streams,
        _provenance(spec, inputs, selection),
    )
    evidence = Evidence(site, inputs.records, _spans(inputs))
    site = with_derived(evidence, findings)
    for stream in inputs.streams:
        site = stream.fitted(replace(evidence, site=site), inputs.stream_inputs)
    findings.raise_problems()
    site = (
        adapted(site, inputs.records, inputs.now)
        if inputs.purpose is Purpose.BID and adapts
        else site
    )
    for keys, text in remarks(replace(evidence, site=replace(evidence.site, streams=site.streams))):
        findings.note(keys, text)
    return replace(site, notices=tuple(dict.fromkeys(findings.notices)))


def _spans(inputs: SiteInputs) -> dict[str, tuple[int, int]]:
    """From when to when each measured series is drawn on. A meter is, for the month so far."""
    clock, dates = inputs.timeline.clock, inputs.timeline.dates
    days = dict.fromkeys(inputs.records, (dates[0].replace(day=1), dates[0]))
    for pool in (inputs.planned, *inputs.pools):
        days |= dict.fromkeys(pool.series, (pool.days[0], pool.days[-1] + len(dates) * DAY))
    return {name: (clock.reaches(first), clock.reaches(end)) for name, (first, end) in days.items()}


def _provenance(spec: Spec, inputs: SiteInputs, selection: Selection) -> Provenance:
    drawn = tuple(
        Factor(
            pool.name,
            (*pool.series, *pool.visits),
            len(pool.days),
            tuple(pool.days[day].isoformat() for day in days),
        )
        for pool, days in zip(inputs.pools, selection.picks.T, strict=True)
    )
    described = {
        name: describe_inline(series)
        if isinstance(series := spec.series[name], DailySeries | ValuesSeries)
        else inputs.records[name].description
        for name in series_in_use(spec)
    }
    files = [file for record in inputs.records.values() for file in record.files]
    files += stream_files(spec).values()
    digest = digest_of(inputs.records, inputs.stream_inputs.files.values())
    read, stale = tuple(dict.fromkeys(files)), stale_series(inputs.pools)
    return Provenance(selection.method, drawn, described, read, digest, stale)
