from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from dr_compiler.arrays import Array
from dr_compiler.assets.temperatures import too_hot
from dr_compiler.phrases import figure, listed
from dr_compiler.spec.equipment.assets import ComfortAsset, Declared, Order, Port, Reading, Remarks
from dr_compiler.spec.equipment.electrical import LaggingAsset
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import (
    BY_SHAPE,
    MAPPING,
    ONE,
    Area,
    Conductance,
    Cop,
    Curve,
    HeatCapacity,
    KeyPath,
    Margin,
    Power,
    PowerByWeather,
    PowerCurve,
    Schema,
    Share,
    Temperature,
    TemperatureRange,
    TemperatureRate,
    VaryingPower,
)
from dr_compiler.spec.quantities.week import Hours, windows_on

if TYPE_CHECKING:
    from dr_compiler.site.site import Site


ERRORS = ("heat_error", "power_error")
"""States, in kW, that a meter teaches: the heat into the air, and the fans' power, that the model
lacks."""
ERROR_HOURS = 24.0
"""The time in which they fade to 1/e."""
COILS = {"cooling": "cooled_by", "heating": "heated_by"}
"""The key, and the port, by which each side may be on a bus."""
_NOTABLE_HOURS = 1.0


class Capacities(Schema):
    """The heat that each of the three nodes stores per kelvin."""

    air: HeatCapacity
    """The air and the furniture."""
    inner_wall: HeatCapacity
    """Floors and inner walls."""
    outer_wall: HeatCapacity
    """The envelope."""


class Conductances(Schema):
    """The heat that flows between two nodes per kelvin."""

    air_outdoor: Conductance
    """Windows and ventilation."""
    air_inner_wall: Conductance
    """Between the air and the inner walls."""
    air_outer_wall: Conductance
    """Between the air and the envelope."""
    outer_wall_outdoor: Conductance
    """Between the envelope and outdoors."""


class NodeTemperatures(Schema):
    """A temperature for each of the three nodes."""

    air: Temperature
    """The zone's air."""
    inner_wall: Temperature
    """Floors and inner walls."""
    outer_wall: Temperature
    """The envelope."""


class Ground(Schema):
    """What the zone touches that keeps its temperature: the ground, or adjacent zones."""

    conductance: Conductance
    """Between it and the air."""
    temperature: Temperature
    """Its own."""


class Thermal(Schema):
    """How a building stores and loses heat: in three nodes, or in one."""

    capacity: Annotated[Annotated[HeatCapacity, ONE] | Annotated[Capacities, MAPPING], BY_SHAPE]
    """One for each node, or a single one for the one-node model."""
    conductance: Annotated[Annotated[Conductance, ONE] | Annotated[Conductances, MAPPING], BY_SHAPE]
    """One for each path, or a single one, to outdoors, for the one-node model."""
    window_area: Area = 0.0
    """The area through which the sun heats the building."""
    solar_to_inner_wall: Share = 0.0
    """The share of that sun that warms the inner walls and not the air. Three nodes only."""
    gains: VaryingPower = 0.0
    """Heat from people and equipment."""
    ground: Ground | None = None
    """A path for heat beside those to outdoors."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if isinstance(self.capacity, Capacities) != isinstance(self.conductance, Conductances):
            raise ValueError(
                "`capacity` and `conductance` describe different models. Give both as single "
                "values for one node, or both by node for three."
            )
        return self

    @property
    def nodes(self) -> dict[str, float]:
        """The heat capacity of each node, the air first."""
        capacity = self.capacity
        return dict(vars(capacity)) if isinstance(capacity, Capacities) else {"air": capacity}

    @property
    def to_ground(self) -> tuple[float, float]:
        """The conductance from the air, and the temperature behind it."""
        return (self.ground.conductance, self.ground.temperature) if self.ground else (0.0, 0.0)

    def time_constants(self) -> Iterator[tuple[float, str]]:
        """In hours, with each one's node."""
        paths = self.conductance
        named = dict(paths) if isinstance(paths, Conductances) else {"air": paths}
        for node, capacity in self.nodes.items():
            if flow := sum(conductance for path, conductance in named.items() if node in path):
                yield capacity / flow, node


class Coil(Schema):
    """Where a zone takes its cold or its heat from a plant."""

    bus: str
    """The name of a bus under `buses`."""
    max: Power
    """The most cold or heat that it can take from there."""


