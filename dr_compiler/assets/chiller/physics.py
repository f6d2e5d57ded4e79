import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.chiller.spec import Chiller
from dr_compiler.physics.converter import convert
from dr_compiler.physics.replay import Replay, audits
from dr_compiler.site.buses import BUS, ELECTRICITY, HEAT_BUS
from dr_compiler.site.plan import Controls
from dr_compiler.site.site import Fleet


@audits("chiller")
def replay_chillers(fleet: Fleet[Chiller], controls: Controls, fed: Array) -> Replay:
    c, ratio = convert(fleet, controls), fleet.each(lambda x: x.heat_ratio)
    rejected = np.where(ratio > 0, ratio * c.output, c.output + c.input)
    recovered = rejected * fleet.each(lambda x: x.heat is not None)
    return c.replay({ELECTRICITY: c.input, BUS: -c.output, HEAT_BUS: -recovered})
