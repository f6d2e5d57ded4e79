"""Lives through an outage from the end of each step, with only the critical loads served.

All those outages run side by side, so a year of them takes as many passes as one has steps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.buses import Replayed
from dr_compiler.physics.replay import Excess
from dr_compiler.site.plan import Rank
from dr_compiler.site.site import Site

LONGEST_HOURS = 72
"""An outage is followed for so long, or for the backup's duration if that is longer."""
_ROUNDING_KWH = 1e-3


class _Moment(NamedTuple):
    """One step of each outage. Arrays are by scenario and by the step that it followed."""

    hours: float
    lacking: Array
    unserved: Array
    """Both are in kWh."""
    energy: Array
    """In each store, when the step starts."""


@dataclass(frozen=True, eq=False)
class Island:
    """A site with no grid. Its stores lie along the last axis, in kW and kWh at the meter."""

    site: Site
    lacking: Array
    """The critical load less all supply, by scenario and time."""
    labels: list[str]
    energy: Array
    """When each step ends."""
    capacity: Array
    power: Array
    charge_power: Array
    round_trip: Array

    @classmethod
    def of(cls, site: Site, replays: Sequence[Replayed]) -> "Island":
        lacking = np.zeros(site.shape)
        labels, energy, ratings = [], [np.empty((*site.shape, 0))], [np.empty((4, 0))]
        for fleet, replay in replays:
            if (own := replay.backup) is None:
                continue
            lacking += np.broadcast_to(own.critical - own.supply, fleet.shape).sum(axis=-1)
            if x := own.storage:
                labels += fleet.labels
                energy.append(x.kwh * (x.soc - x.low).clip(min=0))
                usable = x.kwh * (x.high - x.low)
                ratings.append(np.array([usable, x.power, x.charge_power, x.round_trip]))
        return cls(site, lacking, labels, np.dstack(energy), *np.hstack(ratings))

    def shortfall(self, hours: float) -> Excess:
        """The critical kWh that an outage of that length would leave unserved."""
        moments = self._outages(hours, slice(None))
        unserved = sum((each.unserved for each in moments), np.zeros(self.site.shape))
        what, by = f"is short of its {hours:g} h of backup", unserved * self.site.backup_due
        # The model pools the stores, which is exact only for one.
        exact = len(self.labels) < 2
        return Excess(Rank.TARGET, what, by[..., None], "kWh held", of=["site"], claimed=exact)

    def hours_lasting(self, steps: slice = slice(None)) -> Array:
        """Until the first critical load goes unserved, from the end of each of these steps."""
        lasted = np.zeros(self.lacking[:, steps].shape)
        alive = np.ones(lasted.shape, bool)
        for each in self._outages(longest_hours(self.site), steps):
            if (fails := alive & (each.unserved > _ROUNDING_KWH)).any():
                kw = each.lacking[fails] / each.hours
                lasted[fails] += self._time_left(each.energy[fails], kw, each.hours)
                alive &= ~fails
            lasted += alive * each.hours
            if not alive.any():
                break
        return lasted.round(6)

    def _time_left(self, energy: Array, kw: Array, too_long: float) -> Array:
        """For how long the stores can give so many kW. Each pass finds more that run empty."""
        hours = np.full(kw.shape, too_long)
        for _ in range(len(self.labels) + 1):
            empty = energy < self.power * hours[:, None]
            theirs = kw - (self.power * ~empty).sum(axis=1)
            hours = np.where(theirs > 0, (energy * empty).sum(axis=1) / theirs.clip(1e-9), hours)
        return hours

    def _outages(self, hours: float, steps: slice) -> Iterator[_Moment]:
        timeline, energy = self.site.timeline, self.energy[:, steps]
        offsets = np.arange(0, hours - 1e-9, timeline.step)
        ahead = self.lacking[:, timeline.repeating(len(offsets))]
        power = self.power.clip(min=1e-9)
        for later, offset in enumerate(offsets, 1):
            span = min(hours - offset, timeline.step)
            kwh = span * ahead[:, later : later + len(timeline)][:, steps]
            lacking, surplus = kwh.clip(min=0), (-kwh).clip(min=0)
            given = _levelled(lacking, energy / power, power, np.minimum(energy, span * self.power))
            yield _Moment(span, lacking, lacking - given.sum(axis=-1), energy)
            energy = energy - given
            if surplus.any():
                room = (self.capacity - energy).clip(min=0) / self.round_trip
                most = np.minimum(room, span * self.charge_power)
                energy = energy + self.round_trip * _levelled(surplus, -energy / power, power, most)


def longest_hours(site: Site) -> float:
    return max(LONGEST_HOURS, site.spec.backup.duration if site.spec.backup else 0)


def _levelled(total: Array, height: Array, width: Array, most: Array) -> Array:
    """Takes the total from the highest stores down, each up to its most.

    To draw first on those that would last longest keeps the most power for later.
    """
    if most.shape[-1] < 2:
        return np.minimum(total[..., None], most)
    levels = np.concatenate([height, height - most / width], axis=-1)
    order = (-levels).argsort(axis=-1, kind="stable")
    levels = np.take_along_axis(levels, order, -1)
    widths = np.append(width, -width)[order].cumsum(axis=-1)[..., :-1].clip(min=1e-12)
    layers = -np.diff(levels) * widths
    taken = (total[..., None] - layers.cumsum(axis=-1) + layers).clip(0, layers)
    level = levels[..., :1] - (taken / widths).sum(axis=-1, keepdims=True)
    return np.asarray(((height - level) * width).clip(0, most))
