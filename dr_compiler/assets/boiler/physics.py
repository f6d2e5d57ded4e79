from dr_compiler.arrays import Array
from dr_compiler.assets.boiler.spec import Boiler
from dr_compiler.physics.converter import convert
from dr_compiler.physics.replay import Replay, audits
from dr_compiler.site.buses import BUS, ELECTRICITY, FEEDS, GAS, HEAT
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("boiler")
def replay_boilers(fleet: Fleet[Boiler], controls: Controls, fed: Array) -> Replay:
    c, site = convert(fleet, controls), fleet.site
    price = site.values(site.spec.gas.price if site.spec.gas else None)
    off_bus = c.output * fleet.each(lambda x: x.bus is None)
    pumps = fleet.each(lambda x: x.auxiliary) * c.output
    flows = {GAS: c.input, ELECTRICITY: pumps, BUS: -c.output, HEAT: -off_bus, FEEDS: -off_bus}
    return c.replay(flows, {"gas": site.timeline.step * c.input * price[..., None]})
