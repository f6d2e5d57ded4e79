from dr_compiler.arrays import Array
from dr_compiler.results.audit.replay import Replay, audits
from dr_compiler.scenarios.plan import Controls
from dr_compiler.scenarios.site import Fleet
from dr_compiler.spec.electric_assets import Load


@audits("load")
def replay_loads(fleet: Fleet[Load], controls: Controls, fed: Array) -> Replay:
    return Replay(power=fleet.varying(lambda x: x.power))
