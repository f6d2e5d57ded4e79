"""Finds the table among the rows of a text file or a sheet: its header, and the rows below."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise, takewhile

import numpy as np

from dr_compiler.data import limits
from dr_compiler.data.columns.numbers import is_blank, is_number, loosely
from dr_compiler.data.formats import day_rows
from dr_compiler.data.table import Cells, Table, clipped, plain
from dr_compiler.data.times.names import is_time_name
from dr_compiler.data.times.patterns import is_date, patterns_of
from dr_compiler.problems import InputError, Place, Problem

HEAD = 200
"""How many rows are searched for the header."""


@dataclass(frozen=True)
class Rows:
    file: str
    cells: list[list[str]]
    lines: Sequence[int]
    decimal_point: bool = False
    sheet: str | None = None
    free_margin: bool = False
    """Cells beside the table are notes, as on a sheet, and not the sign of a split number."""
    counts_from_1904: bool = False


def is_data(row: list[str]) -> bool:
    """Whether a row holds a date with something beside it, or mostly numbers."""
    cells = [cell for cell in row[:300] if cell.strip()]
    if len(cells) < 2:
        return False
    if any(map(is_date, cells)):
        return True
    numbers = sum(map(is_number, cells))
    numbers += bool(numbers and patterns_of(cells[0]))  # a time of day
    if numbers >= 2 and 2 * (numbers + sum(map(is_blank, cells))) >= len(cells):
        return not day_rows.slots(row)
    return any(re.fullmatch(r"\d{8,19}(\.\d+)?", cell) for cell in cells[1:]) and len(cells) > 2


def table(rows: Rows, header_line: int | None) -> Table:
    header, start = _header(rows.cells) if header_line is None else _at_line(rows, header_line)
    heading = [[" ".join(cell.split()) for cell in row] for row in rows.cells[header:start]]
    body = rows.cells[start:]
    width = _extent(heading[0]) if heading else max(map(_extent, body[:HEAD]), default=0)
    # A table with an unnamed last column, or one without a name for its row numbers.
    usual = Counter(map(_extent, filter(is_data, body[:20]))).most_common(1)
    if heading and usual and width < usual[0][0] <= len(heading[0]):
        width = usual[0][0]
    limits.check_cells(len(body) * width, Place(rows.file))
    names = _names(heading, width)
    above = [[cell.strip() for cell in row] for row in rows.cells[:header]]
    cells = _rectangle(rows, start, width)
    filled = (cells[:, :1] != "").any(axis=1)
    filled[~filled] = (cells[~filled] != "").any(axis=1)
    return Table(
        rows.file,
        names,
        cells[filled],
        lines=np.asarray(rows.lines[start:], dtype=np.int64)[filled],
        header_line=rows.lines[header] if heading else None,
        facts=_facts(above),
        title="\n".join(" ".join(filter(None, row)) for row in (*above, *_footer(body))),
        units={name: _below(heading, index) for index, name in enumerate(names)},
        decimal_point=rows.decimal_point,
    )


def _footer(body: list[list[str]]) -> list[list[str]]:
    return list(takewhile(lambda row: not _has_digits(row), reversed(body[-20:])))


def _below(heading: list[list[str]], index: int) -> str:
    """What stands between a column's name and its data."""
    return " ".join(f"({row[index]})" for row in heading[1:] if row[index:] and row[index])


def _at_line(rows: Rows, line: int) -> tuple[int, int]:
    if line == 0:
        return 0, 0
    if line not in rows.lines or not _extent(rows.cells[rows.lines.index(line)]):
        cause = "`header_line` names this line, which holds no column names."
        raise InputError(Problem(Place(rows.file, line), cause))
    header = rows.lines.index(line)
    below = rows.cells[header + 1 : header + 4]
    # Rows of units or types may stand between the names and the data.
    return header, header + 1 + next((n for n, row in enumerate(below) if _has_digits(row)), 0)


def _has_digits(row: list[str]) -> bool:
    return any(is_number(cell) or patterns_of(cell) for cell in row)


