"""The keys of a coincident peak charge."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from dr_compiler.spec.quantities.spans import Spans
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Schema, SeriesRef, Written
from dr_compiler.streams.tariff.when import Months


def _a_series(value: object) -> object:
    if not isinstance(value, SeriesRef):
        raise ValueError("a constant load has no peak. Name a series with the system's load.")
    return value


class CoincidentCharge(Schema):
    """A charge on the site's import in the intervals in which the power system peaks."""

    rate: Annotated[float, Measure(Dimension.POWER_PRICE, 0)]
    """For each kW of the mean import in one interval: all that it will cost on later bills."""
    intervals: Spans = ()
    """The peaks, once they are published. They are billed, and no plan or dispatch sees them."""
    system_load: (
        Annotated[
            SeriesRef,
            Written("a series"),
            Measure(Dimension.POWER, varies=True),
            AfterValidator(_a_series),
        ]
        | None
    ) = None
    """The power system's load. With its `forecast`, it gives each step's chance of a peak."""
    months: Annotated[Months, Field(min_length=1)] | None = None
    """The calendar months, from 1 to 12, in which a peak can fall. By default all."""
    per: Literal["month", "season"] = "month"
    """Whether each month has peaks of its own, or each unbroken run of `months`."""
    peaks: Annotated[int, Field(ge=1, le=20, strict=True)] = 1
    """How many of its highest days have an interval."""
    load_error: Annotated[float, Measure(Dimension.FRACTION, 0.001, 0.2)] = 0.01
    """The standard deviation between `system_load` and the load that decides the intervals."""
