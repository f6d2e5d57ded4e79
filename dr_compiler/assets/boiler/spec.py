from collections.abc import Iterator
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from dr_compiler.spec.equipment.assets import BUS, FeedingAsset, Port
from dr_compiler.spec.equipment.machines import HeatInvest, Machine
from dr_compiler.spec.quantities.values import Cop, KeyPath, Power, Share


class Boiler(Machine, FeedingAsset):
    """A gas boiler."""

    type: Literal["boiler"]
    max_heat: Power
    """The rated heat output of each."""
    efficiency: Cop = 1.0
    """Heat per unit of gas at full load, perhaps by the outdoor temperature."""
    bus: str | None = None
    """The bus that it heats, in place of `feeds` and the site's heat loads."""
    auxiliary: Share = 0.0
    """The electricity of its pumps and fans, for each unit of heat."""
    invest: HeatInvest | None = None
    """What `drc size` may add."""

    title: ClassVar[str] = "Boilers"
    product: ClassVar[str] = "heat"
    rating_key: ClassVar[str] = "max_heat"
    performance_key: ClassVar[str] = "efficiency"

    @model_validator(mode="after")
    def _one_outlet(self) -> Self:
        if self.bus is not None and self.feeds is not None:
            raise ValueError("its heat goes to a `bus` or to what it `feeds`. Remove one.")
        return self

    @property
    def uses_electricity(self) -> bool:
        return self.auxiliary > 0

    def ports(self) -> dict[str, Port]:
        return {BUS: Port(self.bus, ("bus",), "heat", supplies=True)}

    def needs(self) -> Iterator[KeyPath]:
        yield ("gas",)
        yield from super().needs()
