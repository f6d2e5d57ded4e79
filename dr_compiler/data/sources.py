"""Finds a series' files and tables, and reads each file only once."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from dr_compiler.data import formats, limits
from dr_compiler.data.columns.numbers import UndecidedMark, mark_of
from dr_compiler.data.table import Table, plain, quoted
from dr_compiler.data.times.columns import kinds
from dr_compiler.data.times.date_order import ORDERS, UndecidedOrder, by_continuity
from dr_compiler.problems import InputError, NoData, Place, Problem, did_you_mean, nearby
from dr_compiler.spec.sections.tables import TableKeys

Keys = TypeVar("Keys", bound=TableKeys)
Result = TypeVar("Result")

FETCHED = ".fetched.csv"
"""Ends the name of the file that holds a feed's rows beside a user's own. No glob matches it."""


@dataclass(frozen=True)
class Setting:
    """What reading a series needs from the rest of the spec."""

    zone: dt.tzinfo
    currency: str
    at: Callable[[str], Place]
    """Where one of the series' keys stands."""
    year: int | None = None
    """The year on which a typical year is laid. None leaves it in a year of its own."""
    years_after: int = 1
    """On how many years after that one it is laid too."""
    is_sunshine: bool = False
    """Whether the series is zero at night."""


@dataclass
class Files:
    """The files that have been read, or have failed."""

    _loaded: dict[tuple[object, ...], list[Table] | InputError] = field(default_factory=dict)

    def tables(self, path: Path, keys: TableKeys) -> list[Table]:
        key = path, keys.encoding, keys.separator, keys.header_line
        if key not in self._loaded:
            try:
                self._loaded[key] = formats.load(path, keys)
            except InputError as error:
                self._loaded[key] = error
        if isinstance(loaded := self._loaded[key], InputError):
            raise loaded
        return loaded

    def select(
        self,
        paths: list[Path],
        keys: TableKeys,
        column: str | None,
        setting: Setting,
        narrow: Callable[[list[Table]], list[Table]] = list,
    ) -> list[Table]:
        """The tables that a series reads. `narrow` picks among a file's, unless `sheet` does."""
        tables, problems = [], list[Problem]()
        for path in paths:
            try:
                found = self.tables(path, keys)
                found = narrow(found) if keys.sheet is None and len(found) > 1 else found
                tables += _sheets(found, keys.sheet, column, setting)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems[:10])
        return tables


def paths_of(pattern: Path, at: Place) -> list[Path]:
    """The file, or the files that a glob matches, by name."""
    try:
        if pattern.is_file():
            return [pattern]
        # The folders that exist are no part of the glob, whatever brackets their names hold.
        base = next(folder for folder in pattern.parents if folder.is_dir())
        matches = base.glob(str(pattern.relative_to(base)))
        found = sorted(islice(filter(_is_data, matches), limits.FILES + 1))
        if not found:
            raise InputError(_not_found(pattern, at))
    except (OSError, ValueError, StopIteration):
        raise InputError(Problem(at, f"'{pattern}' is not a path that can be read.")) from None
    if len(found) > limits.FILES:
        cause = f"'{pattern}' matches more than {limits.FILES:,} files, drc's limit for a series."
        raise InputError(Problem(at, cause, "Narrow the glob."))
    return found


def _is_data(path: Path) -> bool:
    name = path.name
    return path.is_file() and not (name.startswith(("~$", ".")) or name.endswith(FETCHED))


def _not_found(pattern: Path, at: Place) -> Problem:
    if pattern.is_dir():
        return Problem(at, f"'{pattern}' is a folder.", f"Name a file, or a glob: {pattern}/*.csv.")
    beside = sorted(p.name for p in pattern.parent.glob("*") if p.is_file())
    globbed = re.search(r"[*?]", str(pattern))
    cause = f"no file matches '{pattern}'." if globbed else f"there is no file '{pattern}'."
    if path := nearby(pattern.name, Path(at.file).parent):
        return NoData(at, cause, f"Paths start from the file that holds them: try '{path}'.")
    return NoData(at, cause, did_you_mean(pattern.name, beside, "files there"))


def _sheets(
    tables: list[Table], sheet: str | None, column: str | None, setting: Setting
) -> list[Table]:
    """The named sheet, or else those that have the column, such as one for each month."""
    if sheet is not None:
        if named := [table for table in tables if plain(table.sheet or "") == plain(sheet)]:
            return named
        fix = did_you_mean(sheet, filter(None, (table.sheet for table in tables)), "sheets")
        cause = f"{tables[0].file} has no sheet '{sheet}' with data."
        raise InputError(Problem(setting.at("sheet"), cause, fix))
    if len(tables) == 1:
        return tables
    dated = [t for t in tables if {"date", "datetime", "year"} & set(kinds(t).values())] or tables
    if column is not None and (holding := [table for table in dated if table.matches(column)]):
        return holding
    largest = max(dated, key=lambda table: table.cells.size)
    return [table for table in dated if table.names == largest.names]


def read_each(
    tables: list[Table], keys: Keys, read: Callable[[Table, Keys], Result]
) -> list[Result]:
    """Reads every table. What one leaves open about its dates or numbers, the others may settle."""
    results, errors = [], []
    for table in tables:
        try:
            results.append(read(table, keys))
        except InputError as error:
            errors.append(error)
    if len(tables) > 1 and (settled := _settled_by_all(tables, errors)):
        return read_each(tables, keys.model_copy(update=settled), read)
    if errors:
        raise InputError(*(problem for error in errors[:10] for problem in error.problems))
    return results


def _settled_by_all(tables: list[Table], errors: list[InputError]) -> dict[str, str]:
    settled = {}
    if undecided := [error.readings for error in errors if isinstance(error, UndecidedOrder)]:
        joined = {order: np.concatenate([each[order] for each in undecided]) for order in ORDERS}
        orders = {table.date_order for table in tables} - {None}
        settled["date_order"] = orders or {by_continuity(joined)} - {None}
    if any(isinstance(error, UndecidedMark) for error in errors):
        settled["decimal"] = set(map(mark_of, tables)) - {None}
    return {key: str(found.pop()) for key, found in settled.items() if len(found) == 1}


def named(tables: list[Table]) -> str:
    """The files, for a sentence."""
    files = list(dict.fromkeys(Path(table.file).name for table in tables))
    sheets = list(dict.fromkeys(table.sheet for table in tables if table.sheet))
    where = files[0] if len(files) == 1 else f"{len(files)} files, {files[0]} to {files[-1]}"
    return f"{where} ({quoted(sheets, 3)})" if sheets else where
