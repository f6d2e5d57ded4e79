"""Numbers as people and spreadsheets write them."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from dr_compiler.data.flow import flow
from dr_compiler.data.table import Cells, Floats, Integers, Table, clipped, plain
from dr_compiler.data.times.patterns import shape_of
from dr_compiler.problems import InputError, Notice

# Three letters right before a whole number are a name, such as the region NSW1.
_MONEY = r"(?:[A-Z]{0,2}\$|[€£¥₹]|(?:USD|EUR|GBP|CHF|[A-Z]{3}(?!0+ *$))(?![A-Za-z])|kr\.?)"
_UNIT = rf"(?i:[kmg]?wh?)(?:/m\^?[0²])?|%|° ?[CF]|(?:{_MONEY}|ct|¢|p)(?:/(?i:[km]wh))?"
MARK = r"\{[^{}]*\}|\*[A-Z]\*"
"""What a trend log writes after a value, as in `0 {down}` or `0 *F*`."""
_NUMBER = re.compile(
    rf"[ '=\"]*(?P<open>\()?(?P<sign>[-+−–])? ?{_MONEY}? ?(?P<inner>[-+−–(])? ?"
    r"(?P<digits>[.,]0+|0+(?:[.,' ’\u2009]0+)*[.,]?)(?P<power>[eE][-+]?0+)?(?P<after>-)?\)?"
    rf" ?(?P<unit>{_UNIT})?\)?(?: ?(?:{MARK})(?: @ \w+)?)?[ \"]*"
)
_GROUPED = {
    ".": re.compile(r"(?:0*|0{1,3}(?:,0{2,3})*,000|0{1,3}(?:[' ’\u2009]000)+)(?:\.0*)?"),
    ",": re.compile(r"(?:0*|0{1,3}(?:[.' ’\u2009]000)+)(?:,0*)?"),
}
_PLAIN = re.compile(r"[-.\deE \n]*", re.ASCII)
_SUSPECT = re.compile(r"-?[\d.]+s|#DIV/0!")  # NOAA's suspect values, and a formula's error
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SURELY_DECIMAL = re.compile(r"\.(?!\d{3}(?!\d))|(?<!\d)0?\.|\d{4}\.")
# fmt: off
_NO_VALUE = {
    "", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "n/e", "nan", "null", "none",
    "#n/a", "#nv", "missing", "unknown", "unavailable",
}
# fmt: on


@dataclass(frozen=True)
class _Form:
    """Where cells of one shape hold their number, and the decimal marks that they allow."""

    digits: slice
    power: slice
    negative: bool
    marks: str
    unit: str


@dataclass(frozen=True)
class Numbers:
    """A column's values, with NaN where there is none, and the unit written in its cells."""

    values: Floats
    unit: str = ""
    notices: tuple[Notice, ...] = ()


class UndecidedMark(InputError):
    """Nothing in the file says whether 1,234 is more or less than two."""


def is_number(cell: str) -> bool:
    return _form_of(cell) is not None


def is_blank(cell: str) -> bool:
    return plain(cell) in _NO_VALUE


def is_numeric(table: Table, name: str) -> bool:
    cells = [cell for cell in table.sample(name) if not is_blank(cell)]
    return sum(map(is_number, cells)) > len(cells) / 2


def loosely(cells: Cells) -> Floats:
    """The numbers in a time column, which has no thousands separators. Other cells are NaN."""
    codes, distinct = pd.factorize(cells)
    texts = np.array([cell.strip().replace(",", ".") for cell in distinct], dtype=object)
    values = np.asarray(pd.to_numeric(texts, errors="coerce"), dtype=float)[codes]
    return np.where(np.isfinite(values), values, np.nan)


def parse(table: Table, name: str, rows: Integers, mark: str | None) -> Numbers:
    """The numbers in these rows of a column. `mark` is the decimal mark, if the spec gives it."""
    cells = table[name][rows]
    if values := _plain_numbers(cells, mark):
        return values
    codes, distinct = pd.factorize(cells)
    first_rows = rows[np.unique(codes, return_index=True)[1]]
    forms = [_form_of(cell) for cell in distinct]
    numeric = [(cell, form) for cell, form in zip(distinct, forms, strict=True) if form]
    mark = mark or _decide_mark(table, name, numeric)
    found, notices = np.full(len(distinct), np.nan), []
    for index, (cell, form, row) in enumerate(zip(distinct, forms, first_rows, strict=True)):
        if form and mark in form.marks and np.isfinite(value := _value(cell, form, mark)):
            found[index] = value
        elif re.search(r"\d", cell) and not _SUSPECT.fullmatch(cell):
            raise _not_a_number(table, name, int(row), mark if form else None)
        elif not is_blank(cell):
            text = f"'{clipped(cell)}' in column '{name}' is no number, and counts as missing."
            notices.append(Notice(text, table.place(row)))
    units = {form.unit: row for form, row in zip(forms, first_rows, strict=True) if form}
    units.pop("", None)
    if len(units) > 1:
        first, second = list(units)[:2]
        cause = f"the numbers in column '{name}' end in both '{first}' and '{second}'."
        raise table.error(cause, "Give them all in one unit.", int(units[second]))
    return Numbers(found[codes], next(iter(units), ""), tuple(notices[:3]))


