from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.load.spec import Load
from dr_compiler.physics.replay import BackupPart, Excess, Replay, audits, outside
from dr_compiler.site.buses import BUS
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet


@audits("load")
def replay_loads(fleet: Fleet[Load], controls: Controls, fed: Array) -> Replay:
    power, on_bus = fleet.varying(lambda x: x.power), fleet.each(lambda x: x.bus is not None)
    drawn = power.clip(min=0) * ~on_bus
    critical = drawn * fleet.each(lambda x: x.critical)
    flows = {BUS: power * on_bus} if on_bus.any() else {}
    served = Replay(power * ~on_bus, flows=flows, backup=BackupPart(critical=critical))
    if not controls:
        return served
    shed, vital = (controls.get(name, np.zeros(fleet.shape)) for name in ("shed", "shed_critical"))
    islanded = fleet.site.islanded[:, None]
    beyond = outside(shed, 0, islanded * (drawn - critical)), outside(vital, 0, islanded * critical)
    return replace(
        served,
        power=served.power - shed - vital,
        faults={"shedding only in an outage, and within the load": np.maximum(*beyond)},
        excesses=[
            Excess(Rank.LOAD, "is shed in an outage", shed, "kW"),
            Excess(Rank.CRITICAL, "loses critical load in an outage", vital, "kW"),
        ],
    )
