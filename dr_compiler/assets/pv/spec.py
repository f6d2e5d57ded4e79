from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from dr_compiler.spec.equipment.assets import Order
from dr_compiler.spec.equipment.electrical import InverterAsset
from dr_compiler.spec.equipment.invest import AddedPower, Invest
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import KeyPath, Measure, Power, Ratio, Varying


class PvInvest(Invest):
    """What `drc size` may add to panels."""

    capacity: AddedPower
    """What is added to `capacity`."""
    fade: Annotated[float, Measure(Dimension.FRACTION, 0, 0.2)] = 0.0
    """The share of their output that old and new panels lose each year."""


class Pv(InverterAsset):
    """Solar panels."""

    type: Literal["pv"]
    capacity: Power
    """Their peak power."""
    output: Annotated[Varying, Measure(Dimension.FRACTION, 0, varies=True)] | None = None
    """The available power as a share of `capacity`. By default it follows the irradiance."""
    performance_ratio: Ratio = 1.0
    """The share of `capacity` that they give at 1000 W/m², where `output` is not given."""
    curtailable: bool = True
    """Whether the plan may use less than is available."""
    invest: PvInvest | None = None
    """What `drc size` may add."""

    title: ClassVar[str] = "Solar panels"
    is_solar: ClassVar[bool] = True

    @property
    def most_delivered(self) -> float:
        return self.capacity * max(self.performance_ratio, 1)

    def needs(self) -> Iterator[KeyPath]:
        if self.output is None:
            yield "weather", "irradiance"

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        return {"output": Order(0, self.capacity)} if self.curtailable else {}
