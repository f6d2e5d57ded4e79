"""Days that are counted in hours or settlement periods."""

from dataclasses import replace

import numpy as np

from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Integers, Table
from dr_compiler.data.times import columns, names, zones
from dr_compiler.data.times.layout import Moment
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
        number = number - np.any((number[valid] == 24) & (within[valid] > 0))
        edge = "end" if within.max() == HOUR and within.min() > 0 else edge
    elif _counts_from_one(table, name, number[valid], kind, hints):
        number, within, edge = number - 1, within + length, "end"
    offsets = days.offsets
    if unit == HOUR and _has_inserted_hour(name, number[valid]):
        marked, number = marked | (number == 24), np.where(number == 24, 1, number)
    elif "minute" not in finer and _counts_elapsed(days.walls[valid], number[valid], unit, hints):
        offsets = zones.offsets_by_wall(
            hints.zone, np.where(valid, days.walls, days.walls[valid][0])
        )
    walls = days.walls + number * unit + within
    return WrittenTimes(walls, offsets, marked, valid, edge, length if length < HOUR else None)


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
    if "settlement" in name.casefold() and last <= 50:
        return HOUR // 2
    for per_hour in (1, 2, 4, 6, 12):
        if last in (23 * per_hour, 24 * per_hour, 25 * per_hour):
            return HOUR // per_hour
    cause = f"the periods in column '{name}' run to {number.max()}, which is not a whole day."
    raise table.error(cause, "Give their length, as in `interval: 30 min`.")


def _has_inserted_hour(name: str, number: Integers) -> bool:
    """Whether the 25th hour is the repeated one, as CAISO has it, and not the day's last."""
    before = number[:-1][number[1:] == 24]
    follows_the_second = np.any(before == 1) and np.all(np.isin(before, (1, 24)))
    return bool(follows_the_second or "opr" in names.spaced(name).split())


def _counts_elapsed(days: Integers, number: Integers, unit: int, hints: Hints) -> bool:
    """Whether the count runs on through a clock change, so that it ends an hour late or early."""
    for change in zones.changes(hints.zone, days):
        if len(that_day := number[days == change.walls[0] // DAY * DAY]):
            end = (that_day.max() + 1) * unit
            # Periods are counted so even where the file stops before the day does.
            if end == DAY + change.before - change.after or (unit < HOUR and end < DAY):
                return True
    return False
