"""What a tariff bills for imports, and credits for exports."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.streams.energy.site import EnergyRates


@settles("energy")
class EnergySettlement(Settlement[EnergyRates]):
    def costs(self) -> dict[str, Array]:
        prices = self.stream.prices(self.site)
        price = np.where(self.net_import > 0, prices.buy, prices.sell)
        return {"tariff_energy": self.step * self.net_import * price}
