"""Each row's interval, from the table's times and the series' keys."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from dr_compiler.data.columns.publishers import custom_of
from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Floats, Integers, Table, distinct
from dr_compiler.data.times import assembly, date_order, intervals, layout, stated_zone, statements
from dr_compiler.data.times.clock_changes import Localiser
from dr_compiler.data.times.names import Edge, Moment
from dr_compiler.data.times.stamps import NONE
from dr_compiler.data.times.stated_zone import Zone
from dr_compiler.data.times.written import Hints, WrittenTimes
from dr_compiler.data.times.zones import DAY, show
from dr_compiler.problems import Notice, Place
from dr_compiler.spec.sections.series import FileSeries


@dataclass(frozen=True)
class Times:
    """The times of all of a table's rows, as written."""

    moment: Moment
    columns: list[str]
    first: WrittenTimes
    last: WrittenTimes | None


@dataclass(frozen=True)
class Timing:
    """Rows in time order, with their intervals. Rows for one time have the same start."""

    kept: Integers
    """Positions among the rows that were given."""
    starts: Integers
    ends: Integers
    offsets: Integers
    """The seconds by which each row's clock is ahead of UTC."""
    zone: Zone | None
    """None where every time carries its offset."""
    stamp: Edge
    notices: tuple[Notice, ...]


def times_of(table: Table, keys: FileSeries, site: dt.tzinfo, at: Place | None = None) -> Times:
    named = [table.column(name, "time", at) for name in keys.time or ()]
    key = ("times", *named, keys.timezone, keys.date_order, keys.stamp, keys.interval, site)
    if key not in table.memo:
        moments = layout.find(table, named)
        zone = stated_zone.likeliest(table, moments[0], keys, site)
        table.date_order = order = keys.date_order or date_order.decide(table, moments, zone)
        stamp = keys.stamp or statements.edge(table, "")
        hints = Hints(zone, order, stamp, _seconds(keys.interval))
        first, last = assembly.read(table, moments[0], hints)
        first = first if last else _closing_midnights(first)
        if last is None and moments[1:]:
            last = assembly.read(table, moments[1], hints)[0]
        columns = list(dict.fromkeys(name for each in moments for name in each.values()))
        table.memo[key] = Times(moments[0], columns, first, last), order
    times, table.date_order = table.memo[key]
    return times


def timing_of(
    table: Table,
    times: Times,
    column: str,
    rows: Integers,
    values: Floats,
    keys: FileSeries,
    site: dt.tzinfo,
    is_energy: bool,
) -> Timing:
    first = _uncentred(table, times.first[rows], keys)
    filled = first.walls[~np.isnan(values)]
    zone = stated_zone.choose(table, times.moment, filled, keys, site, bool(keys.time))
    naive = bool(np.any(first.offsets == NONE))
    stamp, notices = ("start", []) if times.last else _stamp(table, column, first, keys)
    first = _whole_ends(first) if stamp == "end" else first
    localiser = Localiser(table, rows, first, values, zone, stamp == "end")
    instants, exists = localiser.instants()
    stated = None if keys.interval else statements.lengths(table, column, times.columns)
    if len(filled) and (stated is not None or (is_energy and _is_coarser(filled, first.walls))):
        exists &= ~np.isnan(values)
    kept = np.flatnonzero(exists)[np.argsort(instants[exists], kind="stable")]
    instants = instants[kept]
    notices += [*(zone.notices if naive else ()), *localiser.notices]
    interval = _seconds(keys.interval) or first.length or _length_in_metadata(table, instants)
    if times.last and not keys.interval:
        last = times.last[rows[kept]]
        ends, sound = intervals.stated_ends(instants, first[kept], last, zone.info, is_energy)
        if not sound.all():
            ends = np.where(sound, ends, instants + _lengths(table, instants, None, "start"))
            text = "This row's end is missing or not after its start, so its start alone counts."
            notices.append(Notice(text, table.place(rows[kept][~sound][0])))
        starts, ends = instants, _up_to_next(instants, ends)
    else:
        if stated is not None and len(kept) and stated[rows[kept]].all():
            length = np.minimum(_lengths(table, instants, DAY, stamp), stated[rows[kept]])
        else:
            length = _lengths(table, instants, interval, stamp)
            notices += [] if interval or keys.cumulative else _unevenness(table, instants)
        starts, ends = (
            (instants - length, instants) if stamp == "end" else (instants, instants + length)
        )
    offsets = first.walls[kept] - instants
    return Timing(kept, starts, ends, offsets, zone if naive else None, stamp, tuple(notices))


