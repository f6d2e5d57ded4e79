import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.pv.spec import Pv
from dr_compiler.assets.pv.sun import output_share
from dr_compiler.physics.replay import BackupPart, Excess, Replay, audits, outside
from dr_compiler.site.buses import SOLAR
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet, Site


@audits("pv")
def replay_solar_panels(fleet: Fleet[Pv], controls: Controls, fed: Array) -> Replay:
    output = controls["output"]
    most = fleet.each(lambda panels: available(fleet.site, panels))
    forbidden = (most - output) * fleet.each(lambda x: not x.curtailable)
    forbidden *= ~fleet.site.islanded[:, None]
    return Replay(
        -output,
        faults={"output within what the sun allows": outside(output, 0, most)},
        excesses=[Excess(Rank.TARGET, "is curtailed", forbidden, "kW")],
        flows={SOLAR: -output},
        backup=BackupPart(supply=most),
    )


def available(site: Site, panels: Pv) -> Array:
    """What the panels could deliver, by scenario and time."""
    return np.minimum(panels.capacity * output_share(site, panels), panels.inverter_kva)
