"""The keys of a market."""

from typing import Annotated, Literal

from pydantic import PlainValidator

from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import (
    Duration,
    Measure,
    Schema,
    Share,
    Varying,
    VaryingPrice,
    Written,
    parse_clock,
)


class DayAhead(Schema):
    """The market in which the bid is placed."""

    price: VaryingPrice
    """The price of buying."""
    sell_ratio: Share = 1.0
    """Selling earns `price − (1 − sell_ratio) · |price|`."""
    block: Duration | None = None
    """The bid is constant within each block of this length. By default one step."""
    bid_limit: Literal["grid", "physical"] = "grid"
    """`physical` keeps the bid within what the site could draw or export."""
    closes: Annotated[int, PlainValidator(parse_clock), Written("a clock time")] | None = None
    """When the bid is due, on the day before. The plan then uses nothing later, but for that day's
    own day-ahead prices. By default the bid is made at midnight."""


class RealTime(Schema):
    """The market that settles the difference between the import and the bid."""

    price: VaryingPrice
    """The price, both ways."""


class Market(Schema):
    """A day-ahead and a real-time market."""

    day_ahead: DayAhead
    """Where the bid is placed."""
    real_time: RealTime
    """Where the rest is settled."""
    deviation_penalty: Annotated[Varying, Measure(Dimension.ENERGY_PRICE, 0, varies=True)] = 0.0
    """Paid on top, on the difference between the import and the bid, either way."""
