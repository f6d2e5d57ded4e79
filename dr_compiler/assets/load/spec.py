from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator

from dr_compiler.assets.hvac.spec import Hvac
from dr_compiler.phrases import figure
from dr_compiler.problems import did_you_mean
from dr_compiler.spec.equipment.assets import BUS, Declared, Mistakes, Port, Remarks
from dr_compiler.spec.equipment.electrical import LaggingAsset
from dr_compiler.spec.quantities.values import SeriesRef, Share, Varying, VaryingPower, Written
from dr_compiler.spec.sections.series import FileSeries

if TYPE_CHECKING:
    from dr_compiler.site.derived import Derived
    from dr_compiler.site.sense import Evidence
    from dr_compiler.site.site import Site
    from dr_compiler.spec.campus import Spec
    from dr_compiler.spec.findings import Findings


def _listed(value: object) -> object:
    if isinstance(value, bool | Mapping):
        raise ValueError("name the `hvac` asset that the meter includes, as in `includes: hvac`.")
    return [str(name) for name in value] if isinstance(value, list | tuple) else [str(value)]


Names = Annotated[tuple[str, ...], BeforeValidator(_listed), Written("a name, or a list")]


def _zones(spec: "Spec") -> list[Declared[Any]]:
    return [each for each in spec.declared() if isinstance(each.asset, Hvac)]


def _zones_named(name: str, spec: "Spec", load: Declared[Any]) -> list[Declared[Hvac]]:
    """The one of that name beside the load, or else of that label, or those of that building."""
    zones = _zones(spec)
    beside = [zone for zone in zones if zone.label == load.beside(name)]
    return beside or [zone for zone in zones if name in (zone.label, zone.building)]


class Load(LaggingAsset):
    """Demand that must be served."""

    type: Literal["load"]
    power: VaryingPower
    """What it draws."""
    bus: str | None = None
    """The bus whose heat or cold it draws, in place of electricity. Below zero, it supplies."""
    critical: Share = 0.0
    """The share of it that must ride through an outage. All other load is shed first."""
    includes: Names = ()
    """The `hvac` assets whose power is in this meter too: by name, by label or by building. drc
    takes out the part that follows the weather."""

    title: ClassVar[str] = "Loads"
    takes_orders: ClassVar[bool] = False

    @property
    def is_critical(self) -> bool:
        return self.critical > 0

    @property
    def uses_electricity(self) -> bool:
        return self.bus is None

    def fixed_draw(self) -> Varying | None:
        return self.power if self.bus is None else None

    def ports(self) -> dict[str, Port]:
        sign = self.power.scale if isinstance(self.power, SeriesRef) else self.power
        return {BUS: Port(self.bus, ("bus",), supplies=sign < 0)}

    def included(self, spec: "Spec", declared: Declared[Any]) -> list[Declared[Hvac]]:
        found = {r.label: r for name in self.includes for r in _zones_named(name, spec, declared)}
        return list(found.values())

    def cross_check(self, spec: "Spec", declared: Declared[Any]) -> Mistakes:
        if self.critical and self.bus is not None:
            cause = "`critical` is for electricity, and this load is on a `bus`."
            fix = "Remove it, and give the power of its machines as a critical load."
            yield (*declared.path, "critical"), cause, fix
        keys = (*declared.path, "includes")
        if self.includes and self.bus is not None:
            cause = "`includes` splits an electric meter, and this load is on a `bus`."
            yield keys, cause, "Remove it, and leave those zones out of the load yourself."
            return
        for name in self.includes:
            if not _zones_named(name, spec, declared):
                beside = declared.beside("")
                names = [zone.label.removeprefix(beside) for zone in _zones(spec)]
                fix = did_you_mean(name, names, "`hvac` assets") or "Add one, or remove `includes`."
                yield keys, f"`includes` names '{name}', which is no `hvac` asset.", fix
        measured = {"power": self.power, "weather.temperature": spec.weather.temperature}
        for key, value in measured.items() if self.includes else ():
            series = spec.series[value.series] if isinstance(value, SeriesRef) else None
            if not isinstance(series, FileSeries):
                cause = f"`includes` needs past readings, and `{key}` is no series from a file."
                yield keys, cause, "Name one that is, or leave the HVAC out of the load yourself."

    def derive(
        self, evidence: "Evidence", declared: Declared[Any], findings: "Findings"
    ) -> "Derived | None":
        if not self.includes:
            return None
        from dr_compiler.assets.load.split import split_meter  # Reading a spec needs no pandas.

        return split_meter(evidence, declared, findings)

    @classmethod
    def sense_check(cls, site: "Site", declared: Sequence[Declared[Self]]) -> Remarks:
        if not (declared := [each for each in declared if each.asset.bus is None]):
            return
        limit, powers = site.spec.grid.limit, [site.values(d.asset.power) for d in declared]
        total = np.sum(powers, axis=0)
        if total.max() <= limit * (1 + 1e-9):
            return
        worst = np.unravel_index(total.argmax(), site.shape)
        largest = declared[int(np.argmax([power[worst] for power in powers]))]
        which = f"Load '{largest.label}' reaches"
        if len(powers) > 1:
            which = f"The loads, '{largest.label}' above all, reach"
        yield (
            (*largest.path, "power"),
            f"{which} {figure(total.max())} kW at {site.timeline.starts[int(worst[1])]:%H:%M}, "
            f"above the grid limit of {figure(limit)} kW. Check the units of both.",
        )