class Hvac(LaggingAsset, ComfortAsset):
    """Air conditioning, a heat pump or a plant's coils, with the building that they serve."""

    type: Literal["hvac"]
    mode: Literal["cooling", "heating", "both"]
    """What it can do. With `both`, it never heats and cools in one step."""
    max_power: Power = 0.0
    """Its electric rating. It is required, unless buses give all its cooling and heating."""
    cooled_by: Coil | None = None
    """Its cooling comes from a bus of cold, and `max_power` and the COP do not apply to it."""
    heated_by: Coil | None = None
    """The same for its heating, from a bus of heat."""
    cop: Cop | None = None
    """Heat moved per unit of electricity: a number, or a curve over the outdoor temperature."""
    cooling_cop: Cop | None = None
    """In place of `cop`, when it cools."""
    heating_cop: Cop | None = None
    """In place of `cop`, when it heats."""
    heats_below: Temperature | None = None
    """The outdoor temperature from which on its heating is locked out."""
    cools_above: Temperature | None = None
    """The outdoor temperature below which its cooling is locked out."""
    hours: Hours | None = None
    """When the plant is on. By default always."""
    fan_power: PowerByWeather = 0.0
    """What it draws in its `hours` whatever it does, on top of `max_power`."""
    fan_heat: PowerByWeather = 0.0
    """The heat that comes with that. Below zero for the cold of a minimum airflow."""
    drying_power: PowerCurve | None = None
    """What it also draws in its `hours` to dry the fresh air, by `weather.dew_point`."""
    after_hours: Share = 0.0
    """Above zero, it may also run outside its `hours`, at this share of its COP."""
    max_ramp: TemperatureRate | None = None
    """How fast a plan may drive the air down or up."""
    drive_limits: TemperatureRange | None = None
    """No plan cools the air below the first, or heats it above the second, unless `limits` ask."""
    zone_margin: Margin = 0.0
    """How much warmer than the air the worst of the zones that it lumps is while it cools, or
    colder while it heats."""
    model_error: Share = 0.0
    """By how much a change of power may be off. The MPC leaves the baseline schedule only for a
    larger gain."""
    initial: Annotated[Annotated[Temperature, ONE] | Annotated[NodeTemperatures, MAPPING], BY_SHAPE]
    """The temperature at the start: one, or one for each node."""
    limits: TemperatureRange
    """The lowest and highest air temperature in comfort hours."""
    setback_limits: TemperatureRange | None = None
    """The limits outside comfort hours. By default `limits`."""
    final: Literal["free", "initial"] = "free"
    """With `initial`, the plan leaves no heating or cooling for tomorrow."""
    thermal: Thermal
    """The building's thermal model."""

    title: ClassVar[str] = "Zones"
    takes_heat: ClassVar[bool] = True
    is_room: ClassVar[bool] = True

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for action in filter(self.is_electric, COILS):
            if "max_power" not in self.model_fields_set:
                raise ValueError(
                    f"`max_power` is missing. Give the electric rating of its {action}, or "
                    f"`{COILS[action]}` if a plant does that."
                )
            if (getattr(self, f"{action}_cop") or self.cop) is None:
                raise ValueError(f"`cop` is missing. Give `cop`, or `{action}_cop`.")
        for action, key in (("cooling", "cools_above"), ("heating", "heats_below"), *COILS.items()):
            if getattr(self, key) is not None and not self.does(action):
                raise ValueError(f"`{key}` means nothing in `mode: {self.mode}`. Leave it out.")
        if isinstance(self.initial, NodeTemperatures) and len(self.thermal.nodes) == 1:
            raise ValueError("a one-node model has one temperature. Give `initial` as one value.")
        if self.after_hours and self.hours is None:
            raise ValueError("`after_hours` means nothing without `hours`. Give those too.")
        for low, high in (self.air_limits(occupied) for occupied in (True, False)):
            if low > high:
                raise ValueError("`zone_margin` leaves nothing between the limits. Lower it.")
        return self

    @model_validator(mode="after")
    def _only_draws(self) -> Self:
        for key, power in (("fan_power", self.fan_power), ("drying_power", self.drying_power)):
            if min(power.y if isinstance(power, Curve) else [power or 0]) < 0:
                raise ValueError(f"`{key}` must be at least 0 kW.")
        return self

    @property
    def margins(self) -> tuple[float, float]:
        return self.zone_margin * self.does("heating"), self.zone_margin * self.does("cooling")

    def air_limits(self, occupied: bool) -> tuple[float, float]:
        """Those that keep the worst zone within the limits that were given."""
        low, high = self.limits if occupied else self.setback_limits or self.limits
        return low + self.margins[0], high - self.margins[1]

    def does(self, action: str) -> bool:
        return self.mode in (action, "both")

    def supply(self, action: str) -> Coil | None:
        return self.cooled_by if action == "cooling" else self.heated_by

    def is_electric(self, action: str) -> bool:
        return self.does(action) and self.supply(action) is None

    def rating(self, action: str) -> float:
        """The most that `cooling` or `heating` draws: of electricity, or else from its bus."""
        return coil.max if (coil := self.supply(action)) else self.max_power

    def may(self, action: str, outdoor: Array) -> np.ndarray:
        """At which of these outdoor temperatures it does `cooling` or `heating`."""
        if action == "heating" and self.heats_below is not None:
            return outdoor < self.heats_below
        if action == "cooling" and self.cools_above is not None:
            return outdoor >= self.cools_above
        return np.full(outdoor.shape, self.does(action))

    def cop_when(self, action: str) -> float | Curve:
        """The COP for `cooling` or `heating`, and 1 for what a bus gives or the unit cannot do."""
        if self.supply(action):
            return 1.0
        return getattr(self, f"{action}_cop") or self.cop or 1.0

    def ports(self) -> dict[str, Port]:
        cold, hot = (coil.bus if coil else None for coil in (self.cooled_by, self.heated_by))
        return {
            "cooled_by": Port(cold, ("cooled_by", "bus"), "cold"),
            "heated_by": Port(hot, ("heated_by", "bus"), "heat"),
        }

    def needs(self) -> Iterator[KeyPath]:
        yield "weather", "temperature"
        if self.thermal.window_area:
            yield "weather", "irradiance"
        if self.drying_power:
            yield "weather", "dew_point"

    def start(self) -> dict[str, float]:
        if isinstance(self.initial, NodeTemperatures):
            return dict(self.initial) | dict.fromkeys(ERRORS, 0.0)
        return dict.fromkeys(self.thermal.nodes, self.initial) | dict.fromkeys(ERRORS, 0.0)

    def state_readings(self) -> dict[str, Reading]:
        walls = {node: Reading(node, Dimension.TEMPERATURE, False) for node in self.thermal.nodes}
        errors = {name: Reading(name, Dimension.POWER, False) for name in ERRORS}
        return walls | errors | {"air": Reading("temperature", Dimension.TEMPERATURE)}

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        limits = self.limits if occupied else self.setback_limits or self.limits
        sides = filter(self.does, ("heating", "cooling"))
        return dict.fromkeys(sides, Order(*limits, Dimension.TEMPERATURE))

    def backtest_doubts(self) -> Iterator[str]:
        if self.final == "initial":
            yield (
                "`final: initial` makes the plans bring the walls back to the spec's `initial` "
                "every midnight, unlike business as usual. Here walls carry over and are paid "
                "for, so try `final: free`."
            )

    @classmethod
    def sense_check(cls, site: "Site", declared: Sequence[Declared[Self]]) -> Remarks:
        yield from _paid_to_waste(site, declared)
        for each in declared:
            initial = each.asset.start()["air"]
            given = {"initial": initial, "limits": each.asset.limits[0]}
            yield from too_hot(site.spec, each, given, "a zone", 45)
            if -12 < initial < 0:
                yield (
                    (*each.path, "initial"),
                    f"{initial:.2g} degC is very cold for a zone. If degF stands for Celsius, "
                    "write degC.",
                )
            last_day, opens = (
                site.timeline.kinds[site.timeline.day[site.timeline.due] + 1],
                site.spec.comfort_hours(each.building),
            )
            if each.asset.final == "initial" and not windows_on(opens, last_day):
                yield (
                    (*each.path, "final"),
                    f"'{each.label}' is closed on the horizon's last day, but `final: initial` "
                    "still heats or cools it back to how it began. Plan up to its next opening, "
                    "or set `final: free`.",
                )
            hours, node = min(each.asset.thermal.time_constants(), default=(1.0, ""))
            if 60 * hours < 1:
                yield (
                    (*each.path, "thermal", "capacity", node),
                    f"The zone's {node.replace('_', ' ')} has a time constant of "
                    f"{3600 * hours:.2g} seconds, where buildings have minutes or hours. "
                    "Check the units of `capacity` and `conductance`.",
                )


def _paid_to_waste(site: "Site", declared: Sequence[Declared[Hvac]]) -> Remarks:
    outdoor, paid = site.values(site.spec.weather.temperature), site.buying_price < 0

    def hours(unit: Hvac) -> float:
        both = unit.may("heating", outdoor) & unit.may("cooling", outdoor)
        return float(site.timeline.step * site.probability @ both @ paid)

    wasteful = [each for each in declared if hours(each.asset) >= _NOTABLE_HOURS]
    if wasteful and not site.timeline.open_ended:
        yield (
            (*wasteful[0].path, "mode"),
            f"The price is below zero for {figure(site.timeline.step * paid.sum())} h, so the plan "
            f"may heat and cool {listed([each.label for each in wasteful])} alternately, only to "
            "use power. Few real plants can, and such a plan is seldom proven best. Give the "
            "outdoor temperature of the plant's changeover, as `heats_below` and `cools_above`.",
        )
