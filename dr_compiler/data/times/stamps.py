"""Columns of dates and clock times, as they are written and before any zone applies."""

import datetime as dt
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Cells, Floats, Integers, Mask
from dr_compiler.data.times import zones
from dr_compiler.data.times.patterns import Pattern, patterns, shape_of
from dr_compiler.data.times.zones import DAY

NONE = -(2**30)
"""Stands for a part that a cell does not have."""

Stamps = NDArray[Any]
"""Records of `_PARTS`. With `either`, `month` and `day` are only the first and second number."""
DateOrder = Literal["day_first", "month_first", "year_first"]

_PARTS = np.dtype(
    [(name, np.int32) for name in ("year", "month", "day", "clock", "offset")]
    + [("either", np.bool_), ("repeated", np.bool_)]
)
_EXCEL_EPOCH = 25569
_FROM_1900_TO_1904 = 1462
_YEARS = (1900, 2200)


def blank(count: int) -> Stamps:
    return np.full(count, np.array((*[NONE] * 5, False, False), dtype=_PARTS))


def parse(cells: Cells, near: dt.tzinfo, spans_first: bool = False) -> tuple[Stamps, Stamps]:
    """Each cell's time, and its end if it is a span. Abbreviations are read as in `near`."""
    starts, ends = blank(len(cells)), blank(len(cells))
    shapes = shape_of("\n".join(cells)).split("\n")
    if len(shapes) != len(cells):
        shapes = [shape_of(cell).replace("\n", " ") for cell in cells]
    codes, distinct = pd.factorize(np.array(shapes, dtype=object))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(distinct, groups, strict=False):
        if found := patterns(shape, spans_first):
            text = "".join(cells[rows]).encode("ascii", "replace")
            characters = np.frombuffer(text, np.uint8).reshape(len(rows), len(shape))
            for pattern, into in zip(found, (starts, ends), strict=False):
                into[rows] = _extract(characters, pattern, near)
    # No place has that many offsets: these are spans such as 2024-01-01 08:00-09:00.
    if not spans_first and len(pd.unique(starts["offset"])) > 5:
        return parse(cells, near, spans_first=True)
    return starts, ends


def _extract(characters: NDArray[np.uint8], pattern: Pattern, near: dt.tzinfo) -> Stamps:
    def number(name: str) -> Any:
        value: Any = 0
        for position in range(*pattern.digits.get(name, (0, 0))):
            value = 10 * value + characters[:, position].astype(np.int32) - ord("0")
        return value

    stamps = blank(len(characters))
    if pattern.has_date:
        year, (first, last) = number("year"), pattern.digits["year"]
        stamps["year"] = year if last - first == 4 else year + np.where(year < 69, 2000, 1900)
        stamps["month"] = pattern.named_month or number("month") + number("either")
        stamps["day"] = number("day") + number("other")
        stamps["either"] = "either" in pattern.digits
    if pattern.has_clock:
        hour, minute, second = number("hour"), number("minute"), number("second")
        if half := pattern.half:
            hour = np.where(hour > 12, hour, hour % 12 + 12 * (half == "p"))
        clock = hour * HOUR + minute * 60 + second + (number("tenth") >= 5)
        stamps["clock"] = clock
        stamps["repeated"] = pattern.words.get("mark", "a") != "a"
        stamps[(minute > 59) | (second > 60) | (clock > 25 * HOUR)] = blank(1)
    if sign := pattern.words.get("sign"):
        offset = number("zone_hour") * HOUR + number("zone_minute") * 60
        stamps["offset"] = offset if sign == "+" else -offset
    elif label := pattern.words.get("zone"):
        if (known := zones.offset_of(label, near)) is not None:
            stamps["offset"] = known
        elif zones.region_of(label) is None:
            return blank(len(characters))
    return stamps


def from_numbers(numbers: Floats, from_1904: bool = False) -> Stamps | None:
    """Times written as 2024013115, as seconds (or less) since 1970, or as Excel's days."""
    middle, stamps = pd.Series(numbers).dropna().median(), blank(len(numbers))
    # A total below the table is no time.
    known = (numbers > middle / 2) & (numbers < middle * 2) & (middle < 4e18)
    if not known.any():
        return None
    if (packed := _unpacked(numbers[known])) is not None:
        stamps[known] = packed
    elif 20_000 < middle < 80_000:
        seconds = (numbers[known] - _EXCEL_EPOCH + from_1904 * _FROM_1900_TO_1904) * DAY
        stamps[known] = from_seconds(rounded_clock(seconds))
    elif per_second := next((n for n in (1, 1e3, 1e6, 1e9) if 3e8 < middle / n < 4e9), None):
        stamps[known] = from_seconds(np.round(numbers[known] / per_second).astype(np.int64))
        stamps["offset"][known] = 0
    else:
        return None
    return stamps


def rounded_clock(seconds: Floats) -> Integers:
    """Seconds from a fraction of a day, which a spreadsheet shows with few decimals."""
    minutes = np.round(seconds / 60) * 60
    return (minutes if np.all(abs(minutes - seconds) < 5) else np.round(seconds)).astype(np.int64)


def _unpacked(numbers: Floats) -> Stamps | None:
    width = len(str(int(numbers[0])))
    if width not in (8, 10, 12, 14) or np.any(numbers % 1):
        return None
    date, clock = np.divmod(numbers.astype(np.int64) * 10 ** (14 - width), 10**6)
    stamps = blank(len(numbers))
    stamps["year"], stamps["month"], stamps["day"] = date // 10**4, date // 100 % 100, date % 100
    if width > 8:
        stamps["clock"] = clock // 10**4 * HOUR + clock // 100 % 100 * 60 + clock % 100
    return stamps if midnights(stamps, "month_first")[1].mean() > 0.9 else None


def from_seconds(walls: Integers) -> Stamps:
    days, stamps = pd.DatetimeIndex(walls.astype("datetime64[s]")), blank(len(walls))
    stamps["year"], stamps["month"], stamps["day"] = days.year, days.month, days.day
    stamps["clock"] = walls % DAY
    return stamps


def midnights(stamps: Stamps, order: DateOrder) -> tuple[Integers, Mask]:
    """Each date's start in seconds since 1970, and whether the calendar has that date."""
    swap = stamps["either"] & (order == "day_first")
    year = stamps["year"].astype(np.int64)
    month = np.where(swap, stamps["day"], stamps["month"])
    day = np.where(swap, stamps["month"], stamps["day"])
    if order == "year_first":
        turned = (2000 + month, day, year % 100)
        year, month, day = np.where(stamps["either"], turned, (year, month, day))
    real = (year >= _YEARS[0]) & (year <= _YEARS[1]) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    following = months + np.timedelta64(1, "M")
    first, after = (m.astype("datetime64[D]").astype(np.int64) for m in (months, following))
    real &= day <= after - first
    return np.where(real, first + day - 1, 0) * DAY, real
