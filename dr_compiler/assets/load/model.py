from dr_compiler.assets.load.spec import Load
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.registry import models
from dr_compiler.model.terms import Terms
from dr_compiler.site.buses import BUS, ELECTRICITY


@models("load")
def add_loads(b: FleetBuilder[Load]) -> Contribution:
    """Loads draw what they must."""
    power, electric = Terms(b.varying(lambda x: x.power)), b.each(lambda x: x.bus is None)
    on_buses = {} if electric.all() else {BUS: power}
    return Contribution(flows={ELECTRICITY: power * electric, **on_buses})
