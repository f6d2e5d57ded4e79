import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.boiler.spec import Boiler
from dr_compiler.physics.replay import Replay, audits, outside
from dr_compiler.site.buses import FEEDS, GAS, HEAT
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("boiler")
def replay_boilers(fleet: Fleet[Boiler], controls: Controls, fed: Array) -> Replay:
    heat, site = controls["heat"], fleet.site
    burnt = heat / fleet.each(lambda x: x.efficiency)
    price = site.values(site.spec.gas.price if site.spec.gas else None)
    return Replay(
        np.zeros_like(heat),
        faults={"heat within its rating": outside(heat, 0, fleet.each(lambda x: x.max_heat))},
        costs={"gas": site.timeline.step * burnt * price[..., None]},
        flows={HEAT: -heat, FEEDS: -heat, GAS: burnt},
    )
