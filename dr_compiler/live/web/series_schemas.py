"""The shapes of the requests and answers about series."""

from typing import Annotated

from pydantic import Field

from dr_compiler.live.web.schemas import Answer, Quantity, Request, Time


class Value(Request):
    time: Time
    """When its interval starts."""
    value: Annotated[float, Field(allow_inf_nan=False)]


class Session(Request):
    arrival: Time
    departure: Time
    energy: Quantity | None = None


class SeriesValues(Request):
    """`unit` and `values`, or else, for a series of parking sessions, `sessions`."""

    unit: str | None = None
    """Such as `kW`, `kWh` per interval, `degC`, `USD/MWh` or `%`."""
    interval: str | None = None
    """How long each value holds, unless the next comes sooner. By default the shortest time
    between two of them, or for a single one the spec's step."""
    values: Annotated[list[Value], Field(min_length=1)] | None = None
    sessions: Annotated[list[Session], Field(min_length=1)] | None = None
    confirmed: bool | None = None
    """Takes the values even if drc holds that they cannot be true."""


class Span(Request):
    """`time`, or else `start` and `end`."""

    time: Time | None = None
    """Names one reading: the held one whose interval holds it, or else the given one. Of
    sessions, those that arrive at it."""
    start: Time | None = None
    end: Time | None = None


class HeldQuery(Request):
    series: str | None = None
    """By default all."""


class Held(Answer):
    series: str
    start: str
    end: str
    value: float | None
    """Of a run of impossible samples, the first. Null if it is no number."""
    unit: str
    why: str


class HeldBack(Answer):
    count: int
    held: list[Held]
    """The latest 1,000, the last first."""


class Deleted(Answer):
    """How many were deleted, wholly or in part."""

    count: int
    held_count: int


class SeriesTaken(Answer):
    count: int
    """Of all that were posted, like `start` and `end`."""
    start: str
    end: str
    held_count: int
    """How many of them cannot be true, and are held back."""
    held: list[Held]
    """The first 20 of those."""
