"""Splits text into rows and cells."""

import csv
import re
from collections.abc import Sequence

from dr_compiler.data import limits
from dr_compiler.data.formats.grid import HEAD, Rows, is_data
from dr_compiler.problems import InputError, Place, Problem

# Commas come late, since they also stand inside numbers and dates.
_SEPARATORS = "\t;,|"


def rows(text: str, separator: str | None, file: str) -> Rows:
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[;,]*', lines[0], re.IGNORECASE):
        separator, lines[0] = separator or declared[1], ""
    limits.check_cells(len(lines), Place(file))
    try:
        if separator is None:
            lines = _unwrapped(lines)
            separator = _separator(lines[:HEAD] + lines[HEAD :: len(lines) // HEAD + 1])
        limits.check_cells("".join(lines).count(separator), Place(file))
        cells, numbers = _split(lines, separator)
    except csv.Error as error:
        raise InputError(Problem(Place(file), f"this is not a table: {error}.")) from None
    return Rows(file, cells, numbers, decimal_point=separator == ",")


def _unwrapped(lines: list[str]) -> list[str]:
    """Undoes what a spreadsheet does to a file that it opened with each line in one cell."""
    last = [line for line in lines[-HEAD:] if line.strip()]
    whole = re.compile(r'"((?:[^"]|"")*)"[;,]*')
    if sum(bool(whole.fullmatch(line)) for line in last) <= len(last) / 2:
        return lines
    return [m[1].replace('""', '"') if (m := whole.fullmatch(line)) else line for line in lines]


def _separator(lines: list[str]) -> str:
    text = "".join(lines)
    present = [separator for separator in _SEPARATORS if separator in text]
    if len(present) == 1 and sum(present[0] in line for line in lines) > 0.8 * len(lines):
        return present[0]
    scores = {each: sum(map(is_data, _split(lines, each)[0])) for each in present}
    if best := max(scores.values(), default=0):
        return next(each for each, score in scores.items() if score >= 0.6 * best)
    if any(map(is_data, _split(lines, " ")[0])) and text.count(" ") > sum(map(text.count, present)):
        return " "
    return max(present, key=text.count, default=",")


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], Sequence[int]]:
    """The rows, and the line on which each begins."""
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    cells, numbers = [], [1]
    try:
        for row in reader:
            cells.append(row)
            numbers.append(reader.line_num + 1)
    except csv.Error:
        # A stray quote must not swallow the rows that follow it.
        cells = [next(csv.reader([line], reader.dialect, strict=False), []) for line in lines]
        return cells, range(1, len(lines) + 1)
    return cells, numbers[:-1]
