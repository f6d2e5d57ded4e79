from dr_compiler.arrays import Array
from dr_compiler.assets.load.spec import Load
from dr_compiler.physics.replay import Replay, audits
from dr_compiler.site.buses import BUS
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("load")
def replay_loads(fleet: Fleet[Load], controls: Controls, fed: Array) -> Replay:
    power, on_bus = fleet.varying(lambda x: x.power), fleet.each(lambda x: x.bus is not None)
    return Replay(power * ~on_bus, flows={BUS: power * on_bus} if on_bus.any() else {})
