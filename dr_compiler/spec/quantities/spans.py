"""Lists of spans of time, such as a program's events: written in the spec, or in a file."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    PlainValidator,
    Tag,
    model_validator,
)

from dr_compiler.spec.quantities.dates import parse_date
from dr_compiler.spec.quantities.values import Schema, Written, parse_clock

_TIME = re.compile(r"(\d{4}-\d\d?-\d\d?)(?:[T ]\s*(\d\d?:\d\d)(?::00)?\s*(Z|[+-]\d\d:?\d\d)?)?")


def _time(value: object) -> dt.datetime:
    if (match := _TIME.fullmatch(str(value).strip())) is None:
        raise ValueError(f"'{value}' is not a date and time. Write one such as 2025-06-11T16:00.")
    day, clock, offset = match.groups()
    zone = dt.datetime.strptime(offset, "%z").tzinfo if offset else None
    midnight = dt.datetime.combine(parse_date(day), dt.time(), zone)
    return midnight + dt.timedelta(minutes=parse_clock(clock or "00:00"))


Time = Annotated[dt.datetime, PlainValidator(_time), Written("a date and time")]


class TimeSpan(Schema):
    """A stretch of time. Its times are local, unless they have an offset such as `-07:00`."""

    start: Time
    """When it starts, such as `2025-06-11T16:00`."""
    end: Time
    """When it is over."""

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if (self.start.tzinfo is None) != (self.end.tzinfo is None):
            raise ValueError("only one of `start` and `end` has an offset. Give both one, or none.")
        if self.end <= self.start:
            raise ValueError("`end` is not after `start`. Check its date and its clock time.")
        return self


class SpansFile(str):
    """The path of a file with the columns `start` and `end`."""


def _listed(value: object) -> object:
    return [value] if isinstance(value, Mapping) else value


Spans = Annotated[
    Annotated[tuple[TimeSpan, ...], BeforeValidator(_listed), Tag("<list>")]
    | Annotated[str, AfterValidator(SpansFile), Written("the path of a file"), Tag("<file>")],
    Discriminator(lambda value: "<file>" if isinstance(value, str) else "<list>"),
]
