from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np

from dr_compiler.phrases import figure
from dr_compiler.spec.assets import Asset, Declared, Remarks
from dr_compiler.spec.values import Varying, VaryingPower

if TYPE_CHECKING:
    from dr_compiler.scenarios.site import Site


class Load(Asset):
    """Demand that must be served."""

    type: Literal["load"]
    power: VaryingPower
    """What it draws."""

    title: ClassVar[str] = "Loads"
    takes_orders: ClassVar[bool] = False

    def fixed_draw(self) -> Varying:
        return self.power

    @classmethod
    def sense_check(cls, site: "Site", declared: Sequence[Declared[Self]]) -> Remarks:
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
