"""The forecast errors that dispatch prices a schedule over."""

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.mpc.later_days import holdable_peak, shaving_storage
from dr_compiler.site.forecast_errors import ErrorPaths, ImportErrors
from dr_compiler.site.site import Site

_NEGLIGIBLE_KW = 1e-6


def import_errors(samples: Site, mean: Site, steps: slice, count: int) -> ImportErrors | None:
    """How far each sample's unavoidable import lies from that of the mean. None if nowhere."""
    apart = _unavoidable(samples)
    kw, own = apart.sum(axis=0), (apart - _unavoidable(mean))[..., steps]
    errors = own.sum(axis=0)
    if np.abs(errors).max() < _NEGLIGIBLE_KW:
        return None
    paths = ErrorPaths(errors, samples.probability)
    following = sum(each.power for each in shaving_storage(mean) if each.follows_meter)
    at_the_meter = paths._replace(kw=errors - errors.clip(-following, following))
    by_severity = paths.stratified(_worst_first(mean, kw, steps), count)
    return ImportErrors(at_the_meter, by_severity, count, tuple(paths._replace(kw=x) for x in own))


def _unavoidable(site: Site) -> Array:
    """By building, and then by scenario and time. The last has what belongs to none."""
    total = np.zeros((*site.shape, len(site.spec.buildings) + 1))
    for fleet in site.fleets():
        belongs = np.c_[fleet.in_building, 1 - fleet.in_building.sum(axis=1)]
        total += CONTROLLERS[fleet.kind].unavoidable(fleet) @ belongs
    return np.moveaxis(total, -1, 0)


def _worst_first(site: Site, kw: Array, steps: slice) -> np.ndarray:
    """By the demand charges of the rest of today. Tomorrow's decide ties, and then the energy."""
    day, storage = site.timeline.day[steps], shaving_storage(site)
    costs = np.zeros((2, len(kw)))
    for charge in site.peak_charges:
        for cost, number in zip(costs, (day[0] + 1, day[0]), strict=True):
            if (counts := (day == number) & (charge.interval[steps] >= 0)).any():
                peak = holdable_peak(kw[:, steps][:, counts], site.timeline.step, storage)
                cost += charge.cost(peak.clip(min=charge.free_up_to))
    return np.lexsort((kw[:, steps].sum(axis=1), *costs))[::-1]
