"""What a tariff bills for reactive energy."""

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.streams.reactive.site import ReactiveRates


@settles("reactive")
class ReactiveSettlement(Settlement[ReactiveRates]):
    def costs(self) -> dict[str, Array]:
        if not (charge := self.stream.charge).price:
            return {}
        beyond = self.kvar - charge.free_share * self.net_import.clip(min=0)
        return {"tariff_reactive": self.step * charge.price * beyond.clip(min=0)}
