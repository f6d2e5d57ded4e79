"""From files to tables. A file's content, not its name, says which format it is in."""

import gc
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from dr_compiler.data import limits
from dr_compiler.data.formats import (
    day_rows,
    delimited,
    epw,
    green_button,
    grid,
    json_tables,
    nem12,
    sheets,
)
from dr_compiler.data.formats.text import decode
from dr_compiler.data.table import Table
from dr_compiler.data.times.undated import dated
from dr_compiler.problems import InputError, NoData, Place, Problem
from dr_compiler.spec.sections.tables import TableKeys

_ZIP = b"PK\x03\x04"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF document",
}


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows are many small lists in no cycle, and looking for cycles would take most of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def load(path: Path, keys: TableKeys) -> list[Table]:
    """The file's tables: one, or one for each sheet of a workbook or list of a JSON file."""
    file = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    content = _unpacked(_read(path, Place(file)), Place(file))
    for signature, what in _NOT_READ.items():
        if content.startswith(signature):
            fix = "Save the data as .xlsx or CSV, with no password."
            raise InputError(Problem(Place(file), f"this is {what}, which drc cannot read.", fix))
    if content.startswith(b"PAR1"):
        tables = [sheets.parquet(content, file)]
    elif content.startswith(_ZIP):
        tables = [
            _from_rows(rows, keys.header_line)
            for rows in sheets.workbook(content, file)
            if len(rows.cells) >= (keys.header_line or 0)
        ]
    else:
        tables = _from_text(content, file, keys)
    if not (filled := [table for table in tables if len(table)]):
        raise InputError(NoData(Place(file), "this file holds no rows of data."))
    return [dated(day_rows.unfolded(table)) for table in filled]


def _from_text(content: bytes, file: str, keys: TableKeys) -> list[Table]:
    text, guessed = decode(content, keys.encoding, Place(file))
    if re.match(r"\s*<[?!\w]", text) and re.search(r">\s*\Z", text[-200:]):
        tables = [green_button.table(text, file)]
    elif re.match(r'\s*(//.*\s*)*(\{\s*["}/]|\[\s*[\[\]{/])', text):
        tables = json_tables.tables(text, file)
    else:
        tables = [_from_rows(delimited.rows(text, keys.separator, file), keys.header_line)]
    return [replace(table, guessed_encoding=guessed) for table in tables]


def _from_rows(rows: grid.Rows, header_line: int | None) -> Table:
    if epw.is_epw(rows):
        table = epw.table(rows)
    elif nem12.is_nem12(rows):
        table = nem12.table(rows)
    else:
        table = grid.table(rows, header_line)
    table.sheet, table.counts_from_1904 = rows.sheet, rows.counts_from_1904
    return table


def _read(path: Path, place: Place) -> bytes:
    try:
        limits.check_size(path.stat().st_size, place)
        return path.read_bytes()
    except OSError as error:
        fix = "If another program has it open, close it there."
        raise InputError(Problem(place, f"this cannot be read: {error.strerror}.", fix)) from None


def _unpacked(content: bytes, place: Place) -> bytes:
    """The file in a gzip or zip archive. Anything else, a workbook too, comes back as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.FILE_BYTES + 1)
            limits.check_size(len(content), place)
        elif content.startswith(_ZIP):
            content = _unzipped(content, place)
        if content.startswith(_ZIP):
            _archive(content, place)
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile):
        fix = "Download or save it again."
        raise InputError(Problem(place, "this archive or workbook is damaged.", fix)) from None
    return content


def _unzipped(content: bytes, place: Place) -> bytes:
    archive = _archive(content, place)
    names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX", name)]
    if "[Content_Types].xml" in names:
        return content
    if len(names) != 1:
        fix = "Unpack it, and name its files with a glob. Save a spreadsheet as .xlsx or CSV."
        raise InputError(Problem(place, f"this archive holds {len(names)} files.", fix))
    return archive.read(names[0])


def _archive(content: bytes, place: Place) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_size(sum(member.file_size for member in archive.infolist()), place)
    return archive
