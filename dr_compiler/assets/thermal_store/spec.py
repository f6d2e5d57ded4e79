from collections.abc import Mapping
from typing import ClassVar, Literal

from dr_compiler.spec.equipment.assets import Order, Port
from dr_compiler.spec.equipment.storage import Storage


class ThermalStore(Storage):
    """A tank of chilled or hot water, or of ice. Its energy and powers are of cold or heat."""

    type: Literal["thermal_store"]
    bus: str
    """The bus that fills it and that it gives to, of either carrier."""

    title: ClassVar[str] = "Thermal stores"

    @property
    def uses_electricity(self) -> bool:
        return False

    def ports(self) -> dict[str, Port]:
        return {"bus": Port(self.bus, ("bus",))}

    def soc_rate(self, power: float) -> float:
        return power / self.capacity if self.capacity else 0.0

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        most_in, most_out = self.usable_power(readings.get("soc"))
        return {"rate": Order(-most_out, most_in)}
