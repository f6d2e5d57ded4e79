"""What a file says of its times in words: in its title, its comments or a column."""

import re

import numpy as np
import pandas as pd

from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Integers, Table, plain
from dr_compiler.data.times import names
from dr_compiler.data.times.names import Edge

_SPAN = (
    r"(?:averaging |measurement |time |trading )?(?:period|interval|hour|half hour|time ?step)s?"
)
_STAMP = r"(?:stamps?|stempel|horodat\w+) [^\n,;]{1,40} "
_EDGES: dict[Edge, str] = {
    "end": rf"\bend(?:ing)? of (?:the |each |its |an? )?{_SPAN}|{_SPAN}[- _]ending"
    rf"|(?:preceding|previous) (?:{_SPAN}|\d+[- ]min\w*)|{_STAMP}(?:end|ende|einde|fin)"
    r"|intervallende|ende de[sr] \w*(?:intervalls|viertelstunde|periode)|convention\W+end",
    "start": rf"\b(?:start|beginning) of (?:the |each |its |an? )?{_SPAN}"
    rf"|{_SPAN}[- _](?:beginning|starting)|intervallbeginn|{_STAMP}(?:start|begin\w*|début)",
}
_LENGTH_NAME = re.compile(
    r"\b((time |reading |data |sampling )?(interval|resolution|duration|step)( length| size| code)?"
    r"|granularity|intervall|auflösung|dauer|pas)( in)?( \w*(minutes?|mins?|seconds?|secs?))?$"
)
_SECONDS_IN = {"s": 1, "m": 60, "h": HOUR}
_LENGTH = re.compile(
    r"(?:pt)?(\d{1,4})(?:[.,]0+)?[- ]?(?:(s)(?:ec\w*)?|(m)(?:in\w*)?|(h)(?:ours?|rs?)?)?\.?"
)


def edge(table: Table, column: str) -> Edge | None:
    """The edge of its interval that a time is said to be, as in `Averaging: end of period`."""
    said = "\n".join([table.title, column, *table.facts.values()]).casefold()
    # `Billing period ending 31 July` is about the whole file.
    dated = r"(?!s?\W*((on|at) )?(\d\d?[-/. ]|\d{4}|\w+ \d\d?,))"
    found = [
        edge
        for edge, words in _EDGES.items()
        if re.search(rf"(?<!billing )(?:{words})\b{dated}", said)
    ]
    return found[0] if len(found) == 1 else None


def lengths(table: Table, column: str, time: list[str]) -> Integers | None:
    """Each row's length in seconds, or 0, where a column gives the lengths of this one's values."""
    name = table.beside(column, _LENGTH_NAME)
    if name is None or name in time:
        return None
    codes, distinct = pd.factorize(table[name])
    seconds = np.array([_seconds(cell, name) for cell in distinct], dtype=np.int64)
    # A column that counts the intervals has many values, and their lengths have few.
    return seconds[codes] if seconds.any() and len(distinct) <= 8 else None


def usual_length(table: Table) -> int | None:
    """The intervals' length in seconds, where the metadata gives it."""
    for name, text in table.facts.items():
        if _LENGTH_NAME.match(names.spaced(name)) and (seconds := _seconds(text, name)):
            return seconds
    return None


def _seconds(cell: str, name: str) -> int:
    if clock := re.fullmatch(r"0?([01]):([0-5]\d)(?::00)?", cell.strip()):
        return int(clock[1]) * HOUR + int(clock[2]) * 60
    if not (match := _LENGTH.fullmatch(plain(cell))):
        return 0
    number, named = int(match[1]), re.search(r"\b(?:(s)(?:ec\w*)?|(m)in\w*)\b", names.spaced(name))
    if unit := match[2] or match[3] or match[4] or (named and (named[1] or named[2])):
        return number * _SECONDS_IN[unit]
    return {15: 900, 30: 1800, 60: HOUR}.get(number, number * (number in (300, 900, 1800, HOUR)))
