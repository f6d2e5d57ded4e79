"""The keys that say how a table of data is read."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo

from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.values import Context, Duration, Schema, Written
from dr_compiler.spec.quantities.zones import parse_zone


def _known_unit(text: str, info: ValidationInfo) -> str:
    units.parse_unit(text, Context.of(info).currency)
    return text


def _known_zone(name: str) -> str:
    parse_zone(name)
    return name


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is not an encoding. Write one such as cp1252.") from None
    return name


def _separator(text: str) -> str:
    if len(text) != 1 or text in '"\r\n':
        raise ValueError('a separator is one character, such as ";" or "\\t".')
    return text


def _cell(value: object) -> str:
    if isinstance(value, Mapping | list | tuple):
        raise ValueError("write one value here, as it stands in the file.")
    return "" if value is None else str(value)


def _cells(value: object) -> str | tuple[str, ...]:
    if not isinstance(value, list | tuple):
        return _cell(value)
    if not value:
        raise ValueError("write a value, or a list of values.")
    return tuple(dict.fromkeys(map(_cell, value)))


def _columns(value: object) -> tuple[str, ...]:
    if not (names := value if isinstance(value, list | tuple) else [value]):
        raise ValueError("name a column, or a list of columns.")
    return tuple(map(_cell, names))


Name = Annotated[str, PlainValidator(_cell), Written("text")]
Cell = Annotated[str | float | bool, PlainValidator(_cell), Written("text or a number")]
Cells = Annotated[
    str | float | bool | tuple[str, ...], PlainValidator(_cells), Written("a value, or a list")
]
Columns = Annotated[tuple[str, ...], PlainValidator(_columns), Written("a column, or a list")]
Names = Annotated[str | tuple[str, ...], PlainValidator(_cells), Written("a column, or a list")]
UnitName = Annotated[str, AfterValidator(_known_unit)]


class TableKeys(Schema):
    """How to read a data file. What is left out is found from the file."""

    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """The zone of times that carry none: a name, or an offset such as `UTC-08:00` for standard
    time all year. By default the spec's."""
    where: dict[str, Cells] = Field(default_factory=dict)
    """Keeps only the rows that hold these values in these columns. A list joins the rows of its
    values, such as a meter's day and night registers. Powers for the same time are added."""
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    """How to read a date such as 01/02/2024 or 24-02-01."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    missing: tuple[Cell, ...] | None = None
    """The codes that stand for no value, in place of the usual ones such as -9999."""
    sheet: Name | None = None
    """The sheet of a workbook, or the keys that lead to a list in a JSON file (`response.data`)."""
    header_line: Annotated[int, Field(ge=0, strict=True)] | None = None
    """The line with the columns' names. With 0 they are `column 1`, `column 2` and so on. Of
    blocks that repeat their header and their times, this picks one."""
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    """The character between cells. A tab is `"\\t"`."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The text's encoding, such as `cp1251`."""


class ColumnKeys(TableKeys):
    """How to read a column of values with its times."""

    column: Names | None = None
    """The column with the values. It may be left out where only one fits. A list joins several,
    such as a meter's day and night registers."""
    unit: UnitName | None = None
    """The values' unit. By default the one that the file states. Energy per interval becomes
    power."""
    time: Columns | None = None
    """The column with the time, or a list of columns such as a date and an hour."""
    stamp: Literal["start", "end"] | None = None
    """Whether a row's time starts or ends its interval."""
    interval: Duration | None = None
    """How long a row's value holds, unless the next row comes sooner."""
    cumulative: bool | None = None
    """The values are a meter's running total, and the energy is their difference."""

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that `column` names."""
        return (self.column,) if isinstance(self.column, str) else self.column or ()
