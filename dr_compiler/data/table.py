"""A table of text cells, which every format becomes before its meaning is worked out."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dr_compiler.problems import InputError, Notice, Place, Problem, did_you_mean

Cells = NDArray[np.object_]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_CODE_PAGES = [
    f"cp{n}" for n in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)
]


@dataclass(eq=False)
class Table:
    """Named columns, and what the file says about them elsewhere."""

    file: str
    names: list[str]
    cells: Cells
    """Text, by row and column."""
    lines: Integers | None = None
    """Each row's line, in formats that have lines."""
    header_line: int | None = None
    sheet: str | None = None
    facts: dict[str, str] = field(default_factory=dict)
    """Named values outside the rows, by `plain` name."""
    title: str = ""
    """The text above the header and below the rows."""
    units: dict[str, str] = field(default_factory=dict)
    """Units that are stated apart from the columns' names."""
    fixed_units: bool = False
    """The format defines the units, so no declared one can overrule them."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Other names for columns, by `plain` name."""
    decimal_point: bool = False
    """The format makes 1.234 a little more than one."""
    guessed_encoding: bool = False
    typical_year: bool = False
    counts_from_1904: bool = False
    """A spreadsheet's serial dates do, and not from 1900."""
    notices: tuple[Notice, ...] = ()
    """What was amiss with the file as a whole."""
    date_order: str | None = None
    """How its dates were last read, if they leave that open."""
    memo: dict[Any, Any] = field(default_factory=dict)
    """What has been parsed, for the next series that reads this table."""

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, name: str) -> Cells:
        return self.cells[:, self.names.index(name)]

    def with_column(self, name: str, cells: object) -> "Table":
        """With this column added, or in the place of the one of that name."""
        names = list(dict.fromkeys([*self.names, name]))
        wider = np.pad(self.cells, ((0, 0), (0, len(names) - len(self.names))))
        wider[:, names.index(name)] = cells
        return replace(self, names=names, cells=wider, memo={})

    def place(self, row: int | None = None) -> Place:
        if row is None or self.lines is None:
            return Place(self.file, self.header_line if row is None else None)
        return Place(self.file, int(self.lines[row]))

    def where_is(self, row: int) -> str:
        """A row's position, to name in a sentence."""
        position = f"record {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return position if self.sheet is None else f"{position} of '{self.sheet}'"

    def error(self, cause: str, fix: str = "", row: int | None = None) -> InputError:
        if row is not None and (self.lines is None or self.sheet is not None):
            cause = f"in {self.where_is(row)}, {cause}"
        return InputError(Problem(self.place(row), cause, fix))

    def sample(self, name: str, size: int = 60) -> list[str]:
        """Filled cells from all over a column."""
        cells = self[name]
        spread = cells[np.linspace(0, len(cells) - 1, min(size, len(cells))).astype(int)]
        return [text for cell in spread if (text := cell.strip())]

    def spellings(self, text: str) -> set[str]:
        """The `plain` forms of a text, also as it would look in a misjudged code page."""
        forms = {plain(text)}
        for page in _CODE_PAGES if self.guessed_encoding else ():
            with suppress(UnicodeEncodeError):
                forms.add(plain(text.encode(page).decode("cp1252", "replace")))
        return forms

    def matches(self, wanted: str) -> list[str]:
        """The columns of that name, whatever its case and spaces, with or without the unit."""
        if wanted in self.names:
            return [wanted]
        forms = self.spellings(wanted)
        return (
            [name for name in self.names if plain(name) in forms]
            or [name for name in self.names if forms & _shortened(name)]
            or [self.aliases[form] for form in forms if form in self.aliases]
            or [name for name in self.names if plain(name) == plain(wanted.replace("_", " "))]
        )

    def column(self, wanted: str, key: str, at: Place | None = None) -> str:
        """The one column that the spec's `key` means. `at` is where the spec says so."""
        found = self.matches(wanted)
        if len(found) == 1:
            return found[0]
        place, file = at or self.place(), self.file if at else "the file"
        if found:
            cause = f"{file} has several columns named like '{wanted}'."
            raise InputError(Problem(place, cause, f"Set `{key}` to one of {quoted(found)}."))
        fix = did_you_mean(wanted, self.names, "columns")
        raise InputError(Problem(place, f"{file} has no column '{wanted}'.", fix))

    def beside(self, name: str, kind: re.Pattern[str]) -> str | None:
        """The column that says something of column `name`, such as its unit or its quality.

        `kind` matches the end of such a column's name. What comes before must be this column's.
        """
        own, general = words(re.split(r"[(\[#]", name.rpartition(".")[2])[0]), []
        for other in self.names:
            spaced = " ".join(words(re.split(r"[(\[#]", other.rpartition(".")[2])[0]))
            if other != name and (match := kind.search(spaced)):
                before = spaced[: match.start()].split()
                if before and before == own[: len(before)] and "#" not in other:
                    return other
                general += [] if before else [other]
        later = [other for other in general if self.names.index(other) > self.names.index(name)]
        return next(iter(later or general), None)

    def fact(self, *names: str) -> str | None:
        return next((self.facts[name] for name in names if self.facts.get(name)), None)


def table_of(file: str, columns: Mapping[str, Iterable[str]], **known: Any) -> Table:
    """A table from columns of equal length."""
    cells = np.array([list(column) for column in columns.values()], dtype=object, ndmin=2).T
    return Table(file, list(columns), cells, **known)


def distinct(times: Integers) -> Integers:
    """In order. For times, which are mostly in order already, `np.unique` is far slower."""
    ordered = np.sort(times, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]


def by_cell(read: Callable[[str], object], cells: Cells, dtype: type) -> NDArray[Any]:
    """What `read` makes of each cell. It is called once for all that have the same text."""
    codes, texts = pd.factorize(cells)
    return np.array([read(text) for text in texts], dtype=dtype)[codes]


def plain(text: str) -> str:
    """Text without the differences that people do not see or mean."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(name: str) -> list[str]:
    """The words of `GMTIntervalEnd` or `datetime_beginning_utc`, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def quoted(names: Iterable[str], most: int = 12) -> str:
    listed = [f"'{clipped(name)}'" for name in names]
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more


def clipped(cell: str) -> str:
    """A cell as a message can show it."""
    text = "".join(c if c.isprintable() else " " for c in cell.strip()[:81])
    return text if len(text) <= 80 else text[:77] + "..."


def _shortened(name: str) -> set[str]:
    """A name without its unit, and without the path that leads to it in a JSON record."""
    return {plain(re.split(r"[(\[#]", plain(name))[0]), plain(name.rpartition(".")[2])} - {""}
