"""The shapes of what is said about demand response events."""

from typing import Annotated, Literal

from pydantic import Field

from dr_compiler.live.web.schemas import Answer, Progress, Request, Time


class PostedEvent(Request):
    start: Time
    end: Time
    program: str | None = None
    """Its name in the spec. It may be left out if there is only one."""
    id: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.:-]*$", max_length=100)] | None = (
        None
    )
    """By default it is made of the program and the start."""


class KnownSpan(Answer):
    start: str
    end: str
    effect: Literal["reduction", "limit", "price", "surcharge", "price_factor"]
    value: float
    """In kW for a limit, and per kWh for a price. A reduction has its program's nomination."""
    program: str | None


class KnownEvent(Answer):
    id: str
    source: Literal["http", "openadr"]
    modification: int
    spans: list[KnownSpan]


class EventList(Answer):
    events: list[KnownEvent]
    progress: list[Progress]
    """Of the programs' events of today and the next week, with those that the spec lists."""
