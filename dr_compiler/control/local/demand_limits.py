"""The limits on the import that would have been cheapest to hold on the past weeks' days."""

from collections.abc import Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import PeakShaver
from dr_compiler.control.mpc.later_days import holdable_peak
from dr_compiler.site.billing import PeakCharge

_WORST_DAYS = 3
"""So many for each charge decide the limits."""


def demand_limits(
    kw: Array, hours: float, charges: Sequence[PeakCharge], storage: Sequence[PeakShaver]
) -> tuple[Array, float]:
    """A limit for each charge, and what those save. `kw` is by day and by step of `hours`.

    The program's variables are the limits, and how far the storage is from full after each step.
    """
    from scipy import optimize, sparse  # Slow to import, and only backtests need it.

    power, energy = sum(x.power for x in storage), sum(x.energy for x in storage)
    counts = np.array([each.interval[: kw.shape[1]] >= 0 for each in charges])
    rates = np.array([each.rate_at(kw.max()) * (each.unit != "kvar") for each in charges])
    free = np.array([each.free_up_to for each in charges])
    worst = [np.argsort(holdable_peak(kw[:, x], hours, storage))[-_WORST_DAYS:] for x in counts]
    kw = kw[np.unique(worst)]
    one_day = sparse.eye(kw.shape[1]) - sparse.eye(kw.shape[1], k=-1)
    given = sparse.kron(sparse.eye(len(kw)), one_day / hours, format="csr")

    charge, step = np.nonzero(np.tile(counts, len(kw)))
    held = sparse.hstack([sparse.eye(len(charges), format="csr")[charge], given[step]])
    rated = sparse.hstack([sparse.csr_array((kw.size, len(charges))), given])
    rows = [(held, kw.ravel()[step], np.inf), (rated, -power, power)]
    lowest, highest = np.append(free, 0 * kw), np.append(np.inf + free, energy + 0 * kw)
    found = optimize.milp(np.append(rates, 0 * kw), bounds=(lowest, highest), constraints=rows)
    limits, peaks = found.x[: len(charges)], [kw[:, steps].max() for steps in counts]
    return limits, float(rates @ (peaks - limits).clip(min=0))
