from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.battery.spec import Battery
from dr_compiler.physics.replay import Replay, audits, daily_use
from dr_compiler.physics.storage import replay_storage
from dr_compiler.site.buses import SOLAR
from dr_compiler.site.plan import Controls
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
    into, out = efficiency * charge, discharge / fleet.each(lambda x: x.efficiency_out)
    stored = replay_storage(fleet, charge, discharge, into - out)
    soc = stored.states["soc"]
    allowed = fleet.each(lambda x: np.full((1, fleet.site.timeline.day[-1] + 1), x.most_a_day))
    used, spare = daily_use(fleet, discharge, allowed)
    before = np.insert(soc[:, :-1], 0, fleet.start("soc"), axis=1)
    most_in, most_out = most_power(fleet, before)
    return replace(
        stored,
        power=charge - discharge,
        faults={
            **stored.faults,
            "charge within its taper": charge - most_in,
            "discharge within its taper": discharge - most_out,
            "never charging and discharging at once": np.minimum(charge, discharge),
            "discharge within its cycles": (-spare).clip(min=0),
        },
        costs={"degradation": step * (into + out) * fleet.each(lambda x: x.degradation)},
        flows={SOLAR: charge * fleet.each(lambda x: x.solar_only)},
        states={"soc": soc, "used": used},
        deferred=capacity * (fleet.start("soc") - soc) / efficiency,
    )
