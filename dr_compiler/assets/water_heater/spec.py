from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from dr_compiler.assets.temperatures import too_hot
from dr_compiler.spec.equipment.assets import ComfortAsset, Declared, Order, Reading, Remarks
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import (
    Conductance,
    DailyEnergy,
    Measure,
    Power,
    Ratio,
    Temperature,
    TemperatureRange,
    Varying,
    VaryingHeat,
    VaryingTemperature,
    Window,
)
from dr_compiler.spec.quantities.week import Hours

if TYPE_CHECKING:
    from dr_compiler.site.site import Site


class WaterHeater(ComfortAsset):
    """An electric water heater with its tank."""

    type: Literal["water_heater"]
    mass: Annotated[float, Measure(Dimension.MASS, positive=True)]
    """The water in the tank."""
    max_power: Power
    """Its electric rating."""
    min_power: Power = 0.0
    """The least that it draws inside its window."""
    heat_ratio: Ratio = 1.0
    """Heat per unit of electricity."""
    window: Hours = Window()
    """When it may run. No `energy` is due on a day on which no window opens."""
    energy: DailyEnergy | None = None
    """The electricity that it must use each day. A series gives its total over the day."""
    draw: VaryingHeat = 0.0
    """The heat that leaves the tank with the water that people use."""
    loss: Conductance = 0.0
    """The tank's standing loss per kelvin above `ambient`."""
    ambient: VaryingTemperature = 20.0
    """The temperature around the tank."""
    initial: Temperature
    """The water's temperature at the start."""
    limits: TemperatureRange
    """The water's lowest and highest temperature."""
    final: Literal["free", "initial"] = "free"
    """With `initial`, the tank ends no colder than it began."""

    title: ClassVar[str] = "Hot-water tanks"
    takes_heat: ClassVar[bool] = True

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_power > self.max_power:
            raise ValueError("`min_power` is above `max_power`. Lower it.")
        return self

    def start(self) -> dict[str, float]:
        return {"temperature": self.initial, "used": 0.0}

    def state_readings(self) -> dict[str, Reading]:
        used = Reading("used", Dimension.ENERGY, measured=self.energy is not None)
        return super().state_readings() | {"used": used}

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        thermostat = Order(*self.limits, Dimension.TEMPERATURE)
        return {"heating": thermostat, "power": Order(0, self.max_power)}

    def daily_quota(self) -> tuple[Varying, Hours] | None:
        return None if self.energy is None else (self.energy, self.window)

    @classmethod
    def sense_check(cls, site: "Site", declared: Sequence[Declared[Self]]) -> Remarks:
        for each in declared:
            given = {"initial": each.asset.initial, "limits": each.asset.limits[0]}
            yield from too_hot(site.spec, each, given, "a tank", 100)
