"""The keys that batteries and thermal stores share."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import WrapValidator, model_validator

from dr_compiler.spec.equipment.assets import Asset, Declared, Mistakes
from dr_compiler.spec.equipment.invest import AddedEnergy, AddedPower, Invest
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Capacity, Measure, Power, Share, ShareRange, Written

_Final = Annotated[
    float | Literal["free"] | None,
    Written("a share, or `free`"),
    Measure(Dimension.FRACTION, 0, 1),
    WrapValidator(lambda value, share: value if value in ("free", None) else share(value)),
]


class StorageInvest(Invest):
    """What `drc size` may add to a battery or a thermal store."""

    capacity: AddedEnergy | None = None
    """What is added to `capacity`."""
    power: AddedPower | None = None
    """What is added to both `charge_power` and `discharge_power`."""

    raises: ClassVar = {"power": ("charge_power", "discharge_power")}


class Storage(Asset):
    """An asset that holds energy from one step to the next."""

    capacity: Capacity
    """The energy that it holds when full. With `invest` it may be zero."""
    soc: ShareRange = (0.0, 1.0)
    """Its lowest and highest state of charge."""
    initial: Share
    """Its state of charge at the start."""
    final: _Final = None
    """Its state of charge at the end. By default `initial`, brought within `soc`. Dispatch keeps
    to it only if it is given. With `free`, it may end anywhere within `soc`."""
    charge_power: Power
    """The most that it can draw."""
    discharge_power: Power
    """The most that it can deliver."""
    self_discharge: Annotated[float, Measure(Dimension.RATE, 0, 1)] = 0.0
    """The share of its stored energy that it loses by standing."""
    invest: StorageInvest | None = None
    """What `drc size` may add."""

    @model_validator(mode="after")
    def _ends_within_soc(self) -> Self:
        if isinstance(self.final, float) and not self.soc[0] <= self.final <= self.soc[1]:
            raise ValueError("`final` is outside `soc`. Move it inside, or widen `soc`.")
        return self

    @property
    def target(self) -> float:
        """The state of charge at which it must end."""
        wanted = self.final if isinstance(self.final, float) else self.initial
        return min(max(wanted, self.soc[0]), self.soc[1])

    def has_target(self, open_ended: bool) -> bool:
        return not open_ended if self.final is None else self.final != "free"

    def may_end_fuller(self, spec: Any) -> bool:
        """Whether its target is only the least with which it ends."""
        return False

    def usable_power(self, soc: float | None) -> tuple[float, float]:
        """The most that it may be told to draw and to deliver, at a state of charge if known."""
        full, empty = (False, False) if soc is None else (soc >= self.soc[1], soc <= self.soc[0])
        return 0.0 if full else self.charge_power, 0.0 if empty else self.discharge_power

    def cross_check(self, spec: Any, declared: Declared[Any]) -> Mistakes:
        if not self.capacity and self.invest is None:
            fix = "Give its size, or add `invest` for `drc size` to choose one."
            yield (*declared.path, "capacity"), "0 kWh must be more than zero.", fix

    def start(self) -> dict[str, float]:
        return {"soc": self.initial}
