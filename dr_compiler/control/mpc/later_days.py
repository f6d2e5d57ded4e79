"""The peak that the rest of a billing month will set anyway, going by the past days."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.backup import usual_floors
from dr_compiler.control.local.controller import CONTROLLERS, PeakShaver
from dr_compiler.control.mpc.plant_peaks import PlantDays
from dr_compiler.control.mpc.storage_value import refill_price
from dr_compiler.site.billing import PeakCharge
from dr_compiler.site.site import Fleet, Site

_QUANTILES = (np.arange(8) + 0.5) / 8
_KEPT = np.linspace(0, 1, 5)
"""Equally likely shares of the flexible load that no plan can move out of a peak."""
_LEVELS = 200


class PastImports(NamedTuple):
    """The unavoidable kW, by past day and by the steps of a horizon that began on it."""

    firm: Array
    flexible: Array
    """Such as a zone's, which a plan may move."""
    probability: Array
    plant: PlantDays | None = None
    """It is in those kW with the least electricity that it can do with."""

    @classmethod
    def of(cls, days: Site) -> "PastImports":
        total, flexible = np.zeros((2, *days.shape))
        for fleet in days.fleets():
            kw = CONTROLLERS[fleet.kind].unavoidable(fleet)
            total, flexible = total + kw.sum(axis=-1), flexible + movable(fleet, kw)
        if plant := PlantDays.of(days):
            total += (drawn := plant.lean.drawn(plant.demand))
            flexible += drawn - plant.firm
        return cls(total - flexible, flexible, days.probability, plant)

    @property
    def kw(self) -> Array:
        return self.firm + self.flexible

    @property
    def spread(self) -> Array:
        """The standard deviation in each step."""
        return np.asarray(np.sqrt(self.probability @ (self.kw - self.probability @ self.kw) ** 2))


def movable(fleet: Fleet[Any], unavoidable: Array) -> Array:
    """What the assets draw together, if a plan can move that to other hours."""
    return np.asarray(unavoidable.clip(min=0).sum(axis=-1) * fleet.members[0].spec.takes_orders)


def shaving_storage(site: Site) -> list[PeakShaver]:
    """With only the energy that it need not keep for an outage."""
    floors, storage = usual_floors(site), []
    for member in site.members:
        controller = CONTROLLERS[member.spec.type]
        if shaver := controller.peak_shaver(member):
            if (floor := floors.get(member.label)) is not None:
                at_floor = controller.peak_shaver(replace(member, start={"soc": floor.max()}))
                kept = at_floor.stored if at_floor else 0.0
                stored = max(shaver.stored - kept, 0.0)
                shaver = shaver._replace(energy=shaver.energy - kept, stored=stored)
            storage.append(shaver)
    return storage


def holdable_peak(
    kw: Array, hours: float, storage: Sequence[PeakShaver], extra: Array | float = 0.0
) -> Array:
    """The lowest peak to which full storage can shave each row, whose values last `hours`.

    `extra` is what its power differs by in each of them.
    """
    power, energy = sum(x.power for x in storage), sum(x.energy for x in storage)
    highest = -np.sort(-kw, axis=-1)
    levelled = (highest.cumsum(axis=-1) - energy / hours) / np.arange(1, kw.shape[-1] + 1)
    return np.asarray(np.maximum((kw - extra).max(axis=-1) - power, levelled.max(axis=-1)))


