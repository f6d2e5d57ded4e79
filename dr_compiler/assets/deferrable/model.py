import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.deferrable.periods import periods
from dr_compiler.assets.deferrable.spec import Deferrable
from dr_compiler.model.builder import DAILY, Contribution, FleetBuilder
from dr_compiler.model.registry import models
from dr_compiler.model.switching import Switching, Task
from dr_compiler.model.terms import Terms, previous
from dr_compiler.site.buses import ELECTRICITY
from dr_compiler.site.plan import Rank


@models("deferrable")
def add_deferrable_loads(b: FleetBuilder[Deferrable]) -> Contribution:
    """Deferrable loads get the energy of each day, or of each window, within their window."""
    due, within, begins = _periods(b)
    rating, share = b.each(lambda x: x.max_power), b.inside(lambda x: x.window) * within
    power = b.control("power", 0, rating * share)

    daily = b.each(lambda x: x.per == "day")
    each_day = b.still_due(b.each(lambda x: b.site.daily_energy(x.energy, x.window)))
    delivered = b.per_day(power) + b.breach("short", Rank.TARGET, where=daily, dims=DAILY)
    b.constrain("energy", delivered == each_day, "Each day's energy is delivered.", daily, DAILY)

    switched = b.each(lambda x: x.min_power > 0)
    left = _energy_left(b, power, due, begins, within & (~daily | switched))
    ends = within & ~daily & np.roll(begins | ~within, -1, axis=0)
    short = b.breach("window_short", Rank.TARGET, where=ends)
    b.constrain("window", left == short, "Each window's energy is delivered.", ends)
    if switched.any():
        Switching(b, share, rating).constrain(power, Task(due, due, left, due))
    return Contribution(flows={ELECTRICITY: power})


def _periods(b: FleetBuilder[Deferrable]) -> tuple[Array, np.ndarray, np.ndarray]:
    """The kWh due in each step's period, whether it is in one, and whether it is its first."""
    due, (within, begins) = np.zeros(b.fleet.shape), np.zeros((2, *b.fleet.shape[1:]), bool)
    for a, load in enumerate(b.fleet):
        for period in periods(b.site, load):
            due[:, period.steps, a] = period.left[:, None]
            within[period.steps, a] = begins[period.steps.start, a] = True
    return due, within, begins


def _energy_left(
    b: FleetBuilder[Deferrable], power: Terms, due: Array, begins: np.ndarray, where: np.ndarray
) -> Terms:
    left = b.variable("left", 0, due, where=where)
    before = previous(left, 0.0) * ~begins + due * begins
    b.constrain("progress", left == before - b.step * power, "What it draws is due no more.", where)
    return left
