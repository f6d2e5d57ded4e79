"""How the site pays: a market, a tariff, and gas."""

from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from dr_compiler.spec.equipment.electrical import AcMeasure
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import (
    Duration,
    KeyPath,
    Measure,
    Schema,
    Share,
    Varying,
    VaryingPrice,
    Window,
    Written,
    parse_clock,
)
from dr_compiler.spec.quantities.week import Hours
from dr_compiler.spec.sections.uncertainty import Holidays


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


class Gas(Schema):
    """The gas supply."""

    price: VaryingPrice
    """The price per energy of gas."""


Months = tuple[Annotated[int, Field(ge=1, le=12)], ...]


class When(Schema):
    """The times at which a rate applies."""

    months: Months | None = None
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


Peak = Annotated[
    Varying,
    Written("a power in its charge's unit, or a series"),
    AcMeasure(Dimension.POWER, 0, varies=True),
]

_METERED = ("peak_so_far", "expected_peak", "past_peak", "monthly_energy")


def reads_a_meter(keys: KeyPath) -> bool:
    """Whether a series under these keys is read for the days before the horizon alone."""
    return keys[0] == "tariff" and keys[-1] in _METERED


class Ratchet(Schema):
    """A month is billed for at least a share of the highest peak of the months before it."""

    share: Share
    """That share."""
    look_back: Annotated[int, Field(ge=1, le=60, strict=True)] = 11
    """How many billing months before this one count."""
    months: Months | None = None
    """The months, from 1 to 12, whose peaks count. By default all."""
    past_peak: Peak | None = None
    """Their highest peak, or a meter series that gives it. By default `peak_so_far`'s meter."""


class DemandCharge(When):
    """A charge on the month's highest import. A plan pays only for raising that peak."""

    rate: Annotated[
        float, Written("a price per kW, kVA or kvar"), AcMeasure(Dimension.POWER_PRICE, 0)
    ]
    """The charge per power. Its unit says which kind of power is metered."""
    interval: Duration | None = None
    """The metering interval, over which the import is averaged. By default one step."""
    peak_so_far: Peak | None = None
    """The billing month's peak before the planned day, or a meter series that gives it."""
    expected_peak: Peak | None = None
    """What the month will reach anyway, or a meter series whose past months give it. A plan pays
    only above the higher of this and `peak_so_far`."""
    ratchet: Ratchet | None = None
    """A floor under the billed peak, from earlier months."""


class ReactiveCharge(Schema):
    """What the tariff charges for the lagging reactive power that the site draws."""

    price: Annotated[
        float, Written("a price per kvarh"), AcMeasure(Dimension.ENERGY_PRICE, 0, kinds=("kvar",))
    ] = 0.0
    """The price of reactive energy."""
    free_share: Annotated[float, Measure(Dimension.FRACTION, 0, 10)] = 0.0
    """The kvarh that are free for each kWh that is imported in the same step."""
    peak_so_far: (
        Annotated[float, Written("a power in kvar"), AcMeasure(Dimension.POWER, 0, kinds=("kvar",))]
        | None
    ) = None
    """For each demand charge per kvar that gives none of its own, such as a record's."""


class Tariff(Schema):
    """A utility's rates: in place of a market, or beside it as network charges."""

    energy: EnergyCharge | None = None
    """Charges per energy."""
    demand: tuple[DemandCharge, ...] = ()
    """Charges on peaks. They add up."""
    reactive: ReactiveCharge | None = None
    """Charges on reactive power."""
    urdb: str | None = None
    """The path of a record from the OpenEI rate database, whose charges add to the above."""
    peak_so_far: Peak | None = None
    """For each demand charge that gives none of its own."""
    expected_peak: Peak | None = None
    """For each demand charge that gives none of its own."""
    ratchet: Ratchet | None = None
    """For each demand charge that gives none. In a record with flat demand, for that alone."""
    billing_day: Annotated[int, Field(ge=1, le=31, strict=True)] = 1
    """The day of the month on which a billing month begins."""
    monthly_energy: Annotated[Varying, Measure(Dimension.ENERGY, 0, varies=True)] | None = None
    """What the site imports in a billing month, or a meter series that gives it. It picks the
    record's tier. By default it comes from `peak_so_far`'s meter, or else from the loads."""
    holidays: Holidays | None = None
    """Days that are billed as weekend days: the dates that the utility lists. A country's code,
    such as `US`, gives its public holidays, which are often more."""
