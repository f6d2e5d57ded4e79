"""The entries to the data stage: with a spec, and without one."""

from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dr_compiler.data import splicing
from dr_compiler.data.feeds.series import FedSeries
from dr_compiler.data.parking import sessions
from dr_compiler.data.records import Instants, Measurements, Sessions
from dr_compiler.data.series import measurements
from dr_compiler.data.sources import Files, Setting, paths_of
from dr_compiler.data.times.zones import walls_at
from dr_compiler.problems import InputError, NoData, Place, Problem
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.units import Dimension, parse_unit
from dr_compiler.spec.quantities.values import series_in
from dr_compiler.spec.quantities.zones import parse_zone
from dr_compiler.spec.sections.series import FileSeries, SessionsSeries


def read(
    spec: Spec, names: Iterable[str], awaited: Container[str] = ()
) -> dict[str, Measurements | Sessions]:
    """The spec's file and sessions series of those names. One error lists the problems of all.

    An `awaited` series is empty if its files are not there yet, or hold no values.
    """
    files, zone = Files(), parse_zone(spec.timezone)
    found: dict[str, Measurements | Sessions] = {}
    problems: list[Problem] = []
    year = spec.horizon.day.year if spec.horizon.day else None
    years_after = 1 + spec.horizon.days // 365
    sunshine = spec.sunshine()
    for name in names:
        keys = spec.series[name]
        at = partial(spec.place, "series", name)
        setting = Setting(zone, spec.currency, at, year, years_after, name in sunshine)
        try:
            if isinstance(keys, FileSeries):
                path = spec.file_at("series", name, "file")
                if keys.source:
                    found[name] = FedSeries(spec, name).read(setting, files)
                else:
                    found[name] = measurements.read(keys, path, setting, files).series
            elif isinstance(keys, SessionsSeries):
                path = spec.file_at("series", name, "sessions")
                found[name] = sessions.read(keys, path, setting, files)[0]
        except InputError as error:
            if name in awaited and _holds_nothing(path, error):
                found[name] = _empty(spec, name)
            else:
                problems += error.problems
    if problems:
        raise InputError(*problems)
    return {name: _as_used(each, sunshine.get(name)) for name, each in found.items()}


def _as_used(record: Measurements | Sessions, full: float | None) -> Measurements | Sessions:
    """A power, where the spec expected a share of so many kW, becomes that share."""
    if full and isinstance(record, Measurements) and record.dimension is Dimension.POWER:
        return replace(record, values=record.values / full, dimension=Dimension.FRACTION)
    return record


def _holds_nothing(pattern: Path, error: InputError) -> bool:
    """One empty file among several is a mistake like any other."""
    with suppress(InputError):
        if len(error.problems) < len(paths_of(pattern, Place(str(pattern)))):
            return False
    return all(isinstance(problem, NoData) for problem in error.problems)


def _empty(spec: Spec, name: str) -> Measurements | Sessions:
    """It holds what its `unit` says, or else what it is used for."""
    if not isinstance(keys := spec.series[name], FileSeries):
        return splicing.sessions([], [], [])
    uses = (x for _, x in series_in(spec) if name in (x.series, spec.forecasts.get(x.series)))
    dimension = (parse_unit(keys.unit, spec.currency) if keys.unit else next(uses)).dimension
    return splicing.readings([], [], [], dimension.per_hour)


def read_file(
    keys: FileSeries,
    path: Path | None = None,
    zone: str = "UTC",
    currency: str = "USD",
    files: Files | None = None,
    year: int | None = None,
) -> Measurements:
    """One series with no spec, from `path` or else `keys.file`.

    `zone` is for times that carry none. Share `files` to read several columns from one parse.
    A typical year is resampled to `year`, and on those before and after it.
    """
    path = path or Path(keys.file)
    setting = Setting(parse_zone(zone), currency, lambda key: Place(str(path)), year)
    return measurements.read(keys, path, setting, files or Files()).series


def clock_offsets(keys: FileSeries, instants: Instants, files: Files) -> Instants:
    """The seconds by which a file's clock is ahead of UTC: by `timezone`, or else as written."""
    if keys.timezone:
        return walls_at(instants, parse_zone(keys.timezone)) - instants
    setting = Setting(parse_zone("UTC"), "USD", lambda key: Place(keys.file))
    timing = measurements.read(keys, Path(keys.file), setting, files).first.timing
    return timing.offsets[(np.searchsorted(timing.starts, instants, "right") - 1).clip(min=0)]
