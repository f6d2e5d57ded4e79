"""The CSV file that holds fetched rows: intervals in UTC, with a column for each series."""

import csv
import datetime as dt
import math
import os
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from dr_compiler.data import limits, splicing
from dr_compiler.data.records import Instants, Measurements
from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.spec.quantities.units import parse_unit
from dr_compiler.writing import replacing

_MARK = "# Fetched by drc. Format "
_VERSION = "1"
_TIMES = ["start", "end"]
_HEADING = re.compile(r"(.*) \[(.*)\]", re.DOTALL)
_MEND = "Mend or remove that line."

Cells = dict[tuple[int, int], float]
"""By the start and the end of their intervals."""


def is_ledger(path: Path) -> bool:
    """Whether drc wrote this file. Any other is the user's, and is never written to."""
    with suppress(OSError, ValueError), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(len(_MARK)) == _MARK
    return False


@dataclass
class Ledger:
    path: Path
    units: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Cells] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    """What each column was fetched for, such as a zone. They stand in the first line."""

    @classmethod
    def at(cls, path: Path) -> Self:
        """Empty if there is no such file. Raises `InputError` if it is damaged."""
        ledger = cls(path)
        try:
            limits.check_size(path.stat().st_size, Place(str(path)))
            with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
                rows = list(csv.reader(file))
        except FileNotFoundError:
            return ledger
        except (OSError, csv.Error) as error:
            cause = f"this cannot be read: {getattr(error, 'strerror', error)}."
            raise InputError(Problem(Place(str(path)), cause)) from None
        if rows:
            ledger._parse(rows)
        return ledger

    def series(self, name: str, currency: str) -> Measurements | None:
        if not (cells := self.columns.get(name)):
            return None
        try:
            unit = parse_unit(self.units[name], currency)
        except ValueError as error:
            raise self._damaged(2, str(error), "Or give the series another `file`.") from None
        starts, ends = np.array(times := sorted(cells)).T
        if len(clashes := starts[1:][starts[1:] < ends[:-1]]):
            cause = f"two rows of '{name}' overlap at {_stamps(clashes)[0]}."
            raise self._damaged(None, cause, "Remove one.")
        values = np.array([cells[each] for each in times]) * unit.scale + unit.offset
        return splicing.readings(starts, ends, values, unit.dimension)

    def put(self, name: str, record: Measurements, unit: str, currency: str) -> int:
        """In the place of that column, whose unit stays. Returns how many rows are new or other."""
        terms = parse_unit(self.units.setdefault(name, unit), currency)
        times = zip(record.starts.tolist(), record.ends.tolist(), strict=True)
        values = ((record.values - terms.offset) / terms.scale).round(9) + 0.0
        earlier = self.columns.get(name, {})
        self.columns[name] = dict(zip(times, values.tolist(), strict=True))
        return len(self.columns[name].items() - earlier.items())

    def write(self) -> None:
        """Whole or not at all, also if the power fails."""
        times = sorted(set().union(*self.columns.values()))
        stamps = zip(*map(_stamps, np.array(times).T), strict=True)
        with replacing(self.path) as draft:
            with draft.open("w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                notes = (f"{name}: {origin}" for name, origin in self.origins.items() if origin)
                writer.writerow([_MARK + _VERSION, *notes])
                writer.writerow(_TIMES + [f"{name} [{self.units[name]}]" for name in self.columns])
                for each, shown in zip(times, stamps, strict=True):
                    writer.writerow([*shown, *(x.get(each, "") for x in self.columns.values())])
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                shutil.copymode(self.path, draft)

    def _parse(self, rows: list[list[str]]) -> None:
        if rows[0][:1] != [_MARK + _VERSION]:
            cause = "this is not in the format in which this version of drc keeps fetched rows."
            raise self._damaged(1, cause, "Update drc, or move the file away.")
        notes = (cell.rpartition(": ") for cell in rows[0][1:])
        self.origins = {name: origin for name, _, origin in notes if name}
        header = rows[1] if len(rows) > 1 else []
        headings = (found for cell in header[2:] if (found := _HEADING.fullmatch(cell)))
        self.units = {found[1]: found[2] for found in headings}
        if header[:2] != _TIMES or len(self.units) != len(header) - 2:
            raise self._damaged(2, "this is no header such as start,end,price [EUR/MWh].", "")
        self.columns = {name: {} for name in self.units}
        for line, row in enumerate(rows[2:], 3):
            try:
                if any(row):
                    self._take(row)
            except ValueError:
                cause = "this is not two times with their zone, and a number or a blank a column."
                raise self._damaged(line, cause, _MEND) from None

    def _take(self, row: list[str]) -> None:
        start, end = map(dt.datetime.fromisoformat, row[:2])
        if start.tzinfo is None or end.tzinfo is None or end <= start:
            raise ValueError
        times = int(start.timestamp()), int(end.timestamp())
        for cells, text in zip(self.columns.values(), row[2:], strict=True):
            if text:
                cells[times] = float(text)
                if not math.isfinite(cells[times]):
                    raise ValueError

    def _damaged(self, line: int | None, cause: str, fix: str) -> InputError:
        return InputError(Problem(Place(str(self.path), line), cause, fix))


def _stamps(instants: Instants) -> list[str]:
    return list(np.datetime_as_string(instants.astype("datetime64[s]"), timezone="UTC"))
