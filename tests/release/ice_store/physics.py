import numpy as np

from dr_compiler import plugin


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
