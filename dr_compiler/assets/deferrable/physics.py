from dr_compiler.arrays import Array
from dr_compiler.assets.deferrable.spec import Deferrable
from dr_compiler.physics.replay import Excess, Replay, audits, daily_use, outside
from dr_compiler.scenarios.plan import Controls, Rank
from dr_compiler.scenarios.site import Fleet


@audits("deferrable")
def replay_deferrable_loads(fleet: Fleet[Deferrable], controls: Controls, fed: Array) -> Replay:
    power, site = controls["power"], fleet.site
    most = fleet.each(lambda x: x.max_power * site.timeline.inside(x.window))
    due = fleet.each(lambda x: site.daily_energy(x.energy, x.window))
    used, short = daily_use(fleet, power, due)
    return Replay(
        power,
        faults={
            "power within its rating and window": outside(power, 0, most),
            "no more than the energy due": -short,
        },
        excesses=[Excess(Rank.TARGET, "gets less than its energy", short)],
        states={"used": used},
    )
