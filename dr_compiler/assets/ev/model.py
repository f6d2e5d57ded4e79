import math
from dataclasses import dataclass

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.ev.spec import Ev
from dr_compiler.model.builder import Contribution, FleetBuilder
from dr_compiler.model.comfort import felt_state
from dr_compiler.model.registry import models
from dr_compiler.model.storage import return_within_soc, tapered
from dr_compiler.model.switching import Switching, Task
from dr_compiler.model.terms import previous
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.plan import Rank
from dr_compiler.spec.equipment.visits import Stay


@dataclass(frozen=True)
class ParkedSteps:
    """The vehicles' stays, step by step."""

    share: Array
    """The share of the step for which the vehicle is parked."""
    elapsed: Array
    """The hours from its arrival to the step's end, or to its departure."""
    felt: Array
    """The comfort hours for which each state of charge counts. The last lasts after it leaves."""
    present: np.ndarray
    arrives: np.ndarray
    leaves: np.ndarray
    capacity: Array
    initial: Array
    target: Array


@models("ev")
def add_vehicles(b: FleetBuilder[Ev]) -> Contribution:
    """Vehicles charge while they are parked. They have no variables while they are away."""
    p = _parking(b)
    rating, efficiency = b.each(lambda x: (x.charge_power, x.efficiency))
    low, high = b.each(lambda x: x.soc)
    most_in, most_out = p.share * rating, p.share * b.each(lambda x: x.discharge_power)
    floor = b.each(lambda x: max(x.discharge_floor, x.soc[0]) if x.discharge_power else 1.0)
    reachable = p.initial + p.elapsed * rating * efficiency / p.capacity
    lowest, highest = np.minimum(p.initial, floor), reachable.clip(max=np.maximum(p.initial, high))

    gives = (most_out > 0) & (highest > floor)
    charge = b.control("charge", 0, most_in, where=p.present, unrest=0)
    discharge = b.control("discharge", 0, most_out, where=gives)
    giving = b.never_both("discharging", (discharge, most_out), (charge, most_in), gives)

    rises = ~p.arrives & ~gives
    soc = b.expose("soc", felt_state(b, "soc", lowest, highest, p.felt, p.present, rises))
    above, keeps = p.present & (p.initial > high), b.site.timeline.open_ended
    beyond = (low, p.present & (p.initial < low)), (high, above & (not keeps))
    return_within_soc(b, soc, p.capacity, *beyond)
    capped = soc <= high + (highest - high) * giving
    b.constrain("top", capped, "It charges only up to its limit.", gives & above & keeps)
    kept = soc >= lowest + (floor - lowest) * giving
    b.constrain("floor", kept, "It discharges only above its floor.", gives & (lowest < floor))

    into, out = efficiency * charge, discharge / b.each(lambda x: x.efficiency_out)
    before = previous(soc, 0.0) * ~p.arrives + p.initial * p.arrives
    tapered(b, "taper", lambda x: x.taper, (charge, most_in), (before, lowest, highest))
    stored = p.capacity * (soc - before) == b.step * (into - out)
    b.constrain(
        "energy", stored, "A parked vehicle's state of charge follows its charger.", p.present
    )

    due = p.leaves & (p.target > lowest)
    enough = p.capacity * (soc - p.target) + b.breach("short", Rank.TARGET, where=due) >= 0
    b.constrain("departure", enough, "A vehicle leaves with at least its target.", due)

    if b.each(lambda x: x.min_power).any():
        kwh = p.capacity / efficiency
        needed, headroom = kwh * (p.target - p.initial), kwh * (high - p.initial)
        task = Task(needed, headroom, kwh * (high - soc), (kwh * (high - lowest)).clip(min=0))
        Switching(b, p.share, rating, p.arrives).constrain(charge, task)

    wear_in, wear_out = b.each(lambda x: (x.degradation, x.wear_out))
    wear = b.step * (wear_in * into + wear_out * out)
    return Contribution(flows={ELECTRICITY: charge - discharge}, cost=wear)


def _parking(b: FleetBuilder[Ev]) -> ParkedSteps:
    numbers = {name: np.zeros(b.fleet.shape) for name in ("share", "elapsed", "felt")}
    numbers |= {name: np.ones(b.fleet.shape) for name in ("capacity", "initial", "target")}
    flags = {name: np.zeros(b.fleet.shape, bool) for name in ("present", "arrives", "leaves")}
    day, felt = b.site.timeline.day, b.step * b.fleet.comfort_hours
    edges = b.step * np.arange(len(day) + 1)
    day_end = np.searchsorted(day, day, side="right")
    for a, member in enumerate(b.fleet):
        for s, stays in enumerate(member.stays):
            spans = [_steps(stay, b.step, len(day)) for stay in stays]
            next_arrivals = [*(first for first, _ in spans[1:]), len(day)]
            for stay, (first, end), following in zip(stays, spans, next_arrivals, strict=False):
                cells = s, slice(first, end), a
                elapsed = edges[first : end + 1].clip(stay.arrival, stay.departure) - stay.arrival
                numbers["elapsed"][cells] = elapsed[1:]
                numbers["share"][cells] = (elapsed[1:] - elapsed[:-1]) / b.step
                numbers["felt"][cells] = felt[first:end, a]
                lasts_until = min(following, day_end[end - 1])
                numbers["felt"][s, end - 1, a] += felt[end:lasts_until, a].sum()
                for name in ("capacity", "initial", "target"):
                    numbers[name][cells] = getattr(stay, name)
                flags["present"][cells] = True
                flags["arrives"][s, first, a] = flags["leaves"][s, end - 1, a] = True
    return ParkedSteps(**numbers, **flags)


def _steps(stay: Stay, step: float, count: int) -> tuple[int, int]:
    """The first step that a stay touches, and the one after its last."""
    first = min(math.floor(stay.arrival / step + 1e-9), count - 1)
    return first, max(first + 1, math.ceil(stay.departure / step - 1e-9))
