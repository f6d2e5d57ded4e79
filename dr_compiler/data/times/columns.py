"""What each column holds: a date, a clock time, a part of one, or nothing to do with time."""

import datetime as dt
import re

import numpy as np
import pandas as pd

from dr_compiler.data.columns.numbers import is_blank, loosely
from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Cells, Integers, Mask, Table, by_cell
from dr_compiler.data.times import names, stamps, zones
from dr_compiler.data.times.patterns import MONTHS, patterns_of
from dr_compiler.data.times.stamps import NONE, Stamps
from dr_compiler.data.times.zones import DAY

_RANGES = {
    "year": (0, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "hour": (0, 25),
    "minute": (0, 60),
    "second": (0, 60),
    "period": (0, 300),
}
WHOLE_DAYS = {hours * n: n for n in (1, 2, 4, 6, 12) for hours in (23, 24, 25)}
"""The numbers of periods that a day can have, each with that of an hour."""
_COUNT = re.compile(
    r"\s*(?:[^\W\d]{1,10} ?)?([0-9]{1,4})(?:[.,]0+|Q([1-4]))? ?(?:[aA]|([xX*bBdD]|DST))?\s*"
)


def kinds(table: Table) -> dict[str, str]:
    """The columns that tell time: `datetime`, `date`, `clock`, `zone`, `flag`, or a part's name."""
    if "kinds" not in table.memo:
        found: dict[str, str] = {}
        for name in table.names:
            if kind := kind_of(table, name):
                # In YY MM DD hh mm, the second of the two is the minute.
                found[name] = "minute" if kind == "month" and kind in found.values() else kind
        if not {"datetime", "date", "year"} & set(found.values()):
            found |= _unnamed_time(table)
        table.memo["kinds"] = found | _unnamed_period(table, found)
    return table.memo["kinds"]


def kind_of(table: Table, name: str, named: bool = False) -> str | None:
    """`named` says that the spec names this column as a time, whatever its header."""
    cells = [cell for cell in table.sample(name) if not is_blank(cell)]
    if not cells:
        return None
    found = [each[0] for cell in cells if (each := patterns_of(cell))]
    # Titles and repeated headers may stand between the rows.
    enough = max(sum(any(map(str.isdigit, cell)) for cell in cells) / 3, 1)
    if sum(pattern.has_date for pattern in found) >= enough:
        return _date_kind(table, name) if _are_dates(table, name) else None
    if names.is_zone(name) and zones.zone_of(cells[0]):
        return "zone"
    if len(found) >= enough:
        return "clock"
    if names.is_repeat_flag(name) and len(set(cells)) <= 3:
        return "flag"
    return _numeric_kind(table, name, np.array(cells, dtype=object), named)


def _numeric_kind(table: Table, name: str, cells: Cells, named: bool) -> str | None:
    part = names.part_of(name)
    if part and _counts_within(cells, *_RANGES["minute" if name == "mm" else part]):
        return part
    if not (named or names.is_time_name(name) or zones.offset_of(name) is not None):
        return None
    if stamps.from_numbers(loosely(cells)) is not None:
        return _date_kind(table, name)
    if not named and not re.fullmatch(r"(?i)(local )?(time|hour|hhmm|uhrzeit|zeit|\w\wt)\W*", name):
        return None
    if _counts_within(cells, 0, 25):
        return "hour"
    if _numbers_a_day(table[name]):
        return "period"
    return "clock" if _numeric_clock(cells) is not None else None


def _numbers_a_day(cells: Cells) -> bool:
    numbers = np.unique((found := counts(cells)[0])[found != NONE])
    return len(numbers) in WHOLE_DAYS and numbers[0] <= 1 and bool(np.all(np.diff(numbers) == 1))


def _unnamed_period(table: Table, found: dict[str, str]) -> dict[str, str]:
    """Where the rows have only dates: a column that numbers each day through, by any name."""
    known = {
        n: k for n, k in found.items() if not names.is_aside(n) and len({*table.sample(n)}) > 1
    }
    # A day may be written as the instant of its midnight, such as 23:00Z.
    dated = {
        n: "date" for n, kind in found.items() if kind == "datetime" and _is_midnight(table, n)
    }
    if {"datetime", "clock", "hour", "period"} & set((known | dated).values()):
        return {}
    dates = [table[name] for name, kind in known.items() if kind not in ("zone", "flag")]
    for name in table.names:
        is_free = name not in found and not names.is_thing(f"{name} {table.sample(name, 1)}")
        if is_free and _numbers_a_day(table[name]):
            days, periods = len({*zip(*dates, strict=True)}), len({*table[name]})
            if len({*zip(table[name], *dates, strict=True)}) > days * periods / 2:
                return dated | {name: "period"}
    return {}


def _is_midnight(table: Table, name: str) -> bool:
    times = stamps_in(table, name)[0]
    return len(pd.unique(times["clock"])) <= 2 and bool(np.all(times["offset"] != NONE))


def calendar_in_order(table: Table, named: list[str]) -> dict[str, str]:
    """The kinds of columns that hold a year, a month, a day and so on, whatever their names."""
    parts = dict(zip(named, ("year", "month", "day", "hour", "minute"), strict=False))
    fit = len(parts) == len(named) >= 3 and all(
        name not in kinds(table) and _counts_within(table[name], *_RANGES[part])
        for name, part in parts.items()
    )
    return parts if fit and _counts_within(table[named[0]], 1900, 2200) else {}


def _counts_within(cells: Cells, lowest: int, highest: int) -> bool:
    numbers = counts(cells)[0]
    return bool(np.mean((numbers >= lowest) & (numbers <= highest)) > 0.7)


def _are_dates(table: Table, name: str) -> bool:
    """An account's number may have the shape of a date, but not its year."""
    years = stamps_in(table, name)[0]["year"]
    return bool(np.any((years >= 1900) & (years <= 2200)))


def _date_kind(table: Table, name: str) -> str:
    starts, ends = stamps_in(table, name)
    timed = (starts["clock"] > 0).any() or (ends["clock"] != NONE).any()
    return "datetime" if timed else "date"


def _unnamed_time(table: Table) -> dict[str, str]:
    """A first column of numbers that can be times, and that move in small steps one way."""
    name = table.names[0]
    numbers = loosely(table[name])
    if len(numbers) < 2 or stamps.from_numbers(numbers) is None:
        return {}
    steps = np.diff(numbers)
    one_way = max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9
    return {name: _date_kind(table, name)} if one_way or np.nanmedian(numbers) > 3e8 else {}


def stamps_in(table: Table, name: str, near: dt.tzinfo = dt.UTC) -> tuple[Stamps, Stamps]:
    """A column's times and, where its cells are spans, their ends."""
    lettered = any(
        p.words.get("zone", "z") != "z" for c in table.sample(name) for p in patterns_of(c)
    )
    key = ("stamps", name, near if lettered else None)
    if key not in table.memo:
        cells = table[name]
        starts, ends = stamps.parse(cells, near)
        if np.mean((starts["year"] != NONE) | (starts["clock"] != NONE)) < 0.9:
            starts = _with_numbers(starts, cells, table.counts_from_1904)
        table.memo[key] = starts, ends
    return table.memo[key]


def _with_numbers(starts: Stamps, cells: Cells, from_1904: bool) -> Stamps:
    numeric = stamps.from_numbers(loosely(cells), from_1904)
    if numeric is None and (clock := _numeric_clock(cells)) is not None:
        numeric = stamps.blank(len(cells))
        numeric["clock"] = clock
    unread = (starts["year"] == NONE) & (starts["clock"] == NONE)
    return starts if numeric is None else np.where(unread, numeric, starts)


def _numeric_clock(cells: Cells) -> Integers | None:
    """Clock times written as a spreadsheet's fraction of a day, or as 1330."""
    numbers = loosely(cells)
    known = numbers[has := ~np.isnan(numbers)]
    clock = np.full(len(cells), NONE)
    if not len(known) or known.min() < 0:
        return None
    if known.max() <= 1:
        clock[has] = stamps.rounded_clock(known * DAY)
    elif known.max() <= 2400 and not np.any(known % 1) and np.all(known % 100 < 60):
        clock[has] = known // 100 * HOUR + known % 100 * 60
    else:
        return None
    return clock


def counts(cells: Cells) -> tuple[Integers, Mask]:
    """Whole numbers such as an hour's, and which are marked as the repeated one, as 02X is."""
    numbers, marked = by_cell(_count, cells, np.int64).reshape(-1, 2).T
    return numbers, marked.astype(bool)


def _count(cell: str) -> tuple[int, bool]:
    """H2Q1 is the day's fifth quarter of an hour, and May the fifth month."""
    if not (match := _COUNT.fullmatch(cell)):
        return MONTHS.get(cell.lower()[:4]) or MONTHS.get(cell.lower()[:3], NONE), False
    return 4 * int(match[1]) - 4 + int(match[2]) if match[2] else int(match[1]), bool(match[3])
