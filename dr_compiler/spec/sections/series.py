"""Series: values that vary in time, written in the spec or read from files."""

from collections.abc import Mapping
from typing import Annotated, Literal, cast

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    ValidationInfo,
)

from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.values import (
    BY_SHAPE,
    MAPPING,
    ONE,
    Context,
    Duration,
    Schema,
    Written,
    parse_clock,
)
from dr_compiler.spec.quantities.week import DAYS, HOLIDAY, DayKey, by_kind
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
UnitName = Annotated[str, AfterValidator(_known_unit)]
Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Numbers = Annotated[tuple[Number, ...], Field(min_length=1)]
Clock = Annotated[int, PlainValidator(parse_clock), Written("clock times")]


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


class FileSeries(TableKeys):
    """Measured history, or a forecast, in a file."""

    file: str
    """The file's path, or a glob for several, relative to the spec file that names it."""
    column: Name | None = None
    """The column with the values. It may be left out where only one fits."""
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
    typical_year: bool | None = None
    """Lays the data on the planned year, whatever years the file names."""
    known: bool = False
    """A forecast or a published price: read for the planned day itself, in every scenario."""
    forecast: Name | None = None
    """The name of the series that holds its forecast. That is read for the planned day, and each
    history day adds the error that the forecast had on it."""


class SessionsSeries(TableKeys):
    """Parking sessions, each with its arrival and departure."""

    sessions: str
    """The file's path, or a glob for several, relative to the spec file that names it."""
    arrival: Columns | None = None
    """The column with the arrival, or a list of a date column and a time column."""
    departure: Columns | None = None
    """The column with the departure, or a list of a date column and a time column."""
    energy: Name | None = None
    """The column with the energy that each session delivered."""
    unit: UnitName | None = None
    """The energy's unit. By default the one that the file states, or else kWh."""
    known: bool = False
    """Bookings: read for the planned day itself, in every scenario."""


class ValuesSeries(Schema):
    """Values for equal intervals that span the horizon."""

    values: Annotated[Annotated[Numbers, ONE] | Annotated[dict[str, Numbers], MAPPING], BY_SHAPE]
    """One list, or a list for each named scenario."""
    unit: UnitName = ""
    """The values' unit. Energy per interval becomes power."""

    @property
    def lists(self) -> list[tuple[float, ...]]:
        """Each scenario's values, or the one list for all."""
        return list(self.values.values()) if isinstance(self.values, dict) else [self.values]


def _each_time_once(value: object) -> object:
    times = [parse_clock(key) for key in value] if isinstance(value, Mapping) else []
    if 24 * 60 in times:
        raise ValueError("a value holds from its time on, so none can start at 24:00. Write 00:00.")
    if len(set(times)) < len(times):
        raise ValueError("a clock time is given twice. Remove one.")
    return value


def _all_day(value: object) -> object:
    return {"00:00": value} if isinstance(value, int | float) else value


def _every_day(week: dict[str, dict[int, float]]) -> dict[str, dict[int, float]]:
    days = by_kind(week)
    if absent := [name for kind, name in enumerate(DAYS[:HOLIDAY]) if kind not in days]:
        raise ValueError(
            f"the week has no values for {', '.join(absent)}. "
            f'Give each day its own, such as {absent[0]}: {{"00:00": 0}}.'
        )
    return week


def _day_or_week(value: object) -> str:
    named = isinstance(value, Mapping) and any(str(key)[:1].isalpha() for key in value)
    return "<week>" if named else "<day>"


DayValues = Annotated[dict[Clock, Number], Field(min_length=1), BeforeValidator(_each_time_once)]
WeekValues = Annotated[
    dict[DayKey, Annotated[DayValues, BeforeValidator(_all_day)]], AfterValidator(_every_day)
]


class DailySeries(Schema):
    """The same values every day, or every week."""

    daily: Annotated[
        Annotated[DayValues, Tag("<day>")] | Annotated[WeekValues, Tag("<week>")],
        Discriminator(_day_or_week),
        Written("clock times, each with a number, or a week of such days"),
    ]
    """Each value holds from its local clock time until the next, also across midnight."""
    unit: UnitName = ""
    """The values' unit. Energy per interval becomes power."""

    @property
    def days(self) -> tuple[dict[int, float], ...]:
        """The values by clock time, for each kind of day."""
        if isinstance(next(iter(self.daily)), int):
            return (cast(dict[int, float], self.daily),) * len(DAYS)
        days = by_kind(cast(dict[str, dict[int, float]], self.daily))
        return tuple(days[kind] for kind in range(len(DAYS)))


def _series_kind(value: object) -> str | None:
    keys = value if isinstance(value, Mapping) else ()
    return next(
        (f"<{key}>" for key in ("file", "sessions", "values", "daily") if key in keys), None
    )


Series = Annotated[
    Annotated[FileSeries, Tag("<file>")]
    | Annotated[SessionsSeries, Tag("<sessions>")]
    | Annotated[ValuesSeries, Tag("<values>")]
    | Annotated[DailySeries, Tag("<daily>")],
    Discriminator(
        _series_kind,
        custom_error_type="series_kind",
        custom_error_message="a series needs one of `file`, `values`, `daily` or `sessions`.",
    ),
]
