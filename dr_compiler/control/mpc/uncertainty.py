"""The forecast errors that dispatch prices a schedule over."""

from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS, PeakShaver
from dr_compiler.control.mpc.later_days import holdable_peak, movable, shaving_storage
from dr_compiler.control.mpc.storage_value import usual_price
from dr_compiler.control.plant.margins import MeanPlant, bus_demand
from dr_compiler.control.plant.sequence import ANY_PRICE
from dr_compiler.site.forecast_errors import ErrorPaths, ImportErrors, TankReserve
from dr_compiler.site.site import Site

_NEGLIGIBLE_KW = 1e-6


def import_errors(samples: Site, mean: Site, steps: slice, count: int) -> ImportErrors | None:
    """How far each sample's unavoidable import lies from that of the mean. None if nowhere.

    A bus's load counts as the electricity that the plant needs for it.
    """
    apart, flexible = _unavoidable(samples)
    own, taken_up = (apart - _unavoidable(mean)[0])[..., steps], np.zeros(1)
    storage, firm = shaving_storage(mean), apart.sum(axis=0) - flexible
    following = sum(each.power for each in storage if each.follows_meter)
    if plant := MeanPlant.of(mean, steps):
        margins, (fixed, movable_kw) = plant.at(usual_price(mean)), bus_demand(samples)
        demand = fixed + movable_kw
        thermal = (demand - sum(bus_demand(mean)))[:, steps]
        own[-1] += thermal @ margins.power_per_kw
        apart[-1] += margins.drawn(demand)
        taken_up = thermal @ (margins.power_per_kw * margins.has_tank)
        lean = plant.at(ANY_PRICE)
        firm += lean.drawn(fixed) - lean.displaced(fixed)
        storage = [*storage, margins.shaver]
    kw, errors = apart.sum(axis=0), own.sum(axis=0)
    if np.abs(errors).max() < _NEGLIGIBLE_KW:
        return None
    paths = ErrorPaths(errors, samples.probability)
    metered, order, tanks = errors - taken_up, _worst_first(mean, kw, steps, storage), None
    if plant and margins.stored_per_kw.any():
        idle = paths._replace(kw=margins.displaced(demand[:, steps])).stratified(order, count)
        tanks = TankReserve(dict(zip(plant.buses, margins.stored_per_kw, strict=True)), idle.kw)
    return ImportErrors(
        paths._replace(kw=metered - metered.clip(-following, following)),
        paths.stratified(order, count),
        count,
        tuple(paths._replace(kw=x) for x in own),
        paths._replace(kw=firm[:, steps]),
        tanks,
    )


def _unavoidable(site: Site) -> tuple[Array, Array]:
    """By building, the last for what belongs to none, and then the flexible part of the whole."""
    total, flexible = np.zeros((*site.shape, len(site.spec.buildings) + 1)), np.zeros(site.shape)
    for fleet in site.fleets():
        kw = CONTROLLERS[fleet.kind].unavoidable(fleet)
        total += kw @ np.c_[fleet.in_building, 1 - fleet.in_building.sum(axis=1)]
        flexible += movable(fleet, kw)
    return np.moveaxis(total, -1, 0), flexible


def _worst_first(site: Site, kw: Array, steps: slice, storage: Sequence[PeakShaver]) -> np.ndarray:
    """By the demand charges of the rest of today. Tomorrow's decide ties, and then the energy."""
    day, costs = site.timeline.day[steps], np.zeros((2, len(kw)))
    for charge in site.peak_charges:
        for cost, number in zip(costs, (day[0] + 1, day[0]), strict=True):
            if (counts := (day == number) & (charge.interval[steps] >= 0)).any():
                peak = holdable_peak(kw[:, steps][:, counts], site.timeline.step, storage)
                cost += charge.cost(peak.clip(min=charge.free_up_to))
    # In whole cents, or else the arithmetic's noise would decide the ties.
    return np.lexsort((kw[:, steps].sum(axis=1), *costs.round(2)))[::-1]
