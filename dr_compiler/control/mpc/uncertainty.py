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
    kw = _unavoidable(samples)
    errors = (kw - _unavoidable(mean))[:, steps]
    if np.abs(errors).max() < _NEGLIGIBLE_KW:
        return None
    paths = ErrorPaths(errors, samples.probability)
    following = sum(each.power for each in shaving_storage(mean) if each.follows_meter)
    at_the_meter = paths._replace(kw=errors - errors.clip(-following, following))
    by_severity = paths.stratified(_worst_first(mean, kw, steps), count)
    return ImportErrors(at_the_meter, by_severity, count)


def _unavoidable(site: Site) -> Array:
    by_type = (CONTROLLERS[fleet.kind].unavoidable(fleet).sum(axis=-1) for fleet in site.fleets())
    return sum(by_type, np.zeros(site.shape))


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
