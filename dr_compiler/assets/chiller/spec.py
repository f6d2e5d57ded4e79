from typing import ClassVar, Literal

from dr_compiler.spec.equipment.assets import BUS, HEAT_BUS, Port
from dr_compiler.spec.equipment.machines import ColdInvest, Machine
from dr_compiler.spec.quantities.values import Cop, Power, Ratio, Schema


class RecoveredHeat(Schema):
    """Where a chiller's heat goes. It gives this heat whenever it runs."""

    bus: str
    """A bus that carries heat."""
    ratio: Ratio | None = None
    """The heat for each unit of cold. By default the cold plus the electricity: `1 + 1 / cop`."""


class Chiller(Machine):
    """An electric chiller."""

    type: Literal["chiller"]
    bus: str
    """The bus that it cools."""
    max_cold: Power
    """The rated cooling of each."""
    cop: Cop
    """Cold for each unit of electricity at full load, perhaps by the outdoor temperature."""
    heat: RecoveredHeat | None = None
    """Makes it a heat recovery chiller."""
    invest: ColdInvest | None = None
    """What `drc size` may add."""

    title: ClassVar[str] = "Chillers"
    product: ClassVar[str] = "cold"
    rating_key: ClassVar[str] = "max_cold"

    @property
    def heat_ratio(self) -> float:
        """Zero unless the spec gives one."""
        return (self.heat.ratio or 0.0) if self.heat else 0.0

    def ports(self) -> dict[str, Port]:
        hot = self.heat.bus if self.heat else None
        return {
            BUS: Port(self.bus, ("bus",), "cold", supplies=True),
            HEAT_BUS: Port(hot, ("heat", "bus"), "heat", supplies=True),
        }
