import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.battery.spec import Battery
from dr_compiler.physics.replay import (
    Excess,
    Replay,
    audits,
    charge_excesses,
    daily_use,
    leaky_store,
    outside,
    when_due,
)
from dr_compiler.site.buses import SOLAR
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet


def most_power(fleet: Fleet[Battery], soc: Array) -> tuple[Array, Array]:
    """What each can draw and deliver at these states of charge, by its ratings and tapers."""
    most_in, most_out = fleet.each(lambda x: (x.charge_power, x.discharge_power))
    return (
        most_in * fleet.at(lambda x: x.taper, soc),
        most_out * fleet.at(lambda x: x.discharge_taper, soc),
    )


@audits("battery")
def replay_batteries(fleet: Fleet[Battery], controls: Controls, fed: Array) -> Replay:
    charge, discharge, step = controls["charge"], controls["discharge"], fleet.site.timeline.step
    capacity, efficiency = fleet.each(lambda x: x.capacity), fleet.each(lambda x: x.efficiency_in)
    low, high = fleet.each(lambda x: x.soc)
    into, out = efficiency * charge, discharge / fleet.each(lambda x: x.efficiency_out)
    leak = fleet.each(lambda x: x.self_discharge)
    soc = leaky_store(fleet.start("soc"), (into - out) / capacity, leak, step)
    pinned = fleet.each(lambda x: x.has_target(fleet.site.timeline.open_ended))
    surplus = pinned * when_due(fleet, capacity * (soc - fleet.each(lambda x: x.target)))
    allowed = fleet.each(lambda x: np.full((1, fleet.site.timeline.day[-1] + 1), x.most_a_day))
    used, spare = daily_use(fleet, discharge, allowed)
    before = np.insert(soc[:, :-1], 0, fleet.start("soc"), axis=1)
    most_in, most_out = most_power(fleet, before)
    return Replay(
        charge - discharge,
        faults={
            "charge within its rating": outside(charge, 0, fleet.each(lambda x: x.charge_power)),
            "discharge within its rating": outside(
                discharge, 0, fleet.each(lambda x: x.discharge_power)
            ),
            "charge within its taper": charge - most_in,
            "discharge within its taper": discharge - most_out,
            "never charging and discharging at once": np.minimum(charge, discharge),
            "energy within its capacity": capacity * outside(soc, 0, 1),
            "discharge within its cycles": (-spare).clip(min=0),
        },
        excesses=[
            *charge_excesses(soc, capacity, low, high),
            Excess(Rank.TARGET, "ends above its final state of charge", surplus, final=True),
            Excess(Rank.TARGET, "ends below its final state of charge", -surplus, final=True),
        ],
        costs={"degradation": step * (into + out) * fleet.each(lambda x: x.degradation)},
        flows={SOLAR: charge * fleet.each(lambda x: x.solar_only)},
        state=soc,
        state_unit="share",
        limits=(low, high),
        states={"soc": soc, "used": used},
        deferred=capacity * (fleet.start("soc") - soc) / efficiency,
    )
