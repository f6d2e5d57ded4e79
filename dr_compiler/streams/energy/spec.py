"""The keys of a tariff's charges on energy."""

from dr_compiler.spec.quantities.values import Schema, VaryingPrice
from dr_compiler.streams.tariff.when import When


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
