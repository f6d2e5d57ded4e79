"""Gives dates to rows that have none: the title's day, or the days of a typical year."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dr_compiler.data.columns.numbers import is_number
from dr_compiler.data.table import Table
from dr_compiler.data.times import columns, names
from dr_compiler.data.times.patterns import is_date, patterns_of
from dr_compiler.data.times.zones import DAY
from dr_compiler.problems import Notice

_DATE = re.compile(
    r"(?<![\w./-])(\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|\d\d?\.? [^\W\d]{3,9} \d{4}"
    r"|[^\W\d]{3,9} \d\d?,? \d{4})(?!\d)(?P<clock>[-T, ]+\d\d?:\d\d)?"
)
_NO_YEAR = re.compile(
    r"\s*(\d\d?([-/.])\d\d?|[^\W\d]{3,9}[-. ]+\d\d?|\d\d?[-. ]+[^\W\d]{3,9})\.?((?:[ T,].*)?)"
)
_LEAP_DAY = re.compile(r"(?i)\b(0?2\W29|29\W0?2|29\W+f[eé]|f[eé]\w+\W+29)(?!\d)")
_DAYS_IN = {days * 24 * per_hour: days for days in (365, 366) for per_hour in (1, 2, 4, 6, 12)}


def dated(table: Table) -> Table:
    kinds = {kind: name for name, kind in columns.kinds(table).items()}
    if kinds.keys() & {"date", "datetime", "year"}:
        return table
    if kinds.keys() >= {"month", "day"} or "day_of_year" in kinds:
        days = (
            table[kinds["month"]] + "/" + table[kinds["day"]] if "day_of_year" not in kinds else []
        )
        leap = _LEAP_DAY.search(" ".join(days)) or _DAYS_IN.get(len(table)) == 366
        return _typical(table.with_column("year", "2000" if leap else "2001"))
    if name := next((name for name in table.names if _lacks_its_year(table, name)), None):
        year = "2000" if _LEAP_DAY.search(" ".join(table[name])) else "2001"
        return _typical(table.with_column(name, [_in_year(cell, year) for cell in table[name]]))
    if days := _DAYS_IN.get(len(table)):
        first = np.datetime64("2000" if days == 366 else "2001", "s")
        times = first + np.arange(len(table)) * (days * DAY // len(table))
        return _typical(table.with_column("start by the row's number", times.astype(str)))
    written = list(_title_dates(f"{table.title}\n{table.sheet or ''}"))
    # A date with a time of day is more likely that of the download.
    titled = {date for date, timed in written if not timed} or {date for date, _ in written}
    if len(titled) == 1 and kinds.keys() & {"clock", "hour", "period"}:
        return table.with_column("date in the title", titled.pop())
    return table


def _typical(table: Table) -> Table:
    text = "The rows name no year, so drc reads them as a typical year."
    notices = (*table.notices, Notice(text, table.place()))
    return replace(table, typical_year=True, notices=notices)


def _in_year(cell: str, year: str) -> str:
    found = _NO_YEAR.fullmatch(cell)
    return f"{found[1]}{found[2] or ' '}{year}{found[3]}" if found else cell


def _lacks_its_year(table: Table, name: str) -> bool:
    """12.07 is a number and 12-13 an hour, but 12/07 is a date."""
    cells = table.sample(name)
    open_to_it = (x for x in cells if "/" in x or not (patterns_of(x) or is_number(x)))
    return sum(is_date(_in_year(cell, "2000")) for cell in open_to_it) > len(cells) / 2


def _title_dates(title: str) -> Iterator[tuple[str, bool]]:
    for line in title.splitlines():
        since = 0
        for match in _DATE.finditer(line):
            if is_date(match[1]) and not names.is_aside(line[since : match.start()]):
                yield match[1], bool(match["clock"])
            since = match.end()
