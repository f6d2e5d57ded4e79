"""The keys of a tariff's fixed charge."""

from typing import Annotated

from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Schema

Amount = Annotated[float, Measure(Dimension.MONEY, 0)]


class FixedCharge(Schema):
    """What the tariff charges whatever the site draws. The two add up."""

    month: Amount = 0.0
    """For each billing month. A part of one pays its share."""
    day: Amount = 0.0
    """For each day."""
