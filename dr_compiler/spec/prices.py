"""How the site pays: a market, a tariff, and gas."""

from typing import Annotated, Literal

from pydantic import Field

from dr_compiler.spec.uncertainty import Holidays
from dr_compiler.spec.units import Dimension
from dr_compiler.spec.values import (
    Duration,
    Measure,
    Schema,
    Share,
    Varying,
    VaryingPrice,
    Window,
)
from dr_compiler.spec.week import Hours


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


class Gas(Schema):
    """The gas supply."""

    price: VaryingPrice
    """The price per energy of gas."""


class When(Schema):
    """The times at which a rate applies."""

    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] | None = None
    """The months, from 1 to 12. By default all."""
    days: Literal["weekday", "weekend", "all"] = "all"
    """The type of day."""
    window: Hours = Window()
    """The time of day, or a week. Its `holiday` is for the tariff's own `holidays`."""


class Period(When):
    """A time-of-use period. Where periods overlap, the last one listed counts."""

    buy: VaryingPrice
    """The price of imports in this period."""
    sell: VaryingPrice | None = None
    """The price of exports in this period. By default the tariff's own."""


class EnergyCharge(Schema):
    """What the tariff charges and pays per energy."""

    buy: VaryingPrice
    """The price of imports, outside any period."""
    sell: VaryingPrice = 0.0
    """The price of exports."""
    periods: tuple[Period, ...] = ()
    """Times with prices of their own."""


PeakSoFar = Annotated[Varying, Measure(Dimension.POWER, 0, varies=True)]


class DemandCharge(When):
    """A charge on the month's highest import. A plan pays only for raising that peak."""

    rate: Annotated[float, Measure(Dimension.POWER_PRICE, 0)]
    """The charge per power."""
    interval: Duration | None = None
    """The metering interval, over which the import is averaged. By default one step."""
    peak_so_far: PeakSoFar | None = None
    """The billing month's peak before the planned day, or a meter series that gives it."""


class Tariff(Schema):
    """A utility's rates: in place of a market, or beside it as network charges."""

    energy: EnergyCharge | None = None
    """Charges per energy."""
    demand: tuple[DemandCharge, ...] = ()
    """Charges on peaks. They add up."""
    urdb: str | None = None
    """The path of a record from the OpenEI rate database, whose charges add to the above."""
    peak_so_far: PeakSoFar | None = None
    """For each demand charge that gives none of its own."""
    holidays: Holidays | None = None
    """Days that are billed as weekend days: a list of dates, or a country code such as `US`."""
