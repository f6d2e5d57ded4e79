from dataclasses import replace

from dr_compiler.arrays import Array
from dr_compiler.assets.generator.spec import Generator
from dr_compiler.physics.converter import convert
from dr_compiler.physics.replay import BackupPart, Replay, audits
from dr_compiler.site.buses import ELECTRICITY, GAS, HEAT_BUS
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("generator")
def replay_generators(fleet: Fleet[Generator], controls: Controls, fed: Array) -> Replay:
    c, site = convert(fleet, controls), fleet.site
    paid = site.timeline.step * c.input * fleet.varying(lambda x: x.fuel_price(site.spec))
    heat = c.input * fleet.each(lambda x: x.heat_efficiency)
    replay = c.replay({GAS: c.input, ELECTRICITY: -c.output, HEAT_BUS: -heat}, {"gas": paid})
    return replace(replay, backup=BackupPart(supply=fleet.each(lambda x: x.count * x.max_power)))
