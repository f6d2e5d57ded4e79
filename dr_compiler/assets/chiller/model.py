from dr_compiler.assets.chiller.spec import Chiller
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.converter import Converter, drawing_pays
from dr_compiler.model.registry import models
from dr_compiler.site.buses import BUS, ELECTRICITY, HEAT_BUS


@models("chiller")
def add_chillers(b: FleetBuilder[Chiller]) -> Contribution:
    """Chillers turn electricity into cold, and some give their heat to a bus."""
    ratio = b.each(lambda x: x.heat_ratio)
    all_heat = b.each(lambda x: x.heat is not None) & (ratio == 0)
    c = Converter(b, drawing_pays(b) | all_heat)
    heat = ratio * c.output + all_heat * (c.output + c.input)
    return c.contribution({ELECTRICITY: c.input, BUS: -c.output, HEAT_BUS: -heat})
