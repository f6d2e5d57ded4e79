from dr_compiler.arrays import Array
from dr_compiler.assets.absorption_chiller.spec import AbsorptionChiller
from dr_compiler.physics.converter import convert
from dr_compiler.physics.replay import Replay, audits
from dr_compiler.site.buses import BUS, ELECTRICITY, HEAT_BUS
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("absorption_chiller")
def replay_absorption_chillers(
    fleet: Fleet[AbsorptionChiller], controls: Controls, fed: Array
) -> Replay:
    c = convert(fleet, controls)
    pumps = fleet.each(lambda x: x.auxiliary) * c.output
    return c.replay({HEAT_BUS: c.input, BUS: -c.output, ELECTRICITY: pumps})
