"""Which of a table's rows belong to a series."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from dr_compiler.data.columns.numbers import is_blank, is_number, loosely
from dr_compiler.data.table import Cells, Integers, Mask, Table, by_cell, clipped, plain, quoted
from dr_compiler.problems import InputError, Notice, Place, Problem, did_you_mean

TRUE = {"true", "wahr", "vrai", "verdadero", "yes", "y", "ja", "1"}
FALSE = {"false", "falsch", "faux", "falso", "no", "n", "nein", "0"}
_TOTAL = re.compile(r"(?i)total|\bsum|gesamt|average|\bavg|mean|mittel|\bm(in|ax)(imum)?\b")


def registers(table: Table, where: Mapping[str, object], at: Place) -> Integers:
    """For each row, which combination of the values in `where` it holds, or -1 for none.

    Values match whatever their case, spaces or spelling of a number.
    """
    found = np.zeros(len(table), dtype=np.int64)
    for wanted, given in where.items():
        name, chosen = table.column(wanted, "where", at), found >= 0
        listed = given if isinstance(given, tuple | list) else [given]
        codes, distinct = pd.factorize(table[name])
        position = np.full(len(table), -1)
        for index, value in enumerate(map(str, listed)):
            holds = _equal(table, distinct, value)[codes]
            position[holds] = index
            if not (chosen & holds).any():
                others = " that the rest of `where` keeps" if holds.any() else ""
                cause = f"{table.file} has no row{others} with '{value}' in column '{name}'."
                choices = map(clipped, pd.unique(table[name][chosen])[:5000])
                raise InputError(Problem(at, cause, did_you_mean(value, choices, "values")))
        found = np.where(chosen & (position >= 0), found * len(listed) + position, -1)
    return found


def _equal(table: Table, cells: Cells, value: str) -> Mask:
    texts = [plain(cell) for cell in cells]
    spellings = table.spellings(value)
    same = np.array([text in spellings for text in texts], dtype=bool)
    if same.any():
        return same
    for group in (TRUE, FALSE):
        if plain(value) in group - {"0", "1"}:
            return np.array([text in group for text in texts], dtype=bool)
    return loosely(cells) == loosely(np.array([value], dtype=object))[0]


def with_data(
    table: Table, timed: Mask, chosen: Mask, time: list[str], column: str
) -> tuple[Integers, list[Notice]]:
    """The chosen rows, without titles, totals, and other tables that share the file.

    A value whose time cannot be read is an error.
    """
    last_timed = np.flatnonzero(timed)[-1] if timed.any() else len(table)
    header = [plain(name.partition(" #")[0]) for name in table.names]
    headings: dict[int, bool] = {0: True}
    ours = True
    for row in np.flatnonzero(~timed).tolist():
        cells, value = table.cells[row], table[column][row]
        when = " ".join(table[name][row].strip() for name in time).strip()
        meant_as_time = bool(re.search(r"\d", when))
        among_data = ours and chosen[row] and (row < last_timed or meant_as_time)
        if when and not meant_as_time and not is_blank(value) and not any(map(is_number, cells)):
            headings[row] = ours = list(map(plain, cells)) == header
        elif among_data and is_number(value) and not any(map(_TOTAL.search, cells)):
            raise unreadable_time(table, time, row)
    sections = np.searchsorted(list(headings), np.arange(len(table)), side="right") - 1
    in_ours = np.array(list(headings.values()))[sections]
    notices = []
    if len(foreign := np.flatnonzero(timed & chosen & ~in_ours)):
        text = (
            "Another table begins here, under a different header, and is left out. To read it, "
            "set `header_line` to this line."
        )
        notices.append(Notice(text, table.place(list(headings)[sections[foreign[0]]])))
    return np.flatnonzero(timed & chosen & in_ours), notices


def blocks(table: Table) -> Integers:
    """For each row, how often the header has been repeated above it."""
    repeats = [by_cell(str.strip, table[name], object) == name for name in table.names[:2]]
    return np.cumsum(np.any(repeats, axis=0))


def first_block(
    table: Table, used: Integers, walls: Integers, column: str
) -> tuple[Integers, list[Notice]]:
    """Only the rows under the first header, if blocks give other values for the same times."""
    block = blocks(table)[used]
    if not block.any() or block.all():
        return used, []
    cells = pd.DataFrame({"block": block, "value": table[column][used]})
    rival_times = (cells.groupby(walls[used]).nunique() > 1).all(axis=1).sum()
    if 2 * rival_times <= np.unique(block, return_counts=True)[1].min():
        return used, []
    text = "Blocks of this file repeat their times, so drc reads only that at `header_line`."
    return used[block == 0], [Notice(text, table.place())]


def unreadable_time(table: Table, time: list[str], row: int) -> InputError:
    when = clipped(" ".join(table[name][row].strip() for name in time))
    if not when:
        return table.error(
            f"this row has no time in {quoted(time)}.", "Add it, or remove the row.", row
        )
    cause = f"'{when}' in {quoted(time)} is not a real time"
    if table.date_order:
        cause += f" with the {table.date_order.replace('_', ' ')}"
    return table.error(f"{cause}.", "Correct it, or remove the row.", row)
