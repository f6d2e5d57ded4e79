from dr_compiler.arrays import Array
from dr_compiler.assets.heat_load.spec import HeatLoad
from dr_compiler.control.local.controller import LocalController, controls, raise_evenly
from dr_compiler.site.site import Fleet


@controls("heat_load")
class HeatLoads(LocalController[HeatLoad]):
    """What no other asset can cover goes unserved."""

    def __init__(self, fleet: Fleet[HeatLoad]) -> None:
        super().__init__(fleet)
        self._needed, self._unserved = fleet.varying(lambda x: x.power), self.controls["unserved"]

    def cover_heat(self, t: int, lacking: Array) -> Array:
        return raise_evenly(self._unserved[:, t], self._needed[:, t].clip(min=0), 1.0, lacking)
