"""Tables with a row for each day and a column for each hour or shorter interval."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dr_compiler.data.columns.numbers import is_blank, is_number, is_numeric, loosely
from dr_compiler.data.table import Cells, Mask, Table
from dr_compiler.data.times import names as time_names
from dr_compiler.data.times.columns import WHOLE_DAYS
from dr_compiler.data.times.patterns import is_date, patterns_of

Slots = dict[int, str]
"""Columns for the parts of a day, by position, each with its time or number."""

_LABEL = re.compile(r"\d+(?:[^\d#]{1,5}\d+)*(?: ?[ap]m\b|[abx]\b|\*)?", re.IGNORECASE)
_OF_THE_DAY = re.compile(
    r"\b(total\w*|sum|summe|gesamt\w*|mean|av[eg]\w*|min\w*|max\w*|peak|daily)\b"
)


def slots(names: list[str]) -> dict[str, Slots]:
    """The runs of columns that each cover a day, by what their names share, such as `kWh`."""
    if len(names) < 23:
        return {}
    families: dict[str, Slots] = defaultdict(dict)
    copies = Counter(name.partition(" #")[2] for name in names)
    for index, name in enumerate(names):
        text, _, copy = name.strip().partition(" #")
        if labels := list(_LABEL.finditer(text)):
            label = max(reversed(labels), key=lambda match: len(match[0]))
            shared = f"{text[: label.start()]} {text[label.end() :]}"
            shared = " ".join(re.sub(r"[_:.-]|\(\s*\)|\[\s*\]", " ", shared).split())
            # One repeated label is the repeated hour, and a whole day of them is another run.
            families[f"{shared} #{copy}" if copy and copies[copy] >= 23 else shared][index] = label[
                0
            ]
        elif copy:
            families[text][index] = copy
    return {
        shared: dict(zip(family, times, strict=True))
        for shared, family in families.items()
        if not time_names.is_thing(shared) and (times := _times([*family.values()]))
    }


def _times(labels: list[str]) -> list[str] | None:
    """The labels as clock times or as a count, if they run through a day."""
    if len(labels) < 23:
        return None
    if all((found := patterns_of(label)) and not found[0].has_date for label in labels):
        return labels
    if len(labels) not in WHOLE_DAYS:
        return None
    numbers = [tuple(map(int, re.findall(r"\d+", label))) for label in labels]
    firsts = list(dict.fromkeys(number[0] for number in numbers))
    counted = firsts[0] <= 1 and firsts == list(range(firsts[0], firsts[-1] + 1))
    if all(len(number) == 1 for number in numbers):
        if counted and len(firsts) >= len(labels) - 1:
            return labels
        minutes = [n // 100 * 60 + n % 100 for (n,) in numbers]
        step = 60 // WHOLE_DAYS[len(labels)]
        counted = minutes[0] <= step and set(np.diff(minutes)) == {step}
    else:  # such as H1Q1, H1Q2
        counted &= len(firsts) in (23, 24, 25) and all(a < b for a, b in pairwise(numbers))
        counted &= not any(map(is_number, labels))
    return [str(n) for n in range(1, len(labels) + 1)] if counted else None


def unfolded(table: Table) -> Table:
    """The table with a row for each interval. Any other kind of table comes back as it is."""
    runs = slots(_numbered_after_the_date(table))
    labels = max((list(run.values()) for run in runs.values()), key=len, default=[])
    runs = {shared: run for shared, run in runs.items() if len(run) == len(labels)}
    others = [n for i, n in enumerate(table.names) if not any(i in run for run in runs.values())]
    if not runs or any(_has_times(table, name) for name in others):
        return table
    # A day's total or mean is not a value of any of its intervals.
    kept = [
        n for n in others if not (_OF_THE_DAY.search(time_names.spaced(n)) and is_numeric(table, n))
    ]
    by_clock = bool(patterns_of(labels[0]))
    time = "time" if by_clock else "hour" if len(labels) <= 25 else "period"
    if by_clock and time_names.edge_of(next(iter(runs))) == "end":
        time = "time ending"
    columns = {
        f"{n} #1" if n.casefold() == time else n: np.repeat(table[n], len(labels)) for n in kept
    }
    columns[time] = np.tile(np.array(labels, dtype=object), len(table))
    cells = [table.cells[:, list(run)] for run in runs.values()]
    for shared, values in zip(runs, cells, strict=True):
        columns[_value_name(shared, list(columns))] = values.ravel()
    real = np.ones(cells[0].size, dtype=bool) if by_clock else _within_the_day(cells[0]).ravel()
    return replace(
        table,
        names=list(columns),
        cells=np.column_stack(list(columns.values()))[real],
        lines=None if table.lines is None else np.repeat(table.lines, len(labels))[real],
        aliases={"value": list(columns)[-len(runs)]},
        memo={},
    )


def _numbered_after_the_date(table: Table) -> list[str]:
    """The columns' names. With no header, the numbers that follow a row's date count from one."""
    if len(table.names) < 23 or not all(re.fullmatch(r"column \d+", n) for n in table.names):
        return table.names
    row = table.cells[len(table) // 2]
    dates = [i for i, cell in enumerate(row) if is_date(cell) or re.fullmatch(r"20\d{6}", cell)]
    numbers = [i for i, cell in enumerate(row) if is_number(cell) and dates and i > dates[0]]
    return [str(numbers.index(i) + 1) if i in numbers else "" for i in range(len(row))]


def _value_name(shared: str, taken: list[str]) -> str:
    only_time = len(shared.partition("#")[0].strip()) < 2 or time_names.is_only_time(shared)
    name = "value" if only_time else shared
    used = {each.casefold() for each in taken}
    options = (name, f"hourly {name}", *(f"{name} #{n}" for n in range(2, len(taken) + 3)))
    return next(option for option in options if option.casefold() not in used)


def _within_the_day(cells: Cells) -> Mask:
    """Which of each day's numbered cells it has. A table wide enough for 25 h pads the others."""
    count, per_hour = cells.shape[1], WHOLE_DAYS[cells.shape[1]]
    blank = np.vectorize(is_blank, otypes=[bool])(cells[:, 23 * per_hour :])
    extra = loosely(cells[:, 24 * per_hour :].ravel()).reshape(len(cells), count - 24 * per_hour)
    padded = ~np.nan_to_num(extra).any(axis=1) & (len(cells) > 1 or blank[:, per_hour:].all())
    hours = np.where(blank.all(axis=1), 23, np.where(padded, 24, 25))
    return np.arange(count) < per_hour * hours[:, None]


def _has_times(table: Table, name: str) -> bool:
    """Whether rows have times of their own, so that the numbered columns are meters or flats."""
    cells = table.sample(name)
    clocks = {
        cell[slice(*found[0].digits["hour"])]
        for cell in cells
        if (found := patterns_of(cell)) and found[0].has_clock
    }
    if time_names.part_of(name) in ("hour", "period"):
        return len(set(cells)) > 2 and len(table) > 22
    of_the_day = time_names.is_aside(name) or _OF_THE_DAY.search(time_names.spaced(name))
    return len(clocks) > 2 and (is_date(cells[0]) or ":" in cells[0]) and not of_the_day
