from typing import ClassVar, Literal

import numpy as np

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


@plugin.models("ice_store")
def add_ice_stores(b):
    capacity, cop = b.each(lambda x: (x.capacity, x.cop))
    power = b.control("power", 0, b.each(lambda x: x.max_power))
    melt = b.control("melt", 0, b.each(lambda x: x.max_melt))
    soc = b.variable("soc", 0, 1)
    stored = capacity * (soc - plugin.previous(soc, b.start("soc")))
    b.constrain("ice", stored == b.step * (cop * power - melt), "Ice is made and melted.")
    return plugin.Contribution(power=power, fed=-melt)


@plugin.audits("ice_store")
def replay_ice_stores(fleet, controls, fed):
    power, melt = controls["power"], controls["melt"]
    capacity, cop = fleet.each(lambda x: (x.capacity, x.cop))
    made = fleet.site.timeline.step * np.cumsum(cop * power - melt, axis=1)
    soc = fleet.start("soc") + made / capacity
    faults = {
        "power within its rating": plugin.outside(power, 0, fleet.each(lambda x: x.max_power)),
        "melting within its rating": plugin.outside(melt, 0, fleet.each(lambda x: x.max_melt)),
        "ice within its capacity": capacity * plugin.outside(soc, 0, 1),
    }
    return plugin.Replay(
        power, faults, fed=-melt, state=soc, state_unit="share", states={"soc": soc}
    )
