from typing import ClassVar, Literal

from dr_compiler.spec.equipment.assets import BUS, HEAT_BUS, Port
from dr_compiler.spec.equipment.machines import ColdInvest, Machine
from dr_compiler.spec.quantities.values import Cop, Power, Schema, Share


class DrivingHeat(Schema):
    """Where an absorption chiller's heat comes from."""

    bus: str
    """A bus that carries heat."""


class AbsorptionChiller(Machine):
    """A chiller that is driven by heat."""

    type: Literal["absorption_chiller"]
    bus: str
    """The bus that it cools."""
    max_cold: Power
    """The rated cooling of each."""
    cop: Cop
    """Cold for each unit of heat at full load, perhaps by the outdoor temperature."""
    heat: DrivingHeat
    """What drives it."""
    auxiliary: Share = 0.0
    """The electricity of its pumps and fans, for each unit of cold."""
    invest: ColdInvest | None = None
    """What `drc size` may add."""

    title: ClassVar[str] = "Absorption chillers"
    product: ClassVar[str] = "cold"
    rating_key: ClassVar[str] = "max_cold"

    @property
    def uses_electricity(self) -> bool:
        return self.auxiliary > 0

    def ports(self) -> dict[str, Port]:
        return {
            BUS: Port(self.bus, ("bus",), "cold", supplies=True),
            HEAT_BUS: Port(self.heat.bus, ("heat", "bus"), "heat"),
        }
