"""The CO2 that a site's imports and gas have emitted."""

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.streams.carbon.site import Emissions


@settles("carbon")
class CarbonSettlement(Settlement[Emissions]):
    def costs(self) -> dict[str, Array]:
        return {"carbon": self.stream.carbon.price * self.tallies()["co2_kg"]}

    def tallies(self) -> dict[str, Array]:
        carbon, values = self.stream.carbon, self.site.values
        of_grid = values(carbon.grid).clip(min=0) * self.net_import.clip(min=0)
        return {"co2_kg": self.step * (of_grid + values(carbon.gas).clip(min=0) * self.gas)}
