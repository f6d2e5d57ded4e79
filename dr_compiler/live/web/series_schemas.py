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


class SeriesTaken(Answer):
    count: int
    start: str
    end: str
