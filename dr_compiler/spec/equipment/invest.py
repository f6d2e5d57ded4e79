"""What may be added to an asset's ratings, and at what price."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Capacity, Measure, Power, Schema, Share

_PerKw = Annotated[float, Measure(Dimension.POWER_PRICE, 0)]
_PerKwh = Annotated[float, Measure(Dimension.ENERGY_PRICE, 0)]

MACRS = {
    5: (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    7: (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}
"""The share that is written off in each year, by the half-year convention."""


class Addition(Schema):
    """What may be added to one rating. Its subclasses give these keys their units."""

    cost: float
    maintenance: float = 0.0
    replacement: float = 0.0
    min: float = 0.0
    max: float | None = None

    unit: ClassVar[str]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max is not None and self.max < self.min:
            raise ValueError("`min` is above `max`. Both are what is added, so lower `min`.")
        return self


class AddedPower(Addition):
    """The kW that may be added to a rating."""

    cost: _PerKw
    """The installed price."""
    maintenance: _PerKw = 0.0
    """What a year's upkeep costs, of old and new alike."""
    replacement: _PerKw = 0.0
    """The price of replacing what is added, in `replaced_in_year`."""
    min: Power = 0.0
    """The least that is added."""
    max: Power | None = None
    """The most that is added."""

    unit: ClassVar[str] = "kW"


class AddedEnergy(Addition):
    """The kWh that may be added to a rating."""

    cost: _PerKwh
    """The installed price."""
    maintenance: _PerKwh = 0.0
    """What a year's upkeep costs, of old and new alike."""
    replacement: _PerKwh = 0.0
    """The price of replacing what is added, in `replaced_in_year`."""
    min: Capacity = 0.0
    """The least that is added."""
    max: Capacity | None = None
    """The most that is added."""

    unit: ClassVar[str] = "kWh"


class Depreciation(Schema):
    """How a price is written off against tax."""

    macrs: Literal[5, 7]
    """The years of the MACRS schedule."""
    bonus: Share = 0.0
    """The share that is written off in the first year, ahead of the schedule."""


class Invest(Schema):
    """Base of a type's `invest`. A subclass has an offer for each rating, under the rating's key.

    Without the first of those ratings there is no asset.
    """

    tax_credit: Share = 0.0
    """The share of the price that comes back after a year."""
    depreciation: Depreciation | None = None
    """How the price is written off. By default it is not."""
    replaced_in_year: Annotated[int, Field(ge=1, le=100, strict=True)] | None = None
    """The year in which each `replacement` is paid."""

    raises: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The asset's keys that an offer adds to, where they are not just its own."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.offers:
            rating = self.ratings()[0]
            raise ValueError(f"this offers nothing. Add `{rating}` with its `cost`.")
        if any(x.replacement for x in self.offers.values()) != bool(self.replaced_in_year):
            raise ValueError(
                "`replacement` and `replaced_in_year` go together. Give both, or none."
            )
        return self

    @classmethod
    def ratings(cls) -> list[str]:
        return [
            name
            for name, field in cls.model_fields.items()
            if {AddedPower, AddedEnergy} & {field.annotation, *get_args(field.annotation)}
        ]

    @classmethod
    def keys_of(cls, rating: str) -> tuple[str, ...]:
        return cls.raises.get(rating, (rating,))

    @property
    def offers(self) -> dict[str, Addition]:
        return {name: offer for name, offer in self if isinstance(offer, Addition)}

    @property
    def yearly_fade(self) -> float:
        return getattr(self, "fade", 0.0)
