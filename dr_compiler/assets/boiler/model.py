from dr_compiler.assets.boiler.spec import Boiler
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.registry import models
from dr_compiler.site.buses import FEEDS, GAS, HEAT


@models("boiler")
def add_boilers(b: FleetBuilder[Boiler]) -> Contribution:
    """Boilers turn gas into heat."""
    gas = b.site.spec.gas
    price = b.values(gas.price if gas else None)
    heat = b.control("heat", 0, b.each(lambda x: x.max_heat))
    burnt = heat / b.each(lambda x: x.efficiency)
    return Contribution(flows={HEAT: -heat, FEEDS: -heat, GAS: burnt}, cost=b.step * price * burnt)