def _plain_numbers(cells: Cells, mark: str | None) -> Numbers | None:
    """The quick way, for columns that hold nothing but numbers such as -12.5 or -12,5."""
    texts = cells.tolist()
    text = "\n".join(texts)
    if "," in text and "." not in text and mark != ".":
        text = text.replace(",", ".")
        texts = text.split("\n")
    elif mark == "," and "." in text:
        return None
    if len(texts) != len(cells) or not _PLAIN.fullmatch(text):
        return None
    if mark is None and "." in text and not _SURELY_DECIMAL.search(text):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in texts])
    except ValueError:
        return None
    return None if np.isinf(values).any() else Numbers(values)


def _not_a_number(table: Table, name: str, row: int, mark: str | None) -> InputError:
    cause = f"'{clipped(table[name][row])}' in column '{name}' is not a number"
    fix = f"Correct it, or add `missing: {flow([table[name][row].strip()[:80]])}`."
    if mark is None:
        return table.error(f"{cause}.", fix, row)
    other = "," if mark == "." else "."
    if all(other in form.marks for form in map(_form_of, pd.unique(table[name])) if form):
        fix = f'Set `decimal: "{other}"`.'
    return table.error(f"{cause} with '{mark}' as the decimal mark.", fix, row)


def _decide_mark(table: Table, name: str, numeric: list[tuple[str, _Form]]) -> str:
    if mark := _evident_mark(numeric):
        return mark
    ambiguous = [cell for cell, form in numeric if _EITHER.fullmatch(cell[form.digits])]
    if not ambiguous:
        return "."
    mark = mark_of(table)
    if table.decimal_point and not any("," in cell for cell in ambiguous):
        mark = None if mark == "," else "."
    if mark:
        return mark
    row = int(np.flatnonzero(table[name] == ambiguous[0])[0])
    cause = (
        f"'{clipped(ambiguous[0])}' in column '{name}' may have a decimal mark or a thousands "
        "separator, and the file does not tell which."
    )
    raise UndecidedMark(*table.error(cause, 'Set `decimal: "."` or `decimal: ","`.', row).problems)


def mark_of(table: Table) -> str | None:
    """The decimal mark that the table's numbers show, if they agree."""
    if "mark" not in table.memo:
        columns = (pd.unique(table[name]) for name in table.names if is_numeric(table, name))
        numeric = ([(c, form) for c in cells if (form := _form_of(c))] for cells in columns)
        marks = set(map(_evident_mark, numeric)) - {None}
        table.memo["mark"] = marks.pop() if len(marks) == 1 else None
    return table.memo["mark"]


def _evident_mark(numeric: list[tuple[str, _Form]]) -> str | None:
    votes = {".": 0, ",": 0}
    for cell, form in numeric:
        digits = cell[form.digits]
        if len(form.marks) == 1:
            votes[form.marks] += 1
        elif digits[-4:-3] in votes and digits[0] == "0":
            votes[digits[-4]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _value(cell: str, form: _Form, mark: str) -> float:
    digits = re.sub(rf"[^0-9{mark}]", "", cell[form.digits]).replace(",", ".")
    value = float(digits + cell[form.power])
    return -value if form.negative else value


def _form_of(cell: str) -> _Form | None:
    # +0123,1 is a code of NOAA's: a number of tenths and a quality flag.
    return None if len(cell) > 60 or re.fullmatch(r"[-+]0\d{3},\w", cell) else _form(shape_of(cell))


@lru_cache(maxsize=4096)
def _form(shape: str) -> _Form | None:
    match = _NUMBER.fullmatch(shape)
    if match is None:
        return None
    marks = "".join(mark for mark in ".," if _GROUPED[mark].fullmatch(match["digits"]))
    negative = any(match[part] not in (None, "+") for part in ("open", "sign", "inner", "after"))
    digits, power = (slice(*match.span(part)) for part in ("digits", "power"))
    unit = (match["unit"] or "").replace("m0", "m2")
    return _Form(digits, power, negative, marks, unit) if marks else None
