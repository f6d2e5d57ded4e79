"""Tells 01/02 from 02/01, from the whole file."""

import datetime as dt
import re
from pathlib import PurePath

import numpy as np

from dr_compiler.data.table import Integers, Table, clipped
from dr_compiler.data.times import columns, stamps
from dr_compiler.data.times.names import Moment
from dr_compiler.data.times.patterns import patterns_of
from dr_compiler.data.times.stamps import NONE, DateOrder
from dr_compiler.data.times.stated_zone import shows_changes
from dr_compiler.data.times.zones import DAY
from dr_compiler.problems import InputError

ORDERS: tuple[DateOrder, ...] = ("day_first", "month_first")
Readings = dict[DateOrder, Integers]
"""The same clock times, read in each order."""


class UndecidedOrder(InputError):
    """The file does not tell. Together with others of its glob, its `readings` may."""

    readings: Readings


def decide(table: Table, moments: list[Moment], zone: dt.tzinfo) -> DateOrder | None:
    """None if no date in the file leaves its order open."""
    names = list(dict.fromkeys(moment["date"] for moment in moments if "date" in moment))
    written = [columns.stamps_in(table, name, zone)[0] for name in names]
    if not any(each["either"].any() for each in written):
        return None
    dates = np.concatenate(written)
    _refuse_half_converted(table, names[0], written[0])
    cell = table[names[0]][np.argmax(written[0]["either"])]
    if _has_year_first(cell, dates[dates["either"]]):
        return "year_first"
    read = {order: stamps.midnights(dates, order) for order in ORDERS}
    unreal = {order: int(np.sum(~real & dates["either"])) for order, (_, real) in read.items()}
    if len(set(unreal.values())) > 1:
        return min(ORDERS, key=unreal.__getitem__)
    clock, real = dates["clock"], read["day_first"][1]
    if "clock" in moments[0]:
        clock = np.tile(columns.stamps_in(table, moments[0]["clock"], zone)[0]["clock"], len(names))
    readings = {order: (days + clock.clip(0))[real] for order, (days, _) in read.items()}
    if np.array_equal(*readings.values()):
        return None
    firsts = {order: walls[: len(walls) // len(names)] for order, walls in readings.items()}
    order = (
        _by_header(names)
        or _only([order for order in ORDERS if shows_changes(zone, firsts[order]) > 0])
        or by_continuity(readings)
        or _by_file_name(table.file, readings)
    )
    if any("dot" in pattern.words for pattern in patterns_of(cell)):
        # Nearly everyone who writes dots puts the day first.
        order = None if order == "month_first" else "day_first"
    if order is None:
        raise _undecided(table, names[0], written[0], readings)
    return order


def _has_year_first(cell: str, dates: stamps.Stamps) -> bool:
    """Whether the last of three short numbers, as in 24-07-13, counts the days."""
    first, last = next((p.digits.get("year", (0, 0)) for p in patterns_of(cell)), (0, 0))
    variety = {part: len(np.unique(dates[part])) for part in ("year", "month", "day")}
    return last - first == 2 and variety["year"] > max(variety["month"], variety["day"])


def by_continuity(readings: Readings) -> DateOrder | None:
    """The order in which day follows day, where the other would leap a month each time."""
    leaps = {order: np.diff(np.unique(walls // DAY)) for order, walls in readings.items()}
    # Rows for 01/01, 01/02 and 01/03 alone may as well be months as days.
    if any(len(each) in (0, len(readings[order]) - 1) for order, each in leaps.items()):
        return None
    close = _only([order for order in ORDERS if leaps[order].max() <= 4])
    return close if max(each.max() for each in leaps.values()) > 20 else None


def _by_header(names: list[str]) -> DateOrder | None:
    header = " ".join(names).lower()
    if re.search(r"\b(dd?|tt|jj)[/-]mm?\b", header):
        return "day_first"
    return "month_first" if re.search(r"\bmm?[/-]dd?\b", header) else None


def _by_file_name(file: str, readings: Readings) -> DateOrder | None:
    named = set(re.findall(r"(?<!\d)(\d{4})[-_]?(\d\d)[-_]?(\d\d)(?!\d)", PurePath(file).name))
    first = {order: np.datetime64(int(walls.min()), "s") for order, walls in readings.items()}
    return _only([o for o in ORDERS if tuple(str(first[o])[:10].split("-")) in named])


def _only(orders: list[DateOrder]) -> DateOrder | None:
    return orders[0] if len(orders) == 1 else None


def _refuse_half_converted(table: Table, name: str, written: stamps.Stamps) -> None:
    """A spreadsheet of the other order swaps the dates that it can, and leaves the rest text."""
    either, settled = written[written["either"]], (written["year"] != NONE) & ~written["either"]
    days = written["day"][settled]
    unconvertible = np.maximum(either["day"], either["month"]) > 12
    if len(days) and len(either) and days.max() <= 12 and unconvertible.all():
        raise table.error(
            f"column '{name}' holds some dates as text and others as a spreadsheet's dates, "
            "whose day and month it has probably swapped.",
            "Use the file as it was downloaded.",
            int(np.argmax(settled)),
        )


def _undecided(table: Table, name: str, written: stamps.Stamps, readings: Readings) -> InputError:
    row = int(np.argmax(written["either"] & (written["day"] != written["month"])))
    cause = (
        f"'{clipped(table[name][row])}' may have the day or the month first, and nothing in the "
        "file tells which."
    )
    fix = "Set `date_order: day_first` or `date_order: month_first`."
    error = UndecidedOrder(*table.error(cause, fix, row).problems)
    error.readings = readings
    return error
