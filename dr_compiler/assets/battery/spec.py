import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from dr_compiler.spec.assets import Asset
from dr_compiler.spec.units import Dimension
from dr_compiler.spec.values import (
    Efficiency,
    Energy,
    Measure,
    Power,
    Share,
    ShareRange,
    Wear,
)


class Battery(Asset):
    """A stationary battery. It never charges and discharges in one step."""

    type: Literal["battery"]
    capacity: Energy
    """The energy that it holds when full."""
    soc: ShareRange = (0.0, 1.0)
    """Its lowest and highest state of charge."""
    initial: Share
    """Its state of charge at the start."""
    final: Share | None = None
    """Its state of charge at the end. By default `initial`, brought within `soc`."""
    charge_power: Power
    """The most that it can draw."""
    discharge_power: Power
    """The most that it can deliver."""
    efficiency: Efficiency | None = None
    """The efficiency each way."""
    round_trip_efficiency: Efficiency | None = None
    """In place of `efficiency`: in and out together, as on a data sheet."""
    charge_efficiency: Efficiency | None = None
    """In place of `efficiency`, together with `discharge_efficiency`."""
    discharge_efficiency: Efficiency | None = None
    """In place of `efficiency`, together with `charge_efficiency`."""
    degradation: Wear = 0.0
    """The cost of wear, on the energy that enters and leaves the cells."""
    self_discharge: Annotated[float, Measure(Dimension.RATE, 0, 1)] = 0.0
    """The share of its charge that it loses by standing."""

    title: ClassVar[str] = "Batteries"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        pair = (self.charge_efficiency, self.discharge_efficiency)
        ways = (self.efficiency, self.round_trip_efficiency, any(pair))
        if sum(map(bool, ways)) != 1 or any(pair) != all(pair):
            raise ValueError(
                "give exactly one of `efficiency`, `round_trip_efficiency`, or "
                "`charge_efficiency` together with `discharge_efficiency`."
            )
        if self.final is not None and not self.soc[0] <= self.final <= self.soc[1]:
            raise ValueError("`final` is outside `soc`. Move it inside, or widen `soc`.")
        return self

    @property
    def efficiency_in(self) -> float:
        return self.charge_efficiency or self._each_way

    @property
    def efficiency_out(self) -> float:
        return self.discharge_efficiency or self._each_way

    @property
    def _each_way(self) -> float:
        return self.efficiency or math.sqrt(self.round_trip_efficiency or 1.0)

    @property
    def target(self) -> float:
        """The state of charge at which it must end."""
        wanted = self.initial if self.final is None else self.final
        return min(max(wanted, self.soc[0]), self.soc[1])

    def start(self) -> dict[str, float]:
        return {"soc": self.initial}
