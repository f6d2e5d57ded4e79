from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from dr_compiler.spec.equipment.assets import FeedingAsset, Order
from dr_compiler.spec.quantities.values import KeyPath, Power, Ratio


class Boiler(FeedingAsset):
    """A gas boiler."""

    type: Literal["boiler"]
    max_heat: Power
    """Its rated heat output."""
    efficiency: Ratio = 1.0
    """Heat per unit of gas."""

    title: ClassVar[str] = "Boilers"

    def needs(self) -> Iterator[KeyPath]:
        yield ("gas",)

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        return {"heat": Order(0, self.max_heat)}
