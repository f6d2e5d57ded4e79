"""Series: values that vary in time, written in the spec or read from files."""

from collections.abc import Mapping
from typing import Annotated, cast

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
)

from dr_compiler.spec.quantities.values import (
    BY_SHAPE,
    MAPPING,
    ONE,
    Schema,
    Written,
    parse_clock,
)
from dr_compiler.spec.quantities.week import DAYS, HOLIDAY, DayKey, by_kind
from dr_compiler.spec.sections.sources import SeriesSource
from dr_compiler.spec.sections.tables import ColumnKeys, Columns, Name, TableKeys, UnitName

Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Numbers = Annotated[tuple[Number, ...], Field(min_length=1)]
Clock = Annotated[int, PlainValidator(parse_clock), Written("clock times")]


class FileSeries(ColumnKeys):
    """Measured history, or a forecast, in a file."""

    file: str
    """The file's path, or a glob for several, relative to the spec file that names it."""
    source: SeriesSource | None = None
    """The [feed](../guides/feeds.md) from which `drc fetch` and the service extend it."""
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
