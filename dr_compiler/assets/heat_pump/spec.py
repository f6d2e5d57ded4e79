from typing import ClassVar, Literal

from dr_compiler.spec.equipment.assets import BUS, Port
from dr_compiler.spec.equipment.machines import HeatInvest, Machine
from dr_compiler.spec.quantities.values import Cop, Power


class HeatPump(Machine):
    """An electric heat pump that heats a bus. With a `cop` of 1 it is an electric boiler."""

    type: Literal["heat_pump"]
    bus: str
    """The bus that it heats."""
    max_heat: Power
    """The rated heat output of each."""
    cop: Cop
    """Heat for each unit of electricity at full load, perhaps by the outdoor temperature."""
    invest: HeatInvest | None = None
    """What `drc size` may add."""

    title: ClassVar[str] = "Heat pumps"
    product: ClassVar[str] = "heat"
    rating_key: ClassVar[str] = "max_heat"

    def ports(self) -> dict[str, Port]:
        return {BUS: Port(self.bus, ("bus",), "heat", supplies=True)}
