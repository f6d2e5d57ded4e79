"""The keys of a demand response program that pays for a reduction from a baseline."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from dr_compiler.spec.quantities.spans import Spans
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import (
    Measure,
    Power,
    Schema,
    Share,
    Varying,
    Written,
)
from dr_compiler.streams.tariff.when import Months

_Days = Annotated[int, Field(ge=1, le=60, strict=True)]
_Hours = Annotated[float, Measure(Dimension.DURATION, 0, 24, positive=True)]
_Number = Annotated[float, Measure(Dimension.FRACTION, -10, 10)]
Points = tuple[tuple[_Number, _Number], ...]


def _rising(points: Points) -> Points:
    if len(points) < 2:
        raise ValueError("it needs two points or more, such as [[0, 0], [1, 1]].")
    for (x0, y0), (x1, y1) in pairwise(points):
        if x1 < x0 or y1 < y0:
            raise ValueError(
                f"[{x1:g}, {y1:g}] comes after [{x0:g}, {y0:g}]. List the points by rising "
                "share, with factors that never fall."
            )
    return points


class Adjustment(Schema):
    """Scales the baseline by the day's own import over the baseline's, before the event."""

    before: _Hours
    """How long before the event its span opens."""
    lasting: _Hours
    """The length of that span."""
    cap: Share = 1.0
    """The most by which it moves the baseline, either way."""

    @model_validator(mode="after")
    def _ends_in_time(self) -> Self:
        if self.lasting > self.before:
            raise ValueError(
                "`lasting` is longer than `before`, so the span would reach into the event. The "
                "first three of the four hours before it are `before: 4 h, lasting: 3 h`."
            )
        return self


class BaselineRule(Schema):
    """What the site is taken to have imported, had there been no event."""

    days: _Days = 10
    """Each hour's mean is over so many of the latest days of the same type that had no event and
    no holiday."""
    highest: _Days | None = None
    """Only so many of those count: the highest, by their import in the event's hours."""
    adjust: Adjustment | None = None
    """The adjustment on the day of the event."""

    @model_validator(mode="after")
    def _picks_among_the_days(self) -> Self:
        if self.highest and self.highest > self.days:
            raise ValueError(
                f"the `highest` {self.highest} cannot be picked from {self.days} `days`. The "
                "highest 5 of 10 days are `days: 10, highest: 5`."
            )
        return self


class DemandResponseProgram(Schema):
    """A demand response program, which pays for importing less than a baseline in its events."""

    meter: Annotated[Varying, Measure(Dimension.POWER, varies=True), Written("a series")]
    """The site's metered import, with the weeks before the events."""
    events: Spans = ()
    """The events, past and to come."""
    notice: Annotated[float, Measure(Dimension.DURATION, 0)] | None = None
    """How long before its start an event is announced. By default every plan knows of it."""
    baseline: BaselineRule = Field(default_factory=BaselineRule)
    """How the baseline is made."""
    energy_price: Annotated[float, Measure(Dimension.ENERGY_PRICE, 0)] = 0.0
    """What each kWh below the baseline earns, in an event's hours."""
    nomination: Power | None = None
    """The reduction that the site has promised. `drc size` recommends one."""
    capacity_price: Annotated[float, Measure(Dimension.POWER_PRICE, 0)] = 0.0
    """A month pays this times the nomination, times the mean factor of its event hours. With no
    event it pays in full."""
    months: Months | None = None
    """The months, from 1 to 12, in which capacity is paid. By default all."""
    pays: Annotated[Points, AfterValidator(_rising), Written("a list of [share, factor]")] = (
        (0.0, 0.0),
        (1.0, 1.0),
    )
    """Points from an hour's delivered share of the nomination to its factor, flat beyond them. At
    a jump the higher counts."""
    stacks: bool = False
    """Whether it pays for a reduction that another program pays for too."""

    @model_validator(mode="after")
    def _pays_something(self) -> Self:
        if self.nomination and "capacity_price" not in self.model_fields_set:
            raise ValueError("a `nomination` earns nothing without a `capacity_price`. Add one.")
        if not {"energy_price", "capacity_price"} & self.model_fields_set:
            raise ValueError("a program needs an `energy_price`, a `capacity_price`, or both.")
        return self

    def full_payment(self, month: int) -> float:
        """For capacity, in a month from 1 to 12."""
        in_season = self.months is None or month in self.months
        return (self.nomination or 0.0) * self.capacity_price * in_season
