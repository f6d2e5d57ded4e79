from dr_compiler.assets.absorption_chiller.spec import AbsorptionChiller
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.converter import Converter
from dr_compiler.model.registry import models
from dr_compiler.site.buses import BUS, ELECTRICITY, HEAT_BUS


@models("absorption_chiller")
def add_absorption_chillers(b: FleetBuilder[AbsorptionChiller]) -> Contribution:
    """Absorption chillers turn heat into cold."""
    c = Converter(b)
    pumps = b.each(lambda x: x.auxiliary) * c.output
    return c.contribution({HEAT_BUS: c.input, BUS: -c.output, ELECTRICITY: pumps})
