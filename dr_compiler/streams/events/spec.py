"""The keys of a demand response event."""

from typing import Annotated, Self

from pydantic import model_validator

from dr_compiler.spec.quantities.dates import Date
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Power, Schema, Weight, Window

_Price = Annotated[float, Measure(Dimension.ENERGY_PRICE)]


class DemandResponseEvent(Schema):
    """A time in which the utility limits the import or changes its price, as OpenADR does."""

    day: Date
    """The day on which it starts."""
    window: Window = Window()
    """Its clock times. It may end on the next day."""
    notice: Annotated[float, Measure(Dimension.DURATION, 0)] | None = None
    """How long before its start it is announced. By default every plan knows of it."""
    limit: Power | None = None
    """The most that the site may import, in each step that the event touches."""
    price: _Price | None = None
    """The price of imports, in place of the usual one."""
    surcharge: _Price | None = None
    """An amount on top of the usual price of imports."""
    price_factor: Weight | None = None
    """A factor on the usual price of imports."""

    @model_validator(mode="after")
    def _has_an_effect(self) -> Self:
        prices = sum(x is not None for x in (self.price, self.surcharge, self.price_factor))
        if prices > 1 or (not prices and self.limit is None):
            raise ValueError(
                "an event needs a `limit`, one of `price`, `surcharge` and `price_factor`, or both."
            )
        return self
