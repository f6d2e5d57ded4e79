from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.battery.spec import Battery
from dr_compiler.physics.replay import BackupPart, BackupStorage, Excess, Replay, audits, daily_use
from dr_compiler.physics.storage import replay_storage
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


def _for_an_outage(fleet: Fleet[Battery], soc: Array, reserve: Array) -> BackupStorage:
    low, kw = fleet.each(lambda x: x.backup_range)
    high, kwh = fleet.each(lambda x: (x.soc[1], x.capacity * x.efficiency_out))
    most_in, kva = fleet.each(lambda x: (x.charge_power, x.inverter_kva))
    round_trip = fleet.each(lambda x: x.efficiency_in * x.efficiency_out)
    powers = np.minimum(kw, kva), np.minimum(most_in, kva)
    return BackupStorage(soc, reserve, low, high, kwh, *powers, round_trip)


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
    reserve = np.minimum(fleet.varying(lambda x: x.reserve), fleet.each(lambda x: x.soc[1]))
    below = capacity * (reserve - soc) * (reserve > 0) * fleet.site.backup_due[:, None]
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
        excesses=[*stored.excesses, Excess(Rank.TARGET, "is below its reserve", below, "kWh held")],
        backup=BackupPart(storage=_for_an_outage(fleet, soc, reserve)),
        costs={"degradation": step * (into + out) * fleet.each(lambda x: x.degradation)},
        flows={SOLAR: charge * fleet.each(lambda x: x.solar_only)},
        states={"soc": soc, "used": used},
        deferred=capacity * (fleet.start("soc") - soc) / efficiency,
    )
