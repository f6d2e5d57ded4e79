"""Reads one series of measurements, and says what was understood."""

import datetime as dt
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from dr_compiler.data import sources
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.data.series import nights, parts, typical_year
from dr_compiler.data.series.merge import Merger
from dr_compiler.data.series.parts import Part
from dr_compiler.data.sources import Files, Setting
from dr_compiler.data.table import Floats, Integers, quoted
from dr_compiler.data.times.intervals import usual
from dr_compiler.data.times.zones import DAY, show
from dr_compiler.problems import InputError, NoData
from dr_compiler.spec.sections.series import FileSeries

_ANY_COMMON_YEAR = 2001


@dataclass(frozen=True)
class ParsedSeries:
    """A series, and what was understood on the way, under headings."""

    series: Measurements
    facts: dict[str, str]
    first: Part


def read(keys: FileSeries, pattern: Path, setting: Setting, files: Files) -> ParsedSeries:
    paths = sources.paths_of(pattern, setting.at("file"))
    tables = files.select(paths, keys, next(iter(keys.columns), None), setting)
    by_table = sources.read_each(tables, keys, partial(parts.read, setting=setting))
    found = [part for each in by_table for part in each]
    first = next((part for part in found if len(part.values)), found[0])
    merger = Merger(keys.where)
    starts, ends, values = merger.merged(found)
    if not len(values):
        rows = " in the rows that `where` keeps" if keys.where else ""
        [found_none] = first.table.error(f"column '{first.column}' holds no values{rows}.").problems
        raise InputError(found_none if rows else NoData(found_none.place, found_none.cause))
    interval, read = _interval(ends - starts), len(values)
    if setting.is_sunshine:
        starts, ends, values = nights.with_zeros((starts, ends, values), found, setting.zone)
    dark = "; nights without readings count as zero" * (len(values) > read)
    span = f"{show(starts[0], setting.zone)} to {show(ends[-1], setting.zone)} ({setting.zone})"
    own_starts, own_ends = starts, ends
    typical = typical_year.is_typical(first) if keys.typical_year is None else keys.typical_year
    if typical:
        year = setting.year or _ANY_COMMON_YEAR
        one_year = (first, setting.zone, starts, ends, values)
        own_starts, own_ends, _ = typical_year.resampled_to(range(year, year + 1), *one_year)
        years = range(year - 1, year + 1 + setting.years_after)
        starts, ends, values = typical_year.resampled_to(years, *one_year)
        days = np.sum(own_ends - own_starts) / DAY
        span = f"{days:.0f} days of a typical year, laid on {setting.year or 'the planned year'}"
    columns = dict.fromkeys(f"'{part.column}'" for part in found if part.table is first.table)
    facts = {
        "Values": f"{' + '.join(columns)} in {sources.named(tables)}, {_unit(first, keys)}",
        "Time": _time(first),
        "Interval": interval,
        "Span": span,
        "Gaps": _gaps(own_starts, own_ends, setting.zone) + dark,
        "Range": _range(values, first),
    }
    description = " ".join(f"{heading}: {text}." for heading, text in facts.items())
    said = [*merger.notices, *(notice for part in found for notice in part.notices)]
    notices = tuple(dict.fromkeys(said))[:20]
    dimension = first.scale.unit.dimension.per_hour
    series = Measurements(
        starts, ends, values, dimension, tuple(paths), description, notices, typical
    )
    return ParsedSeries(series, facts, first)


def _unit(part: Part, keys: FileSeries) -> str:
    unit = f"in {part.scale.text}" if part.scale.text else "with no unit"
    if part.scale.is_amount:
        unit += " as a running total" if keys.cumulative else " per interval"
    chosen = " and ".join(
        f"'{name}' is one of {quoted(value)}"
        if isinstance(value, tuple)
        else f"'{name}' is '{value}'"
        for name, value in keys.where.items()
    )
    return f"{unit}, where {chosen}" if chosen else unit


def _time(part: Part) -> str:
    zone = part.timing.zone
    clock = f"in {zone.info} ({zone.reason})" if zone else "with its own UTC offset"
    dates = f", {order.replace('_', ' ')}" if (order := part.table.date_order) else ""
    return f"the {part.timing.stamp} of each interval, from {quoted(part.time)}{dates}, {clock}"


def _interval(lengths: Integers) -> str:
    text = duration(usual(lengths))
    if lengths.min() == lengths.max():
        return text
    return f"mostly {text}, from {duration(lengths.min())} to {duration(lengths.max())}"


def _gaps(starts: Integers, ends: Integers, zone: dt.tzinfo) -> str:
    lengths = starts[1:] - ends[:-1]
    if not (count := np.count_nonzero(lengths)):
        return "none"
    longest = f"{duration(lengths.max())} from {show(ends[np.argmax(lengths)], zone)}"
    return f"one, {longest}" if count == 1 else f"{count:,}, the longest {longest}"


def _range(values: Floats, part: Part) -> str:
    unit, text = part.scale.unit, part.scale.text
    limits = np.array([values.min(), values.max()])
    if part.scale.is_amount:
        text = unit.dimension.per_hour.unit
    else:
        limits = (limits - unit.offset) / unit.scale
    low, high = (
        np.format_float_positional(x, 6, fractional=False, trim="-") for x in limits.round(9)
    )
    return f"{low} to {high} {text}".strip()


def duration(seconds: float) -> str:
    for name, length, least in (("days", DAY, 2 * DAY), ("h", HOUR, HOUR), ("min", 60, 60)):
        if seconds >= least:
            return f"{round(seconds / length, 1):g} {name}"
    return f"{seconds:g} s"
