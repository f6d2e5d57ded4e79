from dr_compiler.assets.boiler.spec import Boiler
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.converter import Converter
from dr_compiler.model.registry import models
from dr_compiler.site.buses import BUS, ELECTRICITY, FEEDS, GAS, HEAT


@models("boiler")
def add_boilers(b: FleetBuilder[Boiler]) -> Contribution:
    """Boilers turn gas into heat."""
    gas = b.site.spec.gas
    price = b.values(gas.price if gas else None)
    c = Converter(b, price <= 0)
    off_bus = c.output * b.each(lambda x: x.bus is None)
    flows = {GAS: c.input, BUS: -c.output, HEAT: -off_bus, FEEDS: -off_bus}
    if (auxiliary := b.each(lambda x: x.auxiliary)).any():
        flows[ELECTRICITY] = auxiliary * c.output
    return c.contribution(flows, b.step * price * c.input)
