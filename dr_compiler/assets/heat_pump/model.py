from dr_compiler.assets.heat_pump.spec import HeatPump
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.converter import Converter, drawing_pays
from dr_compiler.model.registry import models
from dr_compiler.site.buses import BUS, ELECTRICITY


@models("heat_pump")
def add_heat_pumps(b: FleetBuilder[HeatPump]) -> Contribution:
    """Heat pumps turn electricity into heat."""
    c = Converter(b, drawing_pays(b))
    return c.contribution({ELECTRICITY: c.input, BUS: -c.output})
