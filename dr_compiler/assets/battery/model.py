from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.battery.spec import Battery
from dr_compiler.model.builder import DAILY, Contribution, FleetBuilder, Reserve
from dr_compiler.model.draft import BackupTerms, StorageTerms
from dr_compiler.model.registry import models
from dr_compiler.model.storage import StateOfCharge, tapered
from dr_compiler.model.terms import Terms
from dr_compiler.site.buses import ELECTRICITY, SOLAR
from dr_compiler.site.plan import Rank


@models("battery")
def add_batteries(b: FleetBuilder[Battery]) -> Contribution:
    """Batteries store energy at a loss, and end the horizon at their target."""
    ratings = b.each(lambda x: (x.charge_power, x.discharge_power))
    most_in, most_out = np.minimum(ratings, kva := b.each(lambda x: x.inverter_kva))

    rated_in = b.capped("charge", b.rating("charge_power"), kva)
    charge = b.control("charge", 0, rated_in)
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

    held, spare = _held_back(b, store)
    if (ready := ~limited & b.each(lambda x: x.follows_meter)).any():
        left = b.each(lambda x: x.efficiency_out) * spare
        # Of a taper and an inverter, the lower one binds. Their product never promises more.
        can_give = can_give * (most_out / ratings[1].clip(min=1e-9))
        can_give = can_give * ~b.sized + rated_out * b.sized if b.sized.any() else can_give
        b.draft.reserves.append(Reserve(ready * (charge - discharge + can_give), ready * left))

    wear = b.step * b.each(lambda x: x.degradation)
    flows = {ELECTRICITY: charge - discharge, SOLAR: charge * b.each(lambda x: x.solar_only)}
    backup = _backup(b, store, held, (rated_in, rated_out)) if b.site.spec.backup else None
    return Contribution(flows=flows, cost=wear * (into + out), backup=backup)


def _held_back(b: FleetBuilder[Battery], store: StateOfCharge) -> tuple[Terms, Terms]:
    """The kWh in the cells that are there for an outage, and those for a forecast error."""
    held = spare = store.available
    if not b.site.spec.keeps_energy:
        return held, spare
    capacity, due = b.each(lambda x: x.capacity), b.site.backup_due[:, None]
    if b.draft.import_errors:
        held = b.variable("held", 0, capacity)
        b.constrain("held", held <= spare, "What is held for an outage corrects no error.")
        spare = spare - held
    reserve = b.varying(lambda x: x.reserve).clip(0, b.each(lambda x: x.soc[1])) * due
    # It falls short only where it has yet to get there, and never by discharging.
    start = b.start("soc") * b.each(lambda x: not x.self_discharge)
    most = capacity * (reserve - np.minimum(np.minimum.accumulate(reserve, axis=1), start))
    where = reserve > store.lowest
    short = b.breach("reserve", Rank.TARGET, b.step, most=most, where=where & (most > 0))
    keeps = held + short >= (reserve - store.lowest) * b.rating("capacity")
    b.constrain("reserve", keeps, "It keeps its reserve for an outage.", where)
    return held, spare


def _backup(
    b: FleetBuilder[Battery], store: StateOfCharge, held: Terms, rated: Sequence[Array | Terms]
) -> BackupTerms:
    (low, kw), high = b.each(lambda x: x.backup_range), b.each(lambda x: x.soc[1])
    into, out = b.each(lambda x: (x.efficiency_in, x.efficiency_out))
    rating, kva = b.each(lambda x: (x.discharge_power, x.inverter_kva))
    capacity, share = b.rating("capacity"), kw / rating.clip(min=1e-9)
    power = np.minimum(kw, kva) * ~b.sized + rated[1] * (share * b.sized)
    energy = out * (held - (low - store.lowest) * capacity)
    usable = out * (high - low) * capacity
    return BackupTerms(storage=StorageTerms(energy, usable, power, rated[0], into * out))
