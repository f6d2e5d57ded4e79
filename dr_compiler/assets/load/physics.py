from dr_compiler.arrays import Array
from dr_compiler.assets.load.spec import Load
from dr_compiler.physics.replay import Replay, audits
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("load")
def replay_loads(fleet: Fleet[Load], controls: Controls, fed: Array) -> Replay:
    return Replay(power=fleet.varying(lambda x: x.power))
