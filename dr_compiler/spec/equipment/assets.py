"""What all asset types have in common."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar, get_args

from pydantic import PlainValidator, ValidationInfo

from dr_compiler import registry
from dr_compiler.problems import did_you_mean
from dr_compiler.spec.equipment.invest import Invest
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import KeyPath, Schema, Varying, Weight
from dr_compiler.spec.quantities.week import Hours

Mistakes = Iterator[tuple[KeyPath, str, str]]
"""For each mistake the keys that lead to it, its cause and its fix."""
Remarks = Iterator[tuple[KeyPath, str]]
"""For each notice, its keys in the spec and its text."""

Carrier = Literal["heat", "cold"]

BUS = "bus"
"""The port to the bus that an asset's key `bus` names."""
HEAT_BUS = "heat_bus"
"""The port to the bus under its key `heat`."""

_DIMENSIONS = {
    "units": Dimension.FRACTION,
    "soc": Dimension.FRACTION,
    "used": Dimension.ENERGY,
    "temperature": Dimension.TEMPERATURE,
}


@dataclass(frozen=True)
class Reading:
    """How a state file gives one of an asset's states."""

    key: str
    dimension: Dimension | None = None
    """Without one, any unit is taken."""
    measured: bool = True
    """Whether a site has a sensor for it. If not, its absence is no cause for a notice."""
    count: int | None = None
    """For a number of machines, which is whole, how many there are."""


@dataclass(frozen=True)
class Order:
    """What equipment can be told, and within which limits."""

    lowest: float
    highest: float
    dimension: Dimension = Dimension.POWER


@dataclass(frozen=True)
class Port:
    """Where an asset joins one of the spec's `buses`. Its flow there is the kW of that bus's own
    carrier that it draws: positive for a cooling load on a cold bus, and negative for a chiller."""

    bus: str | None
    keys: KeyPath
    """The asset's keys that lead to the bus's name."""
    carrier: Carrier | None = None
    """None if either will do."""
    supplies: bool = False
    """Whether it is a source. Storage is none."""


class Asset(Schema):
    """Base of all asset types. A subclass joins the spec by declaring `type: Literal["name"]`."""

    type: str

    title: ClassVar[str] = ""
    """What the report calls assets of this type, in the plural."""
    takes_heat: ClassVar[bool] = False
    """Whether another asset's `feeds` may name one of this type."""
    takes_orders: ClassVar[bool] = True
    """False for demand that nobody controls."""
    is_room: ClassVar[bool] = False
    """Whether its state is the temperature of a zone."""
    is_solar: ClassVar[bool] = False
    """Whether its power comes from the sun."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        for name in get_args(cls.model_fields["type"].annotation):
            registry.register_schema(name, cls)

    @property
    def investment(self) -> Invest | None:
        """What may be added to it, for a type that has an `invest` key."""
        invest = getattr(self, "invest", None)
        return invest if isinstance(invest, Invest) else None

    @property
    def is_absent(self) -> bool:
        """Whether it is only on offer, and has no size yet."""
        invest = self.investment
        return invest is not None and not any(
            getattr(self, key) for key in invest.keys_of(invest.ratings()[0])
        )

    @property
    def solar_only(self) -> bool:
        """Whether it may draw only what the site's solar assets give."""
        return False

    @property
    def is_critical(self) -> bool:
        """Whether some of its demand must ride through an outage."""
        return False

    @property
    def has_reserve(self) -> bool:
        """Whether it holds energy back for an outage, even where the site asks for no backup."""
        return False

    @property
    def uses_electricity(self) -> bool:
        """Whether it draws or delivers any power that the site's meter shows."""
        return True

    @property
    def holds_command(self) -> bool:
        """Whether nothing that a meter shows may change its power within a step."""
        return False

    @property
    def kvar_per_kw(self) -> float:
        """The reactive power that it draws along with its power."""
        return 0.0

    @property
    def inverter_kva(self) -> float:
        """The rating of an inverter that can give reactive power. Infinite if it has none."""
        return math.inf

    @property
    def most_delivered(self) -> float:
        """The most electric power that it can give to the site."""
        power = self.orders(True, {}).get("power")
        return 0.0 if power is None else max(-power.lowest, 0.0)

    @property
    def most_stored(self) -> float:
        """The most electric energy that it can give in any span, beyond what it takes in it."""
        return math.inf

    def ports(self) -> dict[str, Port]:
        """By name, where it may join the spec's `buses`. All assets of a type have the same."""
        return {}

    def needs(self) -> Iterator[KeyPath]:
        """The keys elsewhere in the spec that this asset cannot do without."""
        return iter(())

    def start(self) -> dict[str, float]:
        """The asset's states when the horizon starts, by the names that its audit rule uses."""
        return {}

    def state_readings(self) -> dict[str, Reading]:
        """How each state of `start` is read on a site."""
        return {name: Reading(name, _DIMENSIONS.get(name)) for name in self.start()}

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        """What a link may write: a thermostat's `heating` and `cooling`, the net `power`, or a
        control by its name. `readings` are by a state's keys, and may lack any. Among them
        may be the `reserve` that dispatch has it keep."""
        return {}

    def soc_rate(self, power: float) -> float | None:
        """By how much its state of charge rises in an hour at this net power, if it has one."""
        return None

    def fixed_draw(self) -> Varying | None:
        """The power that it draws whatever the plan."""
        return None

    def included(self, spec: Any, declared: "Declared[Any]") -> Sequence["Declared[Any]"]:
        """The other assets whose power its own measurements include."""
        return ()

    def own_supply(self, spec: Any) -> Varying | None:
        """About the power that it can deliver with no fuel and no storage."""
        return None

    def sunshine(self) -> Mapping[str, float | None]:
        """Its series that are zero at night. One that it takes for a share has the kW of 100 %."""
        return {}

    def kept_when_resized(self) -> Mapping[str, str]:
        """Keys to write out before its size changes, since their defaults follow the size."""
        return {}

    def daily_quota(self) -> tuple[Varying, Hours] | None:
        """The energy that is due each day, and when. The state `used` counts towards it."""
        return None

    def cross_check(self, spec: Any, declared: "Declared[Any]") -> Mistakes:
        """What is wrong with this asset, given the rest of the `Spec`."""
        return iter(())

    def backtest_doubts(self) -> Iterator[str]:
        """What it is asked that suits one day's plan, but misleads in a run of days."""
        return iter(())

    def derive(self, evidence: Any, declared: "Declared[Any]", findings: Any) -> Any:
        """What it works out from the site's measurements, as a `Derived`, or None."""
        return None

    @classmethod
    def sense_check(cls, site: Any, declared: Sequence["Declared[Any]"]) -> Remarks:
        """What is valid but unlikely about all assets of this type on the `Site`."""
        return iter(())


