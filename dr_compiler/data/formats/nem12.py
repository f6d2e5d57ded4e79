"""NEM12, Australia's meter data: a record for each channel, then one for each of its days."""

import re

import numpy as np

from dr_compiler.data import limits
from dr_compiler.data.formats.grid import Rows
from dr_compiler.data.table import Table, table_of
from dr_compiler.problems import InputError, Place, Problem

_COLUMNS = ("nmi", "channel", "flow", "unit", "date", "start", "value", "quality")
_MARKET_TIME = "UTC+10:00"
_FLOWS = {"E": "import", "B": "export", "Q": "reactive import", "K": "reactive export"}
_QUALITIES = {
    "A": "actual",
    "E": "estimated",
    "S": "substituted",
    "F": "substituted",
    "N": "missing",
}


def is_nem12(rows: Rows) -> bool:
    """Some networks leave out the 100 record, which names the format."""
    first, second = ([row for row in rows.cells[:10] if any(row)] + [[], []])[:2]
    headless = first[:1] == ["200"] and len(first) >= 9 and second[:1] == ["300"]
    return headless or [cell.upper() for cell in first[:2]] == ["100", "NEM12"]


def table(rows: Rows) -> Table:
    readings: list[tuple[str, ...]] = []
    qualities: list[str] = []
    lines: list[int] = []
    channel: tuple[str, ...] = ()
    starts: list[str] = []
    for line, row in zip(rows.lines, rows.cells, strict=True):
        place = Place(rows.file, line)
        if row[:1] == ["200"]:
            if len(row) < 9 or row[8] not in ("5", "15", "30"):
                raise _damaged(place, "gives no interval of 5, 15 or 30 minutes")
            channel = row[1], row[4], _FLOWS.get(row[4][:1], ""), row[7]
            starts = [f"{m // 60:02}:{m % 60:02}" for m in range(0, 1440, int(row[8]))]
        elif row[:1] == ["300"]:
            quality = "".join(row[2 + len(starts) : 3 + len(starts)])
            if not starts or not quality[:1].isalpha():
                raise _damaged(place, "does not hold one value for each interval of its channel")
            readings += [(*channel, row[1], *each) for each in zip(starts, row[2:], strict=False)]
            qualities += [_QUALITIES.get(quality[0], "")] * len(starts)
            lines += [line] * len(starts)
            limits.check_cells(len(readings) * len(_COLUMNS), place)
        elif row[:1] == ["400"]:
            day = len(qualities) - len(starts)
            for interval in _intervals(row, len(starts) if day >= 0 else 0, place):
                qualities[day + interval] = _QUALITIES.get(row[3][:1], "")
    return table_of(
        rows.file,
        dict(zip(_COLUMNS, [*zip(*readings, strict=True), qualities], strict=False)),
        lines=np.array(lines, dtype=np.int64),
        facts={"time zone": _MARKET_TIME},
        fixed_units=True,
        decimal_point=True,
    )


def _intervals(row: list[str], count: int, place: Place) -> range:
    """Those of the day above to which a 400 record gives a quality of their own."""
    ends = [int(cell) for cell in row[1:3] if re.fullmatch("[0-9]{1,3}", cell)]
    if len(row) < 4 or len(ends) < 2 or not 1 <= ends[0] <= ends[1] <= count:
        raise _damaged(place, "names intervals that its day does not have")
    return range(ends[0] - 1, ends[1])


def _damaged(place: Place, fault: str) -> InputError:
    return InputError(Problem(place, f"this NEM12 record {fault}.", "Download the file again."))