def _is_coarser(filled: Integers, walls: Integers) -> bool:
    """Whether values stand in every so many rows, as hourly sums do beside quarter hours."""
    if not 6 < len(filled) < 0.6 * len(walls) or len(steps := np.diff(distinct(filled))) < 6:
        return False
    rows_apart = intervals.usual(np.diff(distinct(walls)))
    return bool(2 * rows_apart <= steps.min() <= HOUR and np.mean(steps == steps.min()) > 0.8)


def _length_in_metadata(table: Table, instants: Integers) -> int | None:
    """It counts only where the rows are too few to show theirs: they may be sums, made later."""
    said, steps = statements.usual_length(table), np.diff(distinct(instants))
    return said if not len(steps) or (len(steps) < 6 and said == steps.min()) else None


def _seconds(hours: float | None) -> int | None:
    return None if hours is None else min(max(round(hours * HOUR), 1), 366 * DAY)


def _closing_midnights(times: WrittenTimes) -> WrittenTimes:
    """A 00:00 that comes after 23:45 with the same date is that day's end."""
    rows = np.flatnonzero(times.valid)
    moved = np.diff(times.walls[rows], prepend=times.walls[rows[:1]] - 1) != 0
    walls = times.walls[rows[moved]]
    if len(walls) < 12 or 0.2 < (rising := np.mean(np.diff(walls) > 0)) < 0.8:
        return times
    walls = walls if rising > 0.5 else walls[::-1]
    back = -np.diff(walls, prepend=walls[0])[walls % DAY == 0]
    if not len(back) or not np.all((back >= DAY - HOUR) & (back < DAY)):
        return times
    return replace(times, walls=times.walls + DAY * (times.walls % DAY == 0), edge="end")


def _whole_ends(times: WrittenTimes) -> WrittenTimes:
    """Intervals that all end at 00:14, or at 00:14:59, run to 00:15."""
    short = next((by for by in (1, 60) if np.all((times.walls + by) % 300 == 0)), 0)
    return replace(times, walls=times.walls + short)


def _uncentred(table: Table, times: WrittenTimes, keys: FileSeries) -> WrittenTimes:
    if custom_of(table).centred and not keys.stamp and np.all(times.walls % HOUR == HOUR // 2):
        return replace(times, walls=times.walls - HOUR // 2)
    return times


def _stamp(
    table: Table, column: str, times: WrittenTimes, keys: FileSeries
) -> tuple[Edge, list[Notice]]:
    shown = times.edge or statements.edge(table, column) or custom_of(table).stamp
    if keys.stamp and shown not in (None, keys.stamp):
        text = (
            f"The times look like the {shown}s of their intervals, but `stamp` is {keys.stamp}. "
            "drc follows `stamp`; remove it to follow the file."
        )
        return keys.stamp, [Notice(text, table.place())]
    if stamp := keys.stamp or shown:
        return stamp, []
    walls = distinct(times.walls)
    step = intervals.usual(np.diff(walls)) if len(walls) > 20 else DAY
    if step > HOUR or walls[0] % DAY != step or not times.offsets.all():
        return "start", []
    stamp = "end" if walls[-1] % DAY == 0 else "start"
    text = (
        f"The times run from {show(walls[0])} to {show(walls[-1])}, as if each ended its interval. "
        f"drc reads them as {stamp}s. Set `stamp: end` or `stamp: start` to settle this."
    )
    return stamp, [Notice(text, table.place())]


def _lengths(table: Table, instants: Integers, interval: int | None, stamp: Edge) -> Integers:
    times = distinct(instants)
    if len(times) < 2 and not interval:
        cause = "the rows have only one time, so the length of its interval is unknown."
        raise table.error(cause, "Give it, as in `interval: 1 h`, or set `time`.")
    way = -1 if stamp == "end" else 1
    lengths = intervals.lengths(np.diff(times)[::way], interval)[::way]
    return lengths[np.searchsorted(times, instants)]


def _up_to_next(starts: Integers, ends: Integers) -> Integers:
    """Starts are more to be trusted than ends, which publishers get wrong at clock changes."""
    following = np.append(starts, np.iinfo(np.int64).max)[np.searchsorted(starts, starts, "right")]
    return np.minimum(ends, following)


def _unevenness(table: Table, instants: Integers) -> list[Notice]:
    if not intervals.is_uneven(np.diff(distinct(instants))):
        return []
    text = (
        "The rows come at uneven times, so each value holds until the next row, except across "
        "long pauses. Set `interval` to say how long a value may hold."
    )
    return [Notice(text, table.place())]
