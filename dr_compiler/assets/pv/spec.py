from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import ValidationInfo, field_validator

from dr_compiler.spec.equipment.assets import Declared, Mistakes, Order, Remarks
from dr_compiler.spec.equipment.electrical import InverterAsset
from dr_compiler.spec.equipment.invest import AddedPower, Invest
from dr_compiler.spec.quantities.angles import Azimuth, Tilt
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import (
    Context,
    KeyPath,
    Measure,
    Power,
    Ratio,
    SeriesRef,
    Share,
    Varying,
)

if TYPE_CHECKING:
    from dr_compiler.site.site import Site
    from dr_compiler.spec.campus import Location, Spec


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
    metered_capacity: Power | None = None
    """The peak power of the panels that gave an `output` in kW or kWh. By default `capacity`."""
    output: Annotated[Varying, Measure(Dimension.FRACTION, 0, varies=True)] | None = None
    """The available power as a share of `capacity`, or a solar meter's series in kW or kWh. By
    default it follows the irradiance."""
    tilt: Tilt | None = None
    """Their angle from the horizontal. With it, their output follows the sun's path at the
    `location`, and has the losses of PVWatts. It needs the extra `solar`."""
    azimuth: Azimuth | None = None
    """Where they face: 90 is east, 180 south and 270 west. By default towards the equator."""
    losses: Share = 0.14
    """With `tilt`, what soiling, shade, mismatch and wiring take, apart from heat and inverter."""
    performance_ratio: Ratio = 1.0
    """The share of `capacity` that they give at 1000 W/m², where `output` is not given. With
    `tilt`, one that is written stands for all losses, those of heat and the inverter too."""
    curtailable: bool = True
    """Whether the plan may use less than is available."""
    invest: PvInvest | None = None
    """What `drc size` may add."""

    title: ClassVar[str] = "Solar panels"
    is_solar: ClassVar[bool] = True

    @field_validator("output")
    @classmethod
    def _as_share(cls, output: Varying | None, info: ValidationInfo) -> Varying | None:
        if not isinstance(output, SeriesRef) or output.series not in Context.of(info).powers:
            return output
        if not (kw := info.data.get("metered_capacity") or info.data.get("capacity")):
            raise ValueError("set `metered_capacity` to the size of the panels that gave this.")
        return replace(output, dimension=Dimension.POWER, scale=output.scale / kw)

    def sunshine(self) -> Mapping[str, float | None]:
        if not isinstance(self.output, SeriesRef):
            return {}
        is_share = self.output.dimension is Dimension.FRACTION
        return {self.output.series: (self.metered_capacity or self.capacity) if is_share else None}

    def kept_when_resized(self) -> Mapping[str, str]:
        kw = self.metered_capacity or self.capacity
        return {"metered_capacity": f"{kw!r} kW"} if kw and self.sunshine() else {}

    @property
    def most_delivered(self) -> float:
        return self.capacity * max(self.performance_ratio, 1)

    def own_supply(self, spec: "Spec") -> Varying | None:
        share, kw = self.output, self.capacity
        if share is None:
            share, kw = spec.weather.irradiance, kw * self.performance_ratio
        if isinstance(share, SeriesRef):
            return replace(share, scale=kw * share.scale, offset=kw * share.offset)
        return share and kw * share

    def needs(self) -> Iterator[KeyPath]:
        if self.output is None:
            yield "weather", "irradiance"
        if self.tilt is not None:
            yield ("location",)

    @property
    def has_performance_ratio(self) -> bool:
        return "performance_ratio" in self.model_fields_set

    def facing(self, location: "Location") -> float:
        return 180.0 * (location.latitude >= 0) if self.azimuth is None else self.azimuth

    def cross_check(self, spec: "Spec", declared: Declared[Any]) -> Mistakes:
        if self.tilt is None:
            for key in ("azimuth", "losses"):
                if key in self.model_fields_set and getattr(self, key) is not None:
                    fix = "Add one, such as `tilt: 10`."
                    yield (*declared.path, key), f"`{key}` needs a `tilt`.", fix
        elif self.output is not None:
            cause = "`output` says what the panels give, so `tilt` would change nothing."
            yield (*declared.path, "tilt"), cause, "Remove one of the two."
        elif self.has_performance_ratio and "losses" in self.model_fields_set:
            cause = "`performance_ratio` holds all losses already."
            yield (*declared.path, "losses"), cause, "Remove one of the two."
        elif find_spec("pvlib") is None:
            fix = "Install it with: pip install 'dr-compiler[solar]'"
            yield (*declared.path, "tilt"), "Panels with a `tilt` need pvlib.", fix

    @classmethod
    def sense_check(cls, site: "Site", declared: Sequence[Declared[Self]]) -> Remarks:
        from dr_compiler.assets.pv.sun import doubts_of_location  # It imports this module.

        location = site.spec.location
        for each in declared:
            panels = each.asset
            if panels.tilt is None and panels.output is None and not panels.has_performance_ratio:
                text = (
                    f"The panels '{each.label}' are taken to lie flat and to lose nothing, where "
                    "real ones lose about a fifth. Give them a `tilt` and the spec a `location`, "
                    "or write a `performance_ratio` such as 0.8."
                )
                yield each.path, text
            elif panels.tilt and location and panels.azimuth == 0 and location.latitude > 0:
                text = f"The panels '{each.label}' face north. South is `azimuth: 180`."
                yield (*each.path, "azimuth"), text
        if any(each.asset.tilt is not None for each in declared):
            yield from ((("location",), text) for text in doubts_of_location(site))

    def orders(self, occupied: bool, readings: Mapping[str, float]) -> dict[str, Order]:
        return {"output": Order(0, self.capacity)} if self.curtailable else {}
