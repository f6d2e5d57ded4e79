from dataclasses import replace

from dr_compiler.assets.generator.spec import Generator
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.converter import Converter
from dr_compiler.model.draft import BackupTerms
from dr_compiler.model.registry import models
from dr_compiler.site.buses import ELECTRICITY, GAS, HEAT_BUS


@models("generator")
def add_generators(b: FleetBuilder[Generator]) -> Contribution:
    """Generators turn fuel into electricity, and some give their heat to a bus."""
    price = b.varying(lambda x: x.fuel_price(b.site.spec))
    recovered = b.each(lambda x: x.heat_efficiency)
    c = Converter(b, (price <= 0) | (recovered > 0))
    flows = {GAS: c.input, ELECTRICITY: -c.output, HEAT_BUS: -recovered * c.input}
    backup = BackupTerms(supply=b.rating("max_power") * b.each(lambda x: x.count))
    return replace(c.contribution(flows, b.step * price * c.input), backup=backup)
