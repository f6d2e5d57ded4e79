from dr_compiler.assets.load.spec import Load
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.registry import models
from dr_compiler.model.terms import Terms
from dr_compiler.site.buses import ELECTRICITY


@models("load")
def add_loads(b: FleetBuilder[Load]) -> Contribution:
    """Loads draw what they must."""
    return Contribution(flows={ELECTRICITY: Terms(b.varying(lambda x: x.power))})
