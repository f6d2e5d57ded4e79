import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.heat_load.spec import HeatLoad
from dr_compiler.physics.replay import Excess, Replay, audits, outside
from dr_compiler.site.buses import HEAT
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet


@audits("heat_load")
def replay_heat_loads(fleet: Fleet[HeatLoad], controls: Controls, fed: Array) -> Replay:
    needed, unserved = fleet.varying(lambda x: x.power), controls["unserved"]
    return Replay(
        np.zeros_like(needed),
        faults={"unserved heat within the load": outside(unserved, 0, needed.clip(min=0))},
        excesses=[Excess(Rank.LOAD, "gets too little heat", unserved, "kW")],
        flows={HEAT: needed - unserved},
    )
