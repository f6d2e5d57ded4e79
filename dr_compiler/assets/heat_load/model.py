from dr_compiler.assets.heat_load.spec import HeatLoad
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.registry import models
from dr_compiler.site.buses import HEAT
from dr_compiler.site.plan import Rank


@models("heat_load")
def add_heat_loads(b: FleetBuilder[HeatLoad]) -> Contribution:
    """Heat loads take their heat in the step in which it is made."""
    needed = b.varying(lambda x: x.power)
    unserved = b.breach("unserved", Rank.LOAD, b.step, most=needed.clip(min=0))
    return Contribution(flows={HEAT: needed - b.record("unserved", unserved)})