def _header(rows: list[list[str]]) -> tuple[int, int]:
    """The header's first row, and the first after it: it is the one above the most data."""
    weights: Counter[tuple[str, ...]] = Counter()
    positions: dict[tuple[str, ...], int] = {}
    names: tuple[str, ...] = ()
    for index, row in enumerate(rows[:HEAD]):
        if is_data(row):
            weights[names] += min(_extent(row), len(names) or len(row)) * _worth(row)
            positions.setdefault(names, index)
        elif _is_heading(row, len(names) if weights[names] else 0, rows[index + 1 : index + 2]):
            names = tuple(row[: _extent(row)])
            positions.setdefault(names, index)
    if not +weights:
        first = next((index for index, row in enumerate(rows) if _extent(row) > 1), 0)
        is_bare = all(map(is_number, rows[first] or [""])) and not day_rows.slots(rows[first])
        return first, first + (not is_bare)
    # Lines of metadata can look like data, but a table that has a header is the likelier.
    best = max(+weights, key=lambda names: weights[names] * (1 if names else 0.25))
    last = positions[best]
    if not best:
        return last, last
    first = last
    while first > max(0, last - 3) and _explains(rows[first - 1], rows[first]):
        first -= 1
    return first, last + 1


def _worth(row: list[str]) -> int:
    """A row with a date is far likelier to be data than a row of a site's coordinates."""
    return 4 if any(map(is_date, row[:20])) else 1


def _is_heading(row: list[str], width_in_use: int, below: list[list[str]]) -> bool:
    cells = [cell for cell in row if cell.strip()]
    narrow = _extent(row) < width_in_use / 2 and list(map(_extent, below)) != [_extent(row)]
    if _extent(row) < 2 or narrow:
        return False
    return not width_in_use or not any(map(is_number, cells)) or bool(day_rows.slots(row))


def _explains(above: list[str], row: list[str]) -> bool:
    """Whether the row above holds the names, and this one only their units or types."""
    if _extent(above) < _extent(row) or is_data(above) or any(map(is_number, above)):
        return False
    filled = [cell.strip() for cell in row if cell.strip()]
    if 2 * sum(bool(re.fullmatch(r"\[.*\]|\(.*\)", cell)) for cell in filled) >= len(filled):
        return True
    if not any(map(is_time_name, row)):
        unnamed = not row[0].strip() and not _repeats(above)
        return any(map(is_time_name, above)) or _repeats(row) or unnamed
    return _repeats(row) and not _repeats(above) and _extent(above) == _extent(row)


def _repeats(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip()]
    return len(set(filled)) < len(filled)


def _names(heading: list[list[str]], width: int) -> list[str]:
    cells = [[row[index] for row in heading if index < len(row)] for index in range(width)]
    names = [next(filter(None, each), f"column {n}") for n, each in enumerate(cells, 1)]
    names[:1] = [name.lstrip("# ") or name for name in names[:1]]
    counts, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        names[index] = f"{name} #{seen[name]}" if counts[name] > 1 else name
    return names


def _extent(row: list[str]) -> int:
    """How many cells a row has, without the empty ones at its end."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1].strip()), 0)


def _rectangle(rows: Rows, start: int, width: int) -> Cells:
    body = rows.cells[start:]
    for index in np.flatnonzero(np.fromiter(map(len, body), int, len(body)) != width).tolist():
        row = body[index]
        if _extent(row) > width and is_data(row) and not rows.free_margin:
            cause = (
                f"this row has {_extent(row)} cells, and the header names {width}: "
                f"'{clipped(row[width])}' belongs to no column."
            )
            fix = "Put quotes around cells that hold the separator, or set `header_line`."
            raise InputError(Problem(Place(rows.file, rows.lines[start + index]), cause, fix))
        body[index] = row[:width] + [""] * (width - len(row))
    cells = np.fromiter(chain.from_iterable(body), object, len(body) * width)
    return cells.reshape(len(body), width)


def _facts(above: list[list[str]]) -> dict[str, str]:
    """Metadata written as `name: value`, as two cells, or as a row of names over their values."""
    facts: dict[str, str] = {}
    for row, below in pairwise([*above, []]):
        cells = [cell for cell in row if cell]
        if len(cells) == 1:
            cells = re.split(r"\s*[:=]\s*", cells[0], maxsplit=1)
        if len(cells) == 2:
            facts.setdefault(plain(cells[0]).strip("#: "), cells[1])
        elif len(cells) > 2:
            for name, value in zip(row, below, strict=False):
                facts.setdefault(plain(name), value)
    for row in above[:3]:
        facts = _station_zone(row) | facts
    return facts


def _station_zone(row: list[str]) -> dict[str, str]:
    """A weather station's line has its number, name and state, then its zone and coordinates."""
    if len(row) < 7 or any(map(is_number, row[1:3])) or any(map(is_date, row)):
        return {}
    zone, north, east = loosely(np.array(row[3:6], dtype=object))
    fits = zone % 0.25 == 0 and abs(north) <= 90 and abs(zone - east / 15) <= 2.5
    return {"time zone": f"{zone:g}"} if fits else {}
