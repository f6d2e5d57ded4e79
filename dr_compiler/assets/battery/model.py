import numpy as np

from dr_compiler.assets.battery.spec import Battery
from dr_compiler.model.builder import DAILY, Contribution, FleetBuilder, Reserve
from dr_compiler.model.registry import models
from dr_compiler.model.storage import StateOfCharge, tapered
from dr_compiler.site.buses import ELECTRICITY, SOLAR


@models("battery")
def add_batteries(b: FleetBuilder[Battery]) -> Contribution:
    """Batteries store energy at a loss, and end the horizon at their target."""
    ratings = b.each(lambda x: (x.charge_power, x.discharge_power))
    most_in, most_out = np.minimum(ratings, kva := b.each(lambda x: x.inverter_kva))

    charge = b.control("charge", 0, b.capped("charge", b.rating("charge_power"), kva))
    rated_out = b.capped("discharge", b.rating("discharge_power"), kva)
    discharge = b.control("discharge", 0, rated_out)
    b.never_both("charging", (charge, most_in), (discharge, most_out), most_in * most_out > 0)

    store = StateOfCharge(b)
    before = store.before, store.lowest, store.highest
    tapered(b, "taper", lambda x: x.taper, (charge, ratings[0]), before)
    can_give = tapered(
        b, "discharge_taper", lambda x: x.discharge_taper, (discharge, ratings[1]), before
    )

    into = b.each(lambda x: x.efficiency_in) * charge
    out = discharge / b.each(lambda x: x.efficiency_out)
    store.fill(into - out)

    limited = b.each(lambda x: x.cycles_per_day is not None)
    if limited.any():
        allowed = np.where(limited, b.each(lambda x: x.most_a_day), 0)
        cycles = b.still_due(allowed * np.ones((1, len(b.site.timeline.dates), 1)))
        meaning = "A day's discharge is within its cycles."
        within = b.per_day(discharge) <= cycles * (
            b.rating("capacity") / b.each(lambda x: x.capacity)
        )
        b.constrain("cycles", within, meaning, limited, DAILY)

    if (ready := ~limited & b.each(lambda x: x.follows_meter)).any():
        left = b.each(lambda x: x.efficiency_out) * store.available
        # Of a taper and an inverter, the lower one binds. Their product never promises more.
        can_give = can_give * (most_out / ratings[1].clip(min=1e-9))
        can_give = can_give * ~b.sized + rated_out * b.sized if b.sized.any() else can_give
        b.draft.reserves.append(Reserve(ready * (charge - discharge + can_give), ready * left))

    wear = b.step * b.each(lambda x: x.degradation)
    flows = {ELECTRICITY: charge - discharge, SOLAR: charge * b.each(lambda x: x.solar_only)}
    return Contribution(flows=flows, cost=wear * (into + out))
