"""An event's price is billed with the tariff's energy, since a market's is not the utility's."""

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.streams.events.site import Events


@settles("events")
class EventsSettlement(Settlement[Events]):
    def costs(self) -> dict[str, Array]:
        if (prices := self.stream.prices(self.site)) is None:
            return {}
        return {"tariff_energy": self.step * self.net_import.clip(min=0) * prices.buy}
