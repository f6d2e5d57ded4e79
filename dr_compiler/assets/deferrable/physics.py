import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.deferrable.periods import periods
from dr_compiler.assets.deferrable.spec import Deferrable
from dr_compiler.physics.replay import Excess, Replay, audits, outside
from dr_compiler.physics.switching import with_switching
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet


@audits("deferrable")
def replay_deferrable_loads(fleet: Fleet[Deferrable], controls: Controls, fed: Array) -> Replay:
    power, site = controls["power"], fleet.site
    share = np.broadcast_to(fleet.each(lambda x: site.timeline.inside(x.window)), fleet.shape)
    used, headroom, short = np.zeros((3, *fleet.shape))
    for a, load in enumerate(fleet):
        for period in periods(site, load):
            since, cells = np.s_[:, period.steps.start :, a], np.s_[:, period.steps, a]
            used[since] = period.earlier + site.timeline.step * power[since].cumsum(axis=1)
            headroom[cells] = (period.earlier + period.left)[:, None] - used[cells]
            short[cells][:, -1] = headroom[cells][:, -1]
    most = share * fleet.each(lambda x: x.max_power)
    replay = Replay(
        power,
        faults={
            "power within its rating and window": outside(power, 0, most),
            "no more than the energy due": -short,
        },
        excesses=[Excess(Rank.TARGET, "gets less than its energy", short)],
        states={load.spec.counter: used for load in fleet},
    )
    return with_switching(replay, fleet, power, share, headroom, np.zeros(fleet.shape, bool))
