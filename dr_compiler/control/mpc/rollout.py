"""Chooses today's demand limits by simulating the batteries on each possible course of the day.

The linear program lets a dark day spread its energy as if it knew what was coming. A real battery
holds its limit until it is empty, and then the whole load counts. That calls for higher limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dr_compiler.arrays import Array, Flags
from dr_compiler.control.local.controller import PeakShaver
from dr_compiler.control.mpc.later_days import holdable_peak, shaving_storage
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.forecast_errors import ErrorPaths
from dr_compiler.site.site import Site

_SEARCH = [np.linspace(0, 2, 11), *(np.linspace(-wide, wide, 7) for wide in (0.45, 0.1, 0.025))]
"""The changes of a limit that are tried in each round, as shares of the batteries' power."""


def with_demand_limits(site: Site, firm: ErrorPaths) -> Site:
    """Up to its limit, a peak is free. `firm` is the import that no plan can move."""
    today = slice(np.count_nonzero(site.timeline.day == 0))
    charges = [x for x in site.peak_charges if x.unit != "kvar" and (x.interval[today] >= 0).any()]
    storage = [each for each in shaving_storage(site) if each.follows_meter and each.power]
    if not (charges and storage):
        return site
    kw = _as_metered(firm.kw[:, today], charges)
    counts = np.array([charge.interval[today] >= 0 for charge in charges])
    holdable = [holdable_peak(kw[:, x], site.timeline.step, storage).min() for x in counts]
    least = np.maximum(holdable, [charge.free_up_to for charge in charges])
    above = (kw - np.where(counts, least[:, None], np.inf).min(axis=0)).clip(min=0)
    if site.timeline.step * above.sum(axis=1).max() <= sum(each.stored for each in storage):
        return site
    busy = slice(np.flatnonzero(above.any(axis=0))[-1] + 1)
    paths = firm._replace(kw=kw[:, busy])
    day = _RestOfDay(paths, site.timeline.step, charges, counts[:, busy], storage)
    raised = {
        charge: replace(charge, expected_peak=float(limit))
        for charge, limit, low in zip(charges, day.best(least), least, strict=True)
        if limit > low
    }
    return site.with_peak_charges(lambda charge: raised.get(charge, charge)) if raised else site


def _as_metered(kw: Array, charges: Sequence[PeakCharge]) -> Array:
    for charge in charges:
        interval = charge.interval[: kw.shape[1], None]
        together = np.eye(len(interval)) + ((interval == interval.T) & (interval >= 0)) > 0
        kw = kw @ (together / together.sum(axis=0))
    return kw


def _month_cost(charge: PeakCharge, peak: Array) -> Array:
    later = np.array(charge.later_peaks or [0.0])
    kinks = np.unique([*later, *(begin for begin, _ in charge.tiers), peak.max()])
    return np.asarray(np.interp(peak, kinks, charge.cost(kinks[:, None].clip(min=later)).mean(1)))


@dataclass(frozen=True, eq=False)
class _RestOfDay:
    paths: ErrorPaths
    step: float
    charges: Sequence[PeakCharge]
    counts: Flags
    """By charge and step."""
    storage: Sequence[PeakShaver]

    def best(self, least: Array) -> Array:
        """Each round moves one limit, or all of them, for as long as that pays."""
        directions = np.unique(np.vstack([np.eye(len(least)), np.ones(len(least))]), axis=0)
        limits, power = least, sum(each.power for each in self.storage)
        for shares in _SEARCH:
            moves = (power * shares[:, None, None] * directions).reshape(-1, len(least))
            for _ in least:
                tried = np.vstack([limits, np.maximum(limits + moves, least)])
                if not (chosen := self._costs(tried).round(2).argmin()):
                    break
                limits = tried[chosen]
            if limits is least:
                break
        return limits

    def _costs(self, limits: Array) -> Array:
        """The month's expected demand charges, for each row of limits."""
        costs = map(_month_cost, self.charges, self._peaks(limits))
        return np.asarray(np.sum(list(costs), axis=0) @ self.paths.probability)

    def _peaks(self, limits: Array) -> Array:
        """By charge, row of limits and path. A limit that has been passed rises to the peak."""
        power, full, stored = np.sum([(x.power, x.energy, x.stored) for x in self.storage], axis=0)
        efficiency = min(each.efficiency for each in self.storage)
        peaks = np.repeat(limits.T[..., None], len(self.paths.kw), axis=2)
        for kw, counts in zip(self.paths.kw.T, self.counts.T, strict=True):
            room = peaks[counts].min(axis=0, initial=np.inf) - kw
            most_in = np.minimum(power, (full - stored) / efficiency / self.step)
            most_out = np.minimum(power, stored / self.step)
            drawn = np.minimum(np.maximum(room, -most_out), most_in)
            stored = stored + self.step * np.minimum(drawn, efficiency * drawn)
            peaks[counts] = np.maximum(peaks[counts], kw + drawn)
        return peaks