def later_peaks(
    site: Site, past: PastImports, error: Array, today: dt.date
) -> Iterator[tuple[str, Array]]:
    """By charge, equally likely peaks of the days after today. None where the user expects one.

    `error` is the size of the forecast's error in each step.
    """
    rates = {charge: charge.rate_at(past.kw.max()) for charge in site.peak_charges}
    for charge, rate in rates.items():
        days = _days_left(charge, today)
        is_open = days and rate and charge.unit != "kvar" and not charge.expected_peak
        if is_open and (means := _interval_means(site, charge)).size:
            kw = (past.firm + _KEPT[:, None, None] * past.flexible) @ means
            claims = sum(rates[each] for each in rates if each.month == charge.month)
            storage = _usable(site, past.plant, (error @ means).mean() * claims / rate)
            extra = past.plant.extra_power @ means if past.plant else 0.0
            holdable = holdable_peak(kw, hours := site.timeline.step / means.max(), storage, extra)
            levels, holding = _holding_cost(site, past, means, hours, holdable)
            lasts = ((past.probability @ (holdable[..., None] <= levels)) ** days).mean(axis=0)
            yield charge.name, _quantiles(levels, lasts * (1 - days * holding / rate).clip(min=0))


def with_later_peaks(site: Site, later: dict[str, Array]) -> Site:
    """Up to the lowest of them, a peak is free."""

    def changed(charge: PeakCharge) -> PeakCharge:
        if (peaks := later.get(charge.name)) is None:
            return charge
        return replace(charge, later_peaks=tuple(peaks.tolist()), expected_peak=float(peaks[0]))

    return site.with_peak_charges(changed) if later else site


def _interval_means(site: Site, charge: PeakCharge) -> Array:
    """By step and metering interval, for the day of the horizon that has the most of those."""
    counts, day = charge.interval >= 0, site.timeline.day
    counts = counts & (day == np.bincount(day, counts).argmax())
    inside = charge.interval[:, None] == np.unique(charge.interval[counts])
    return np.asarray(inside / inside.sum(axis=0))


def _days_left(charge: PeakCharge, today: dt.date) -> float:
    """The past days are of every type, so a day on which it applies stands for its share of all."""
    left = sum(day > today for day in charge.dates)
    return left and left * charge.month.days / len(charge.dates)


def _usable(site: Site, plant: PlantDays | None, at_risk: float) -> list[PeakShaver]:
    """With no foresight, only a part of the energy lands on a day's true peak. The less so, the
    more kW are at risk, by the forecast's error and the claims of the month's other charges."""
    storage = [*shaving_storage(site), *([plant.lean.shaver] if plant else ())]
    power = sum(each.power for each in storage)
    return [x._replace(energy=x.energy * power / (power + at_risk or 1)) for x in storage]


def _holding_cost(
    site: Site, past: PastImports, means: Array, hours: float, holdable: Array
) -> tuple[Array, Array]:
    """Levels of the peak, and what it costs on a mean day to hold each a kW lower."""
    kw = past.firm @ means
    levels = np.unique(np.append(holdable, np.quantile(kw, np.linspace(0, 1, _LEVELS))))
    limits, of_plant = levels[-1:], np.zeros(1)
    if past.plant:
        counts = np.asarray(means.any(axis=1))
        day = site.timeline.day == site.timeline.day[counts][0]
        limits, of_plant = past.plant.holding_cost(site, past.kw, counts, day, past.probability)
        levels = np.union1d(levels, np.linspace(limits[0], limits[-1], _LEVELS))
    above = past.probability @ (kw[..., None] > levels).sum(axis=1)
    return levels, hours * _cycling_cost(site, means) * above + np.interp(levels, limits, of_plant)


def _quantiles(levels: Array, worth: Array) -> Array:
    """A kW less at some level is worth the rate if no later day passes that level, less what it
    costs to hold on those days. They lie where that share of the rate rises."""
    rising = np.maximum.accumulate(worth)
    return np.asarray(
        levels[np.searchsorted(rising, _QUANTILES - 1e-9).clip(max=len(levels) - 1)].clip(min=0)
    )


def _cycling_cost(site: Site, means: Array) -> float:
    """Of a kWh that the cheapest storage gives in these intervals, beyond the price it saves."""
    refill, saved = refill_price(site), (site.buying_price @ means).mean()
    costs = (refill / each.efficiency + each.wear - saved for each in shaving_storage(site))
    return max(float(min(costs, default=0.0)), 0.0)
