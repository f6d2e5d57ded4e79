from typing import ClassVar, Literal

from dr_compiler import plugin


class IceStore(plugin.FeedingAsset):
    type: Literal["ice_store"]
    capacity: plugin.Energy
    max_power: plugin.Power
    max_melt: plugin.Power
    cop: plugin.Ratio

    title: ClassVar[str] = "Ice stores"

    def start(self) -> dict[str, float]:
        return {"soc": 0.0}
