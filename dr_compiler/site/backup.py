"""The energy that storage must hold, for an outage that begins as each step ends."""

import math
from typing import NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.forecast.timeline import Timeline


class StoragePool(NamedTuple):
    """All storage together, in kW and kWh at the meter."""

    power: float = 0.0
    charge_power: float = 0.0
    capacity: float = 0.0
    round_trip: float = 1.0


class BackupNeed(NamedTuple):
    """By scenario and time."""

    energy: Array
    peak: Array
    """The most kW that storage gives in that outage."""
    beyond: Array
    """The kWh that even full storage would leave unserved."""

    @property
    def hours_at_peak(self) -> Array:
        """A store that holds no more than so many hours of its power can give its share."""
        return self.energy / self.peak.clip(min=1e-9)


def steps_of(hours: float, timeline: Timeline) -> int:
    """How many steps an outage of that length touches."""
    return math.ceil(hours / timeline.step - 1e-9)


def backup_need(timeline: Timeline, hours: float, lacking: Array, pool: StoragePool) -> BackupNeed:
    """`lacking` is the critical kW less all supply. It works back from each outage's end."""
    count = steps_of(hours, timeline)
    kw = lacking[:, timeline.repeating(count)]
    given = kw.clip(-pool.charge_power, pool.power)
    taken, unmet = np.maximum(given, pool.round_trip * given), (kw - given).clip(min=0)
    energy, peak, beyond = np.zeros((3, *lacking.shape))
    for later in range(count, 0, -1):
        steps = slice(later, later + len(timeline))
        span = min(hours - (later - 1) * timeline.step, timeline.step)
        energy = energy + span * taken[:, steps]
        beyond += span * unmet[:, steps] + (energy - pool.capacity).clip(min=0)
        energy, peak = energy.clip(0, pool.capacity), np.maximum(peak, given[:, steps])
    return BackupNeed(energy, peak, beyond)
