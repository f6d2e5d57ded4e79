"""How the possible tomorrows are made."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from dr_compiler.spec.quantities.dates import Holidays
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Efficiency, Measure, Schema

Count = Annotated[int, Field(ge=1, strict=True)]


class History(Schema):
    """Each of the latest days before the planned one is a scenario, all equally likely."""

    days: Count
    """How many days."""
    match: Literal["day_type", "any"] = "day_type"
    """`day_type` takes weekdays for a weekday, and weekend days for a weekend day."""
    holidays: Holidays | None = None
    """Days that count as weekend days. By default the spec's `holidays`."""
    spread_limit: Annotated[float, Measure(Dimension.ENERGY_PRICE, 0)] | None = None
    """How far a past real-time price counts as lying from its day-ahead price. At or below the
    `deviation_penalty`, no past spike turns the bid into a bet."""
    adapt: bool | None = None
    """Moves the scenarios to the level that the latest days lead one to expect, and expects
    real-time prices to equal day-ahead prices. By default true where the market has `closes`."""


class Reduction(Schema):
    """Cuts the scenarios down to a few that stand for all."""

    method: Literal["fast_forward", "latin_hypercube"] = "fast_forward"
    """`fast_forward` picks typical combinations. `latin_hypercube` uses every day equally."""
    to: Count
    """How many scenarios to keep."""


class Uncertainty(Schema):
    """The scenarios: named, or taken from history."""

    probabilities: dict[str, Efficiency] | None = None
    """Named scenarios, each with its probability."""
    history: History | None = None
    """Scenarios from past days."""
    factors: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] | None = None
    """Groups of series that come from the same day. Scenarios are all their combinations."""
    reduce: Reduction | None = None
    """Keeps a few of the scenarios from history."""

    @field_validator("probabilities")
    @classmethod
    def _sum_to_one(cls, value: dict[str, float] | None) -> dict[str, float] | None:
        if value is None:
            return None
        total = sum(value.values())
        if not math.isclose(total, 1, abs_tol=1e-3):
            raise ValueError(f"they sum to {total:.6g}. They must sum to 1.")
        return {name: probability / total for name, probability in value.items()}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.probabilities is None) == (self.history is None):
            raise ValueError("give either `probabilities` or `history`.")
        if self.history is None and (self.factors or self.reduce):
            raise ValueError("`factors` and `reduce` need `history`.")
        return self
