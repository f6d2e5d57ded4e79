from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from dr_compiler.assets.water_heater.spec import WaterHeater
from dr_compiler.spec.equipment.assets import Asset, Declared, Remarks
from dr_compiler.spec.quantities.values import VaryingHeat

if TYPE_CHECKING:
    from dr_compiler.site.site import Site


class HeatLoad(Asset):
    """Heat that water heaters and boilers must make in the same step, whatever tanks hold.

    A real tank needs only `draw`, and no heat load.
    """

    type: Literal["heat_load"]
    power: VaryingHeat
    """The heat needed."""

    title: ClassVar[str] = "Heat loads"
    takes_orders: ClassVar[bool] = False

    @property
    def uses_electricity(self) -> bool:
        return False

    @classmethod
    def sense_check(cls, site: "Site", declared: Sequence[Declared[Self]]) -> Remarks:
        if any(isinstance(d.asset, WaterHeater) and d.asset.draw for d in site.spec.declared()):
            yield (
                declared[0].path,
                "The spec has both a `heat_load` and a tank's `draw`. A heat load must be made in "
                "the very step, whatever the tanks hold. A real tank needs only `draw`.",
            )
