"""An outage is on no bill. The results say when it lasts."""

from dr_compiler.arrays import Array
from dr_compiler.physics.bill import Settlement, settles
from dr_compiler.streams.outages.site import Outages


@settles("outages")
class OutagesSettlement(Settlement[Outages]):
    def costs(self) -> dict[str, Array]:
        return {}

    def series(self) -> dict[str, Array]:
        return {"outage": self.stream.islanded(self.site).astype(float)}
