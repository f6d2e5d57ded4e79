from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import HEAT_BUS, Port
from dr_compiler.spec.equipment.machines import Machine, MachineInvest
from dr_compiler.spec.quantities.values import (
    BY_SHAPE,
    MAPPING,
    ONE,
    CopCurve,
    Curve,
    Efficiency,
    KeyPath,
    Power,
    Schema,
    Varying,
    VaryingPrice,
)

_CONDENSING = 1.11
"""Natural gas's higher heating value over its lower one, by which engines are rated."""


class Cogeneration(Schema):
    """Where a generator's heat goes. It gives this heat whenever it runs."""

    bus: str
    """A bus that carries heat."""
    efficiency: Efficiency
    """Heat for each unit of fuel."""


class GeneratorInvest(MachineInvest):
    """What `drc size` may add to `max_power`."""

    raises: ClassVar = {"capacity": ("max_power",)}


class Generator(Machine):
    """An engine, a turbine or a fuel cell."""

    type: Literal["generator"]
    max_power: Power
    """The rated electric output of each."""
    efficiency: Annotated[Annotated[Efficiency, ONE] | Annotated[CopCurve, MAPPING], BY_SHAPE]
    """Electricity for each unit of fuel at full load, perhaps by the outdoor temperature."""
    fuel: VaryingPrice | None = None
    """The price of its fuel, by default `gas.price`. Bills and `carbon` count the fuel as gas."""
    heat: Cogeneration | None = None
    """Makes it a combined heat and power unit."""
    standby: bool = False
    """Whether it is kept for outages, and never runs while there is a grid."""
    invest: GeneratorInvest | None = None
    """What `drc size` may add."""

    title: ClassVar[str] = "Generators"
    product: ClassVar[str] = "output"
    rating_key: ClassVar[str] = "max_power"
    performance_key: ClassVar[str] = "efficiency"

    @model_validator(mode="after")
    def _conserves_energy(self) -> Self:
        best = max(self.efficiency.y) if isinstance(self.efficiency, Curve) else self.efficiency
        if (total := best + self.heat_efficiency) > _CONDENSING:
            raise ValueError(
                f"its electricity and heat come to {100 * total:.0f} % of its fuel. "
                "Give each `efficiency` as a share of the fuel."
            )
        return self

    @property
    def heat_efficiency(self) -> float:
        return self.heat.efficiency if self.heat else 0.0

    @property
    def available(self) -> int:
        return 0 if self.standby else self.count

    @property
    def most_delivered(self) -> float:
        return self.most

    def fuel_price(self, spec: Spec) -> Varying | None:
        return spec.gas.price if self.fuel is None and spec.gas else self.fuel

    def ports(self) -> dict[str, Port]:
        hot = self.heat.bus if self.heat else None
        return {HEAT_BUS: Port(hot, ("heat", "bus"), "heat", supplies=True)}

    def needs(self) -> Iterator[KeyPath]:
        if self.fuel is None:
            yield ("gas",)
        yield from super().needs()
