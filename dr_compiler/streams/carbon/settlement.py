"""The CO2 that a site's imports and gas have emitted."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.site.buses import GAS
from dr_compiler.streams.carbon.site import Emissions


@settles("carbon")
class CarbonSettlement(Settlement[Emissions]):
    def costs(self) -> dict[str, Array]:
        return {"carbon": self.stream.carbon.price * self.tallies()["co2_kg"]}

    def tallies(self) -> dict[str, Array]:
        carbon, values = self.stream.carbon, self.site.values
        burnt = sum(each.flows[GAS].sum(axis=-1) for _, each in self.replays if GAS in each.flows)
        of_grid = values(carbon.grid).clip(min=0) * self._imported()
        return {"co2_kg": self.step * (of_grid + values(carbon.gas).clip(min=0) * burnt)}

    def _imported(self) -> Array:
        apart = self.replays if self.stream.meters_buildings else ()
        own = sum((x.power @ fleet.in_building for fleet, x in apart), np.zeros((1, 1, 1)))
        return own.clip(min=0).sum(axis=-1) + (self.net_import - own.sum(axis=-1)).clip(min=0)
