"""Finds the tables in a JSON file: lists of records, or columns side by side."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import filterfalse
from typing import Any

from dr_compiler.data import limits
from dr_compiler.data.table import Table, plain, table_of
from dr_compiler.data.times.patterns import is_date
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.spec.loading.syntax import SLASH_COMMENT

Record = dict[str, str]
_AGAIN = "If the download was cut short, fetch it again."


def tables(text: str, file: str) -> list[Table]:
    """A table is named by the keys that lead to it."""
    place = Place(file)
    records: dict[str, list[Record]] = defaultdict(list)
    facts: dict[str, Record] = {}
    document, notices = _parse(text, place)
    if _is_deeper(document, limits.NESTING):
        raise limits.too_deep(place)
    for path, rows, around in _lists(document, "", {}, {}):
        records[path] += rows
        facts.setdefault(path, around)
    paths = [path for path, rows in records.items() if rows and not _is_detail(path, records)]
    return [replace(_table(file, p, records[p], facts[p]), notices=notices) for p in paths]


def _is_detail(path: str, records: dict[str, list[Record]]) -> bool:
    """Whether a list only adds an item or two to each record of another, and is no table."""
    owners = len(records.get(path.rpartition(".")[0], ())) if path else 0
    return owners > 0 and len(records[path]) < 2 * owners


def _parse(text: str, place: Place) -> tuple[Any, tuple[Notice, ...]]:
    try:
        try:
            return _documents(text), ()
        except json.JSONDecodeError as error:
            if (whole := _whole_records(text, error.pos)) is None:
                raise
            cut = "The JSON breaks off here, so drc reads the whole records before it."
            return _documents(whole), (Notice(f"{cut} {_AGAIN}", Place(place.file, error.lineno)),)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON: {error.msg.lower()} (character {error.colno})."
        said = SLASH_COMMENT if text.startswith(("//", "/*"), error.pos) else (cause, _AGAIN)
        raise InputError(Problem(Place(place.file, error.lineno), *said)) from None
    except RecursionError:
        raise limits.too_deep(place) from None


def _documents(text: str) -> Any:
    """Numbers stay as they are written. Several documents in a row make a list."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    documents, position, end = [], 0, len(text.rstrip())
    while position < end:
        while text[position].isspace():
            position += 1
        document, position = decoder.raw_decode(text, position)
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _whole_records(text: str, fault: int) -> str | None:
    """A text that fails at its very end, closed after the last record of its outermost list."""
    if len(text) - fault > 200 or "{" in text[fault:] or text.startswith("/", fault):
        return None
    closers, whole = "", None
    for token in re.finditer(r'"(?:[^"\\]|\\.)*"|[\[\]{}]', text[:fault]):
        if token[0] in "[{":
            closers = {"[": "]", "{": "}"}[token[0]] + closers
        elif token[0] in "]}":
            closers = closers[1:]
            if closers.rfind("]") == 0 or not closers:
                whole = token.end(), closers
    return whole and text[: whole[0]] + whole[1]


def _is_deeper(node: Any, levels: int) -> bool:
    inner = filterfalse(_is_scalar, node.values() if isinstance(node, dict) else node)
    return not levels or any(_is_deeper(each, levels - 1) for each in inner)


def _lists(
    node: Any, path: str, facts: Record, owner: Record
) -> Iterator[tuple[str, list[Record], Record]]:
    """Each list of records, with the facts around it.

    Records inside another record also get that `owner`'s fields, such as the name of a meter.
    """
    if isinstance(node, dict):
        facts = facts | _fields(node)
        if rows := _side_by_side(node):
            yield path, [owner | row for row in rows], facts
            return
        for key, inner in node.items():
            yield from _lists(inner, f"{path}.{key}".lstrip("."), facts, owner)
    elif _is_matrix(node):
        yield path, _named(node), facts
    elif isinstance(node, list):
        yield path, [owner | _fields(item) for item in node if isinstance(item, dict)], facts
        for item in node:
            if isinstance(item, list):
                yield from _lists(item, path, facts, owner)
            elif isinstance(item, dict) and not all(map(_is_scalar, item.values())):
                fields = owner | _fields(item)
                for key, inner in item.items():
                    yield from _lists(inner, f"{path}.{key}".lstrip("."), facts | fields, fields)


def _side_by_side(node: dict[str, Any]) -> list[Record]:
    """The records of a mapping that holds columns, or that has times for keys."""
    if len(node) > 1 and all(map(_is_row_key, node)):
        return [
            {"time": key} | (_fields(value) if isinstance(value, dict) else {"value": _text(value)})
            for key, value in node.items()
        ]
    if _is_matrix(node.get("data")) and _is_column(node.get("columns")):
        rows = _named([node["columns"], *node["data"]], header=True)
        index = node["index"] if _is_column(node.get("index")) else []
        return [{"index": _text(i)} | row for i, row in zip(index, rows, strict=False)] or rows
    keyed = {name: v for name, v in node.items() if isinstance(v, dict) and v}
    if keyed and all(all(map(_is_row_key, column)) for column in keyed.values()):
        records: dict[str, Record] = {}
        for name, column in keyed.items():
            for key, value in column.items():
                cells = _fields(value, f"{name}.") if isinstance(value, dict) else {}
                records.setdefault(key, {"index": key}).update(cells or {name: _text(value)})
        return list(records.values())
    columns = {name: values for name, values in node.items() if _is_column(values)}
    length = max(map(len, columns.values()), default=0)
    columns = {name: values for name, values in columns.items() if len(values) == length}
    if len(columns) < 2 or any(isinstance(v, list) and len(v) > length for v in node.values()):
        return []
    return _named([list(columns), *zip(*columns.values(), strict=True)], header=True)


def _named(matrix: list[Any], header: bool = False) -> list[Record]:
    first = [_text(cell) for cell in matrix[0]]
    if header or not any(cell[:1].isdigit() for cell in first):
        return [dict(zip(first, map(_text, row), strict=False)) for row in matrix[1:]]
    return [{f"column {n}": _text(cell) for n, cell in enumerate(row, 1)} for row in matrix]


def _fields(node: dict[str, Any], prefix: str = "") -> Record:
    fields: Record = {}
    for key, value in node.items():
        if isinstance(value, dict):
            if not all(map(_is_row_key, value)):
                fields |= _fields(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            fields[prefix + key] = _text(value)
    return fields


def _table(file: str, path: str, rows: list[Record], around: Record) -> Table:
    names = list(dict.fromkeys(name for row in rows for name in row))
    limits.check_cells(len(names) * len(rows), Place(file))
    facts = {plain(name.rpartition(".")[2]): value for name, value in around.items()}
    units = {
        name: f"({unit})"
        for name in names
        if (unit := around.get(f"{path}_units.{name}") or around.get(f"units.{name}"))
    }
    columns = {name: [row.get(name, "") for row in rows] for name in names}
    return table_of(file, columns, sheet=path or None, facts=facts, units=units, decimal_point=True)


def _is_row_key(key: str) -> bool:
    return key.isdigit() or is_date(key)


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(map(_is_scalar, node))


def _is_matrix(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(map(_is_column, node))


def _text(value: Any) -> str:
    return "" if value is None else str(value)