A = TypeVar("A", bound=Asset, covariant=True)


@dataclass(frozen=True)
class Declared(Generic[A]):
    """An asset where the spec declares it. `building` is None for one at the top level."""

    building: str | None
    name: str
    asset: A

    @property
    def label(self) -> str:
        return self.beside(self.name)

    @property
    def path(self) -> KeyPath:
        within = () if self.building is None else ("buildings", self.building)
        return (*within, "assets", self.name)

    def beside(self, name: str) -> str:
        """The label of the asset of that name in the same building."""
        return name if self.building is None else f"{self.building}.{name}"


class ComfortAsset(Asset):
    """An asset with a state that people feel."""

    comfort: str | None = None
    """The name of a curve under `comfort.curves`."""
    weight: Weight | None = None
    """How much its comfort counts. By default 1."""

    felt: ClassVar[Dimension] = Dimension.TEMPERATURE
    """What its comfort curve must be over."""

    @property
    def margins(self) -> tuple[float, float]:
        """By how much the state that people feel may lie below, and above, the modelled one."""
        return 0.0, 0.0

    def default_weight(self, spec: Any, declared: Declared[Any]) -> float:
        return 1.0


class FeedingAsset(Asset):
    """An asset that can pass heat, or cold, to another beside it."""

    feeds: str | None = None
    """The name of the asset beside it that gets the heat."""


def asset_types() -> Mapping[str, type[Asset]]:
    """Every asset type by name, with those of installed packages."""
    return registry.all_schemas()


def asset_type(name: str) -> type[Asset] | None:
    return registry.find_schema(name)


def _asset(value: object, info: ValidationInfo) -> Asset:
    if not isinstance(value, Mapping):
        raise ValueError("an asset is a set of keys, such as {type: load, power: 10 kW}.")
    if "type" not in value:
        raise ValueError(f"`type` is missing. The types are: {', '.join(asset_types())}.")
    name = str(value["type"])
    schema = asset_type(name)
    if schema is None:
        raise ValueError(f"unknown `type` '{name}'. {did_you_mean(name, asset_types(), 'types')}")
    return schema.model_validate(value, context=info.context)


AnyAsset = Annotated[Asset, PlainValidator(_asset)]
