"""Days that are counted in hours or settlement periods."""

import re
from dataclasses import replace

import numpy as np

from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Integers, Table, distinct
from dr_compiler.data.times import columns, names, zones
from dr_compiler.data.times.names import Moment
from dr_compiler.data.times.stamps import NONE
from dr_compiler.data.times.stated_zone import shows_changes
from dr_compiler.data.times.written import Hints, WrittenTimes
from dr_compiler.data.times.zones import DAY


def with_clock(table: Table, moment: Moment, days: WrittenTimes, hints: Hints) -> WrittenTimes:
    """Adds the hour, minute and period columns to each row's midnight."""
    counted = moment.keys() & {"hour", "minute", "second", "period"}
    counts = {kind: columns.counts(table[moment[kind]]) for kind in counted}
    valid = days.valid & np.all([number >= 0 for number, _ in counts.values()], axis=0)
    if not valid.any():
        return replace(days, valid=valid)
    kind = "hour" if "hour" in moment else "period"
    name, (number, marked) = moment[kind], counts.pop(kind)
    unit = HOUR if kind == "hour" else _period_length(table, name, number[valid], hints)
    finer = {part: np.where(valid, found, found[valid][0]) for part, (found, _) in counts.items()}
    within, length = _within(finer, unit)
    edge = days.edge
    if "minute" in finer:
        # Hour 24 with minutes is the day's last hour, and minute 60 the end of an hour.
        number = number - (number[valid].min() > 0 and within[number == 24].any())
        edge = "end" if within.max() == HOUR and within.min() > 0 else edge
    elif _counts_from_one(table, name, number[valid], kind, hints):
        number, within, edge = number - 1, within + length, "end"
    if unit == HOUR and _has_inserted_hour(name, number[valid]):
        marked, number = marked | (number == 24), np.where(number == 24, 1, number)
    walls = days.walls + number * unit + within
    return WrittenTimes(walls, days.offsets, marked, valid, edge, length if length < HOUR else None)


def _within(finer: dict[str, Integers], unit: int) -> tuple[Integers, int]:
    """Seconds into the hour, and the length of the finest thing that is numbered."""
    if "minute" in finer:
        return finer["minute"] * 60 + finer.get("second", 0), unit
    if "period" in finer:
        period = finer["period"] - min(finer["period"].min(), 1)
        per_hour = next((n for n in (2, 4, 12) if period.max() < n), None)
        # Beside the hour, periods may also be counted through the day.
        per_hour = per_hour or next((n for n in (2, 4) if period.max() < 25 * n), 12)
        return period % per_hour * (HOUR // per_hour), HOUR // per_hour
    return np.zeros((), dtype=np.int64), unit


def _counts_from_one(table: Table, name: str, number: Integers, kind: str, hints: Hints) -> bool:
    if number.min() == 0:
        return False
    if kind == "period" or number.max() >= 24:
        return True
    edge = hints.stamp or names.edge_of(name)
    day_of_23_hours = len(np.unique(number)) == 23
    if edge is None and not day_of_23_hours:
        raise table.error(
            f"the hours in column '{name}' run from {number.min()} to {number.max()}, so hour 8 "
            "may start or end at 08:00.",
            "Set `stamp: start` or `stamp: end`.",
        )
    return edge != "start"


def _period_length(table: Table, name: str, number: Integers, hints: Hints) -> int:
    if hints.interval:
        return hints.interval
    last = number.max() + (number.min() == 0)
    # A day that is cut short cannot show the length, but the name may.
    if re.search(r"(?i)quart|cuart|viertel|kwart|kvart|\bqh\b", name) and last <= 100:
        return HOUR // 4
    if re.search(r"(?i)settlement|half", name) and last <= 50:
        return HOUR // 2
    if last in columns.WHOLE_DAYS:
        return HOUR // columns.WHOLE_DAYS[last]
    cause = f"the periods in column '{name}' run to {number.max()}, which is not a whole day."
    raise table.error(cause, "Give their length, as in `interval: 30 min`.")


def _has_inserted_hour(name: str, number: Integers) -> bool:
    """Whether the 25th hour is the repeated one, as CAISO has it, and not the day's last."""
    before = number[:-1][number[1:] == 24]
    follows_the_second = np.any(before == 1) and np.all(np.isin(before, (1, 24)))
    return bool(follows_the_second or "opr" in names.spaced(name).split())


def on_the_clock(times: WrittenTimes, days: Integers, hints: Hints, periods: bool) -> WrittenTimes:
    """Sets right the days whose times count on through a clock change, to 25 h or to 23 h."""
    walls, marked, elapsed = times.walls.copy(), times.marked.copy(), times.walls - days
    naive = times.valid & (times.offsets == NONE)
    for change in zones.changes(hints.zone, days[naive]):
        rows = naive & (days == change.walls[0] // DAY * DAY)
        if len(counted := distinct(elapsed[rows])) < 2:
            continue
        step, gained = times.length or np.diff(counted).min(), change.before - change.after
        stamps_end = (times.edge or hints.stamp) == "end"
        end = counted[-1] + step * (not stamps_end)
        is_whole = counted[-1] > DAY or len(counted) * step > DAY - 3 * HOUR
        # A day may also be closed by a reading at 00:00, or like all others by one at 24:00.
        is_closed = stamps_end and not elapsed[naive].all()
        is_closed |= DAY == counted[-1] == elapsed[naive & ~rows].max(initial=0) and not stamps_end
        shown = end == DAY + gained and is_whole and not is_closed
        # Periods are counted so even where the file stops before the day does.
        if (shown and shows_changes(hints.zone, walls[rows]) <= 0) or (periods and end < DAY):
            after = rows & (walls >= change.instant + change.before)
            walls[after] -= gained
            marked[rows] = (after & (walls < change.walls[1]))[rows]
    return replace(times, walls=walls, marked=marked)
