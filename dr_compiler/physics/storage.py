"""What the audits of batteries and thermal stores share."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.replay import (
    Excess,
    Replay,
    charge_excesses,
    leaky_store,
    outside,
    when_due,
)
from dr_compiler.site.plan import Rank
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.storage import Storage


def replay_storage(fleet: Fleet[Storage], charge: Array, discharge: Array, inflow: Array) -> Replay:
    """With no flow on any bus yet. `inflow` is the net kW that reach the store, after losses."""
    timeline = fleet.site.timeline
    capacity, leak = fleet.each(lambda x: (x.capacity, x.self_discharge))
    most_in, most_out = fleet.each(lambda x: (x.charge_power, x.discharge_power))
    low, high = fleet.each(lambda x: x.soc)
    soc = leaky_store(fleet.start("soc"), inflow / capacity, leak, timeline.step)
    pinned = fleet.each(lambda x: x.has_target(timeline.open_ended))
    surplus = pinned * when_due(fleet, capacity * (soc - fleet.each(lambda x: x.target)))
    too_full = surplus * ~fleet.each(lambda x: x.may_end_fuller(fleet.site.spec))
    return Replay(
        np.zeros_like(inflow),
        faults={
            "charge within its rating": outside(charge, 0, most_in),
            "discharge within its rating": outside(discharge, 0, most_out),
            "energy within its capacity": capacity * outside(soc, 0, 1),
        },
        excesses=[
            *charge_excesses(soc, capacity, low, high),
            Excess(Rank.TARGET, "ends above its final state of charge", too_full, final=True),
            Excess(Rank.TARGET, "ends below its final state of charge", -surplus, final=True),
        ],
        state=soc,
        state_unit="share",
        limits=(low, high),
        states={"soc": soc},
    )
