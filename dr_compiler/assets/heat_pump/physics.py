from dr_compiler.arrays import Array
from dr_compiler.assets.heat_pump.spec import HeatPump
from dr_compiler.physics.converter import convert
from dr_compiler.physics.replay import Replay, audits
from dr_compiler.site.buses import BUS, ELECTRICITY
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("heat_pump")
def replay_heat_pumps(fleet: Fleet[HeatPump], controls: Controls, fed: Array) -> Replay:
    c = convert(fleet, controls)
    return c.replay({ELECTRICITY: c.input, BUS: -c.output})
