"""The keys of a tariff's charges on energy."""

from typing import Annotated

from pydantic import Field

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


class NetMetering(Schema):
    """A month's surplus of exports is a credit in kWh on later months."""

    true_up: Annotated[int, Field(ge=1, le=12, strict=True)] = 12
    """The month, from 1 to 12, after which what is left of the credit earns `sell`."""
    left_over: bool | None = None
    """Whether a day's plan takes credit to be left at the true-up. By default drc estimates it."""
