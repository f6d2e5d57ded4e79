"""Workbooks and Parquet files, whose cells have types."""

import datetime as dt
import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dr_compiler.data import limits
from dr_compiler.data.formats import delimited, grid
from dr_compiler.data.table import Table, table_of
from dr_compiler.problems import InputError, Place, Problem


def workbook(content: bytes, file: str) -> Iterator[grid.Rows]:
    """The rows of each sheet that holds anything."""
    sheets, from_1904 = _sheets(content, Place(file))
    for title, cells in sheets.items():
        if any(any(row[1:]) for row in cells):
            lines = range(1, len(cells) + 1)
            rows = grid.Rows(file, cells, lines, decimal_point=True, free_margin=True)
            yield replace(rows, sheet=title, counts_from_1904=from_1904)
        elif any(map(any, cells)):
            # A CSV file that was opened with the wrong separator has its lines in one column.
            rows = delimited.rows("\n".join(map("".join, cells)), None, file)
            yield replace(rows, sheet=title)


def _sheets(content: bytes, place: Place) -> tuple[dict[str, list[list[str]]], bool]:
    """The cells by sheet, and whether the workbook counts its days from 1904."""
    import openpyxl

    sheets: dict[str, list[list[str]]] = {}
    count = 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                # Some programs write a wrong size, which would cut the rows short.
                sheet.reset_dimensions()
                sheets[sheet.title] = []
                for row in sheet.iter_rows():
                    limits.check_cells(count := count + len(row) + 1, place)
                    sheets[sheet.title].append([_text(cell) for cell in row])
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        cause = "this workbook is damaged, or is not in Excel's .xlsx format."
        raise InputError(Problem(place, cause, "Save it again as .xlsx or CSV.")) from None
    return sheets, book.epoch.year == 1904


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, dt.datetime) and value.year in (1899, 1900, 1904):
        # A clock time of 24:00 is a day after the workbook's first.
        value -= dt.datetime(1904, 1, 1) if value.year == 1904 else dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and cell.number_format.endswith("%"):
        return f"{100 * value:.15g}%"
    return "" if value is None else str(value)


def parquet(content: bytes, file: str) -> Table:
    import polars as pl

    try:
        lazy = pl.scan_parquet(io.BytesIO(content))
        kinds = {n: kind for n, kind in lazy.collect_schema().items() if not kind.is_nested()}
        limits.check_cells(lazy.select(pl.len()).collect().item() * len(kinds), Place(file))
        columns = [
            pl.col(name).dt.to_string("%Y-%m-%d %H:%M:%S%:z")
            if getattr(kind, "time_zone", None)
            else pl.col(name).cast(pl.String)
            for name, kind in kinds.items()
            if kind not in (pl.Binary, pl.Duration)
        ]
        frame = lazy.select(columns).fill_null("").collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        cause = "this Parquet file is damaged."
        raise InputError(Problem(Place(file), cause, "Write it again.")) from None
    return table_of(file, frame.to_dict(as_series=False), decimal_point=True)
