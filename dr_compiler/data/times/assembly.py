"""Puts each row's date and clock time together, from however many columns hold them."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from dr_compiler.data.columns.rows import TRUE
from dr_compiler.data.table import Integers, Mask, Table, by_cell, clipped, plain
from dr_compiler.data.times import columns, counted, stamps, zones
from dr_compiler.data.times.layout import edge_of
from dr_compiler.data.times.names import Edge, Moment
from dr_compiler.data.times.stamps import NONE, Stamps
from dr_compiler.data.times.stated_zone import label_in
from dr_compiler.data.times.written import Hints, WrittenTimes
from dr_compiler.data.times.zones import DAY


def read(table: Table, moment: Moment, hints: Hints) -> tuple[WrittenTimes, WrittenTimes | None]:
    """Each row's time and, where its cell is a span, the span's end."""
    dates, span_ends = _dates(table, moment, hints)
    if "clock" in moment:
        clocks, span_ends = columns.stamps_in(table, moment["clock"], hints.zone)
        dates = _with_clock(dates, clocks)
        dates["year"][clocks["clock"] == NONE] = NONE
    first = replace(_written(dates, hints), edge=edge_of(moment) or _edge_shown(dates["clock"]))
    days = first.walls - dates["clock"].clip(0)
    if moment.keys() & {"hour", "period"}:
        first = counted.with_clock(table, moment, first, hints)
    if "flag" in moment:
        flagged = by_cell(lambda cell: plain(cell) in TRUE, table[moment["flag"]], bool)
        first = replace(first, marked=first.marked | flagged)
    is_span = np.sum(span_ends["clock"] != NONE) > first.valid.sum() / 2
    written = replace(first, edge="start") if is_span else first
    periods = "hour" not in moment and first.length is not None
    first = counted.on_the_clock(written, days, hints, periods)
    if "zone" in moment:
        first = _with_zone_column(table, moment, first, hints.zone)
    if not is_span:
        return first, None
    ends = np.where(span_ends["year"] == NONE, _with_clock(dates, span_ends), span_ends)
    last = _written(ends, hints)
    # One offset after a span holds for both its ends.
    offsets = np.where(
        (first.offsets == NONE) & (last.offsets != NONE).all(), last.offsets, first.offsets
    )
    moved = first.walls - written.walls
    return replace(first, offsets=offsets), replace(last, walls=last.walls + moved)


def _dates(table: Table, moment: Moment, hints: Hints) -> tuple[Stamps, Stamps]:
    if "date" in moment:
        dates, ends = columns.stamps_in(table, moment["date"], hints.zone)
        if moment.keys() & {"clock", "hour", "period"}:
            dates = _filled_down(dates, table[moment["date"]] == "")
            if dates["clock"].max() <= 0:
                dates["clock"] = dates["offset"] = NONE
        return dates, ends
    parts = {kind: columns.counts(table[name])[0] for kind, name in moment.items()}
    dates = stamps.blank(len(table))
    year = parts["year"]
    dates["year"] = np.where(
        (year >= 0) & (year < 100), year + np.where(year < 69, 2000, 1900), year
    )
    if "day" in parts and "month" in parts:
        dates["month"], dates["day"] = parts["month"], parts["day"]
    else:
        dates["month"] = dates["day"] = 1
        new_year, real = stamps.midnights(dates, "month_first")
        real &= (parts["day_of_year"] >= 1) & (parts["day_of_year"] <= 366)
        days = stamps.from_seconds(new_year + (parts["day_of_year"].clip(1) - 1) * DAY)
        dates = np.where(real, days, stamps.blank(1))
        dates["clock"] = NONE
    return dates, stamps.blank(len(table))


def _filled_down(dates: Stamps, empty: Mask) -> Stamps:
    """A date that is written once holds for the rows below it."""
    return dates[np.maximum.accumulate(np.where(empty, 0, np.arange(len(dates))))]


def _with_clock(dates: Stamps, clocks: Stamps) -> Stamps:
    joined = dates.copy()
    joined[["clock", "offset", "repeated"]] = clocks[["clock", "offset", "repeated"]]
    return joined


def _written(times: Stamps, hints: Hints) -> WrittenTimes:
    days, real = stamps.midnights(times, hints.order or "month_first")
    walls = days + times["clock"].clip(0)
    return WrittenTimes(walls, times["offset"].astype(np.int64), times["repeated"], real)


def _edge_shown(clock: Integers) -> Edge | None:
    return "end" if (clock == DAY).any() and not (clock == 0).any() else None


def _with_zone_column(
    table: Table, moment: Moment, times: WrittenTimes, near: dt.tzinfo
) -> WrittenTimes:
    codes, labels = pd.factorize(table[moment["zone"]])
    headers = (name for kind, name in moment.items() if kind != "zone")
    if len(labels) == 1 or any(map(label_in, headers)):
        return times
    offsets = times.offsets.copy()
    for code, label in enumerate(labels):
        rows = (codes == code) & times.valid & (offsets == NONE)
        if not label.strip() or not rows.any():
            continue
        if (zone := zones.zone_of(label.strip(), near)) is None:
            cause = f"'{clipped(label)}' in column '{moment['zone']}' is not a time zone."
            raise table.error(cause, "Write one such as PDT or -07:00.", int(np.argmax(rows)))
        offsets[rows] = zones.offsets_by_wall(zone, times.walls[rows])
    return replace(times, offsets=offsets)
