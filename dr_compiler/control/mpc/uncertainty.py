"""The forecast errors that dispatch prices a schedule over."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.mpc.later_days import holdable_peak, movable, shaving_storage
from dr_compiler.site.forecast_errors import ErrorPaths, ImportErrors
from dr_compiler.site.site import Site

_NEGLIGIBLE_KW = 1e-6


def import_errors(samples: Site, mean: Site, steps: slice, count: int) -> ImportErrors | None:
    """How far each sample's unavoidable import lies from that of the mean. None if nowhere."""
    apart, flexible = _unavoidable(samples)
    kw, own = apart.sum(axis=0), (apart - _unavoidable(mean)[0])[..., steps]
    errors = own.sum(axis=0)
    if np.abs(errors).max() < _NEGLIGIBLE_KW:
        return None
    paths = ErrorPaths(errors, samples.probability)
    following = sum(each.power for each in shaving_storage(mean) if each.follows_meter)
    at_the_meter = paths._replace(kw=errors - errors.clip(-following, following))
    by_severity = paths.stratified(_worst_first(mean, kw, steps), count)
    by_building, firm = (paths._replace(kw=x) for x in own), (kw - flexible)[:, steps]
    return ImportErrors(at_the_meter, by_severity, count, (*by_building,), paths._replace(kw=firm))


def _unavoidable(site: Site) -> tuple[Array, Array]:
    """By building, the last for what belongs to none, and then the flexible part of the whole."""
    total, flexible = np.zeros((*site.shape, len(site.spec.buildings) + 1)), np.zeros(site.shape)
    for fleet in site.fleets():
        kw = CONTROLLERS[fleet.kind].unavoidable(fleet)
        total += kw @ np.c_[fleet.in_building, 1 - fleet.in_building.sum(axis=1)]
        flexible += movable(fleet, kw)
    return np.moveaxis(total, -1, 0), flexible


def _worst_first(site: Site, kw: Array, steps: slice) -> np.ndarray:
    """By the demand charges of the rest of today. Tomorrow's decide ties, and then the energy."""
    day, storage = site.timeline.day[steps], shaving_storage(site)
    costs = np.zeros((2, len(kw)))
    for charge in site.peak_charges:
        for cost, number in zip(costs, (day[0] + 1, day[0]), strict=True):
            if (counts := (day == number) & (charge.interval[steps] >= 0)).any():
                peak = holdable_peak(kw[:, steps][:, counts], site.timeline.step, storage)
                cost += charge.cost(peak.clip(min=charge.free_up_to))
    # In whole cents, or else the arithmetic's noise would decide the ties.
    return np.lexsort((kw[:, steps].sum(axis=1), *costs.round(2)))[::-1]
