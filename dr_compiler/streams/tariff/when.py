"""The keys that say when a rate applies."""

from typing import Annotated, Literal

from pydantic import Field

from dr_compiler.spec.quantities.values import (
    Schema,
    Window,
)
from dr_compiler.spec.quantities.week import Hours

Months = tuple[Annotated[int, Field(ge=1, le=12)], ...]


class When(Schema):
    """The times at which a rate applies."""

    months: Months | None = None
    """The months, from 1 to 12. By default all."""
    days: Literal["weekday", "weekend", "all"] = "all"
    """The type of day."""
    window: Hours = Window()
    """The time of day, or a week. Its `holiday` is for the tariff's own `holidays`."""
